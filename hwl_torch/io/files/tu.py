"""TUDataset: a folder or zip of `DS_*.txt` files."""

import re
import zipfile
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.labels import LabelTable
from hwl_torch.engine import ops, transforms
from hwl_torch.io.files.source import (
    ARCHIVE_ERRORS,
    ReadError,
    Source,
    check_expansion,
    open_source,
)
from hwl_torch.io.files.tokens import as_label, filled_lines, parse_counts
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief

_PART = re.compile(
    r"([^.].*)_(A|graph_indicator|graph_labels|node_labels|edge_labels)\.txt(?:\.gz)?", re.I
)
_Opener = Callable[[], AbstractContextManager[Source]]


class _File(NamedTuple):
    source: Source
    lines: list[str]
    numbers: np.ndarray

    def integers(self, width: int) -> Tensor:
        values, sizes = parse_counts(*self)
        self.refuse(sizes != width, f"expected {width} on a line")
        return values.view(-1, width)

    def labels(self, expected: int, items: str) -> list[Hashable]:
        if len(self.lines) != expected:
            raise self.source.error(f"it has {len(self.lines)} lines for {expected} {items}")
        rows = {line: tuple(map(as_label, line.split())) for line in dict.fromkeys(self.lines)}
        for line, row in rows.items():
            if len(row) != len(rows[self.lines[0]]) or any(isinstance(x, str) for x in row):
                message = (
                    f"expected {len(rows[self.lines[0]])} whole number(s), found {brief(line)}"
                )
                raise self.source.error(message, self.numbers[self.lines.index(line)])
        meaning = {line: row[0] if len(row) == 1 else row for line, row in rows.items()}
        return list(map(meaning.__getitem__, self.lines))

    def refuse(self, wrong: Tensor, why: str) -> None:
        """Raise at the first line that the mask marks."""
        for i in ops.nonzero(wrong)[:1].tolist():
            raise self.source.error(f"{why}; found {brief(self.lines[i])}", self.numbers[i])


def is_tu(path: Path) -> bool:
    if path.is_dir():
        return any(_part_of(child.name) == "graph_indicator" for child in _folder_files(path))
    return path.suffix.lower() == ".zip"


def _part_of(name: str) -> str | None:
    match = _PART.fullmatch(name)
    return match[2].lower() if match else None


def _folder_files(path: Path) -> list[Path]:
    """PyTorch Geometric keeps the files in `raw`."""
    return sorted((path / "raw" if (path / "raw").is_dir() else path).iterdir())


def read_tu(path: Path, encoding: str | None) -> Parsed:
    if path.is_dir():
        files = [
            (child.name, partial(open_source, child, encoding)) for child in _folder_files(path)
        ]
        return _read(path, files)
    with path.open("rb") as stream:
        try:
            archive = zipfile.ZipFile(stream)
            members = [
                (PurePosixPath(info.filename).name, partial(_member, path, archive, info, encoding))
                for info in archive.infolist()
            ]
            return _read(path, members)
        except (*ARCHIVE_ERRORS, RuntimeError, OSError) as error:
            raise ReadError(
                f"{path}: it is no folder, and no readable zip ({error!s:.100})"
            ) from None


@contextmanager
def _member(
    path: Path, archive: zipfile.ZipFile, info: zipfile.ZipInfo, encoding: str | None
) -> Iterator[Source]:
    name = f"{path}/{info.filename}"
    check_expansion(name, min(info.compress_size, path.stat().st_size), info.file_size)
    with archive.open(info) as stream:
        yield Source(name, stream, info.file_size, encoding)


def _read(path: Path, listing: Sequence[tuple[str, _Opener]]) -> Parsed:
    files: dict[str, _File] = {}
    for name, opener in listing:
        if (part := _part_of(name)) is None:
            continue
        if part in files:
            raise ReadError(f"{path}: both {files[part].source.name} and {name} are there")
        with opener() as source:
            text = source.text().replace(",", " ").replace(";", " ")
            files[part] = _File(source, *filled_lines(text))
    for part in ("graph_indicator", "A"):
        if part.lower() not in files:
            raise ReadError(f"{path}: a TUDataset needs a file DS_{part}.txt, and there is none")
    return _assemble(files)


def _assemble(files: dict[str, _File]) -> Parsed:
    indicator, arcs = files["graph_indicator"], files["a"]
    owner = indicator.integers(1)[:, 0] - 1
    num_vertices, targets = len(owner), None
    if "graph_labels" in files:
        num_graphs = len(files["graph_labels"].lines)
        classes = files["graph_labels"].labels(num_graphs, "graphs")
        targets = [(target,) for target in classes]
        if classes and isinstance(classes[0], tuple):
            raise files["graph_labels"].source.error("expected one class on a line", 1)
        limit = f"graph ids run from 1 to {num_graphs}, the number of graph labels"
    else:
        num_graphs = min(ops.largest(owner) + 1, num_vertices)
        limit = f"graph ids run from 1, and there are only {num_vertices} vertices"
    indicator.refuse((owner < 0) | (owner >= num_graphs), limit)
    if ops.largest(owner) + 1 < num_graphs:
        raise indicator.source.error(
            f"it ends at graph {ops.largest(owner) + 1}, but there are {num_graphs} graph labels"
        )

    ends = arcs.integers(2) - 1
    outside = ((ends < 0) | (ends >= num_vertices)).any(1)
    arcs.refuse(outside, f"vertex ids run from 1 to {num_vertices}, by the graph indicator")
    arcs.refuse(owner[ends[:, 0]] != owner[ends[:, 1]], "an edge joins two graphs")
    by_graph = ops.order_by(owner)
    ends = ops.group(by_graph).color[ends]
    edges = ops.group(ends.amin(1) << 32 | ends.amax(1))

    sizes = {"node_labels": (num_vertices, "vertices"), "edge_labels": (len(ends), "lines of A")}
    labels = {part: files[part].labels(*size) for part, size in sizes.items() if part in files}
    table = LabelTable(label for column in labels.values() for label in column)
    vertex_label = edge_label = None
    if "node_labels" in labels:
        vertex_label = table.encode(labels["node_labels"])[by_graph]
    if "edge_labels" in labels:
        arc_label = table.encode(labels["edge_labels"])
        edge_label = arc_label[edges.first]
        conflict = arc_label != edge_label[edges.color]
        files["edge_labels"].refuse(conflict, "this edge has another label on an earlier line")

    pairs = ends[edges.first]
    structure = transforms.pack(
        pairs.flatten(),
        ops.arange(len(pairs), pairs).repeat_interleave(2),
        ops.offsets(ops.histogram(owner, num_graphs)),
        ops.offsets(ops.histogram(owner[by_graph][pairs[:, 0]], num_graphs)),
        vertex_label=vertex_label,
        edge_label=edge_label,
    )
    return Parsed(HypergraphBatch(structure, table, by_graph.numpy() + 1), targets)
