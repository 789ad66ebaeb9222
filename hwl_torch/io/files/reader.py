"""`read`: which files there are, and which reader takes each."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.dataset import Dataset
from hwl_torch.io.files.edgelist import looks_like_edgelist, read_edgelist
from hwl_torch.io.files.hic import looks_like_hic, read_hic
from hwl_torch.io.files.hif import read_hif
from hwl_torch.io.files.hmetis import read_hmetis
from hwl_torch.io.files.source import ReadError, Source, open_source
from hwl_torch.io.files.table import has_table_header, read_table
from hwl_torch.io.files.tu import is_tu, read_tu
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.records import Attribute
from hwl_torch.support.checks import brief, check_choice, check_flag
from hwl_torch.support.choices import FORMATS
from hwl_torch.support.progress import track

PathLike = str | os.PathLike[str]
_SUFFIXES = {
    ".hic": "hic",
    ".json": "hif",
    ".hif": "hif",
    ".hgr": "hmetis",
    ".edges": "edgelist",
    ".edgelist": "edgelist",
}
_NOT_DATA = re.compile(r"\..*|(readme|licen[cs]e)(\..*)?|thumbs\.db|desktop\.ini|__macosx", re.I)


def read(
    path: PathLike | Iterable[PathLike],
    format: str | None = None,
    *,
    vertex_label: Attribute = None,
    edge_label: Attribute = None,
    columns: Mapping[str, str] | None = None,
    merge_duplicates: bool | None = None,
    encoding: str | None = None,
) -> Dataset:
    """Read a file, a folder or a list of files.

    Parameters
    ----------
    format : "hic", "hif", "tu", "hmetis", "edgelist" or "table", optional
        Needed only where the file does not make it certain.
    vertex_label, edge_label : str, optional
        The HIF attribute or table column that holds the labels, or "weight" for hMETIS.
    columns : mapping, optional
        A table's own names, such as ``{"vertex": "author", "edge": "paper"}``.
    merge_duplicates : bool, optional
        Whether repeated hyperedges count once. By default they do in HIC files alone.
    encoding : str, optional
        For files that are not UTF-8, UTF-16 or Windows-1252.
    """
    if format is not None:
        check_choice("format", format, FORMATS)
    if merge_duplicates is not None:
        check_flag("merge_duplicates", merge_duplicates)
    reader = _Reader(format, vertex_label, edge_label, columns or {}, merge_duplicates, encoding)
    given = [path] if isinstance(path, str | os.PathLike) else path
    if not isinstance(given, Iterable):
        raise TypeError(f"path must be a path or a list of paths, not {brief(path)}")
    files = [file for item in given for file in _expand(Path(item).expanduser(), format)]
    if not files:
        raise ValueError(f"there are no files to read in {path}")
    parts = [reader.read(file) for file in track(files, "Reading")]
    if isinstance(path, str | os.PathLike) and files == [Path(path).expanduser()]:
        return parts[0].dataset()
    return _join(files, parts).dataset()


def _expand(path: Path, format: str | None) -> list[Path]:
    if not path.is_dir() or format == "tu" or (format is None and is_tu(path)):
        return [path]
    files = [child for child in path.iterdir() if not _NOT_DATA.fullmatch(child.name)]
    for child in files:
        if child.is_dir():
            raise ValueError(f"{path} holds the folder {child.name!r}: name the files to read")
    # "2" sorts before "10".
    return sorted(files, key=lambda f: (re.sub(r"\d+", lambda n: n[0].zfill(20), f.name), f.name))


def _join(files: list[Path], parts: list[Parsed]) -> Parsed:
    names: list[str] = []
    distinct_names = len({file.name for file in files}) == len(files)
    any_targets = any(part.targets and any(part.targets) for part in parts)
    for file, part in zip(files, parts, strict=True):
        size, name = len(part.hypergraphs), file.name if distinct_names else str(file)
        if any_targets and size and not (part.targets and any(part.targets)):
            raise ValueError(f"{file} has no targets, but other files have: read them apart")
        names += [name] if size == 1 else [f"{name}:{item}" for item in part.names or range(size)]
    targets = list(chain.from_iterable(part.targets or () for part in parts))
    batch = HypergraphBatch.from_list([part.hypergraphs for part in parts])
    return Parsed(batch, targets, names, sum(part.num_merged for part in parts))


@dataclass
class _Reader:
    format: str | None
    vertex_label: Any
    edge_label: Any
    columns: Mapping[str, str]
    merge_duplicates: bool | None
    encoding: str | None

    def read(self, path: Path) -> Parsed:
        try:
            if self.format == "tu" or (self.format is None and is_tu(path)):
                format = self._check_options("tu")
                parsed = read_tu(path, self.encoding)
            else:
                with open_source(path, self.encoding) as source:
                    format = self._check_options(self.format or self._detect(path, source))
                    parsed = self._parse(format, source)
        except (TypeError, ValueError) as error:
            located = isinstance(error, ReadError) or str(error).startswith(str(path))
            raise ValueError(str(error) if located else f"{path}: {error}") from None
        if format == "hic" if self.merge_duplicates is None else self.merge_duplicates:
            merged = parsed.hypergraphs.merge_duplicates()
            num_merged = parsed.hypergraphs.num_edges - merged.num_edges
            return parsed._replace(hypergraphs=merged, num_merged=num_merged)
        return parsed

    def _labels(self) -> dict[str, Any]:
        named = {"vertex_label": self.vertex_label, "edge_label": self.edge_label}
        return {field: name for field, name in named.items() if name is not None}

    def _check_options(self, format: str) -> str:
        if self._labels() and format not in ("hif", "hmetis", "table"):
            raise ValueError(f"the {format} format has no named attributes to take labels from")
        if self.columns and format != "table":
            raise ValueError(f"the {format} format has no columns to name")
        return format

    def _parse(self, format: str, source: Source) -> Parsed:
        if format == "hif":
            return read_hif(source, **self._labels())
        if format == "hmetis":
            return read_hmetis(source, **self._labels())
        if format == "table":
            return read_table(source, {**self.columns, **self._labels()})
        return read_hic(source) if format == "hic" else read_edgelist(source)

    def _detect(self, path: Path, source: Source) -> str:
        suffix = Path(path.name.lower().removesuffix(".gz")).suffix
        if suffix in _SUFFIXES:
            return _SUFFIXES[suffix]
        if not source.head.strip():
            raise source.error("the file is empty")
        if re.match(r'\s*\{\s*["}]', source.head):
            return "hif"
        if self.columns or has_table_header(source.head, {}):
            return "table"
        if looks_like_hic(source.head):
            return "hic"
        if suffix not in (".csv", ".tsv") and looks_like_edgelist(source.head):
            return "edgelist"
        first = brief(source.head.lstrip().partition("\n")[0])
        raise source.error(
            f"cannot tell the format of a file that begins {first}: pass format= (--format), one "
            f"of {', '.join(FORMATS)}. A table needs a header with 'vertex' and 'edge' columns"
        )
