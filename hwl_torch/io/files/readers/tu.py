"""TUDataset: a folder or zip of `DS_*.txt` files."""

import re
from typing import Any

import numpy as np

from hwl_torch.data.attributes import mean_by
from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.left_out import ONE_WAY, LeftOut, LeftOuts, counted, named
from hwl_torch.data.reading import Reading
from hwl_torch.engine.basics import ops
from hwl_torch.io.building import from_incidences
from hwl_torch.io.coding import Coded
from hwl_torch.io.errors import ReadError
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.number_files import NumberFile
from hwl_torch.io.parsed import Parsed

_PART = re.compile(
    r"([^.].*)_(A|graph_indicator|(?:graph|node|edge)_(?:labels|attributes))\.txt(?:\.(?:gz|bz2|xz))?",
    re.I,
)


def part_of(name: str) -> str | None:
    match = _PART.fullmatch(name)
    return match[2].lower() if match else None


def tu_files(folder: Place) -> list[Place]:
    """The files of the TUDataset there, if there is one. PyTorch Geometric keeps them in `raw`."""
    children = folder.children()
    raw = next((child for child in children if child.name == "raw" and child.is_dir()), None)
    files = folder.descendants() if folder.in_archive else raw.children() if raw else children
    return [file for file in files if part_of(file.name)]


def is_tu(place: Place) -> bool:
    parts = ["graph_indicator", "a"] if place.in_archive else ["graph_indicator"]
    return place.is_dir() and any(part_of(file.name) in parts for file in tu_files(place))


def refuse_single_file(source: Source) -> None:
    part = part_of(source.place.name)
    if part and (
        part != "a"
        or re.match(r"\d+, \d+\n", source.head)
        or any(part_of(f.name) == "graph_indicator" for f in source.place.siblings())
    ):
        raise source.error(
            "it is one file of a TUDataset, which means little alone: read the folder "
            "that holds it, or pass format='graph' for all its edges as one graph"
        )


def read_tu(folder: Place, options: Reading) -> Parsed:
    if not folder.is_dir():
        raise ValueError("it is no folder, and no readable zip")
    files: dict[str, NumberFile] = {}
    asked = {"node_attributes": "vertex", "edge_attributes": "edge"}
    for file in tu_files(folder):
        part = str(part_of(file.name))
        if part in files:
            raise ReadError(f"{folder}: both {files[part].source.name} and {file.name} are there")
        if part not in asked or options.attributes(asked[part]) != ():
            files[part] = NumberFile(file, options)
            if part.endswith("attributes"):
                files[part].take_decimal_commas()
    for part in ("graph_indicator", "A"):
        if part.lower() not in files:
            raise ReadError(f"{folder}: a TUDataset needs a file DS_{part}.txt, and there is none")
    read = {file.source.name for file in files.values()}
    others = (file.name for file in folder.descendants() if str(file) not in read)
    owner = files["graph_indicator"].integers(1)[:, 0] - 1
    num_graphs, targets, unused = _graphs(files, owner)
    batch, lost = _assemble(files, owner, num_graphs)
    return Parsed(batch, targets, left_out=named("files", others) + lost + unused)


def _graphs(files: dict[str, NumberFile], owner: np.ndarray) -> tuple[int, Any, LeftOuts]:
    """How many there are, their targets, and any that go unused."""
    indicator, labels = files["graph_indicator"], files.get("graph_labels")
    values, last = files.get("graph_attributes"), int(owner.max(initial=-1)) + 1
    if labels is None:
        limit = f"graph ids run from 1, and there are only {len(owner)} vertices"
        indicator.refuse((owner < 0) | (owner >= len(owner)), limit)
        return last, values and values.reals(last, "graphs").tolist(), ()
    codes, classes = labels.labels(size := len(labels.lines), "graphs")
    if classes and isinstance(classes[0], tuple):
        raise labels.source.error("expected one class on a line", 1)
    limit = f"graph ids run from 1 to {size}, the number of graph labels"
    indicator.refuse((owner < 0) | (owner >= size), limit)
    if last < size:
        raise indicator.source.error(f"it ends at graph {last}, but there are {size} graph labels")
    unused = (LeftOut("graph_attributes, since graph_labels gives the targets"),) if values else ()
    return size, [(classes[code],) for code in codes.tolist()], unused


def _assemble(
    files: dict[str, NumberFile], owner: np.ndarray, num_graphs: int
) -> tuple[HypergraphBatch, LeftOuts]:
    arcs, size = files["a"], len(owner)
    ends = arcs.integers(2) - 1
    limit = f"vertex ids run from 1 to {size}, by the graph indicator"
    arcs.refuse(((ends < 0) | (ends >= size)).any(1), limit)
    arcs.refuse(owner[ends[:, 0]] != owner[ends[:, 1]], "an edge joins two graphs")
    by_graph = owner.argsort(kind="stable")
    tail, head = by_graph.argsort(kind="stable")[ends].T
    keys = np.minimum(tail, head) << 32 | np.maximum(tail, head)
    edge, first = (part.numpy() for part in ops.group(ops.on_host(keys)))
    fields: dict[str, Any] = {}
    if file := files.get("node_labels"):
        codes, labels = file.labels(size, "vertices")
        fields["vertex_labels"] = Coded(codes[by_graph], labels)
    if file := files.get("edge_labels"):
        codes, labels = file.labels(len(ends), "lines of A")
        file.refuse(codes != codes[first][edge], "this edge has another label on an earlier line")
        fields["edge_labels"] = Coded(codes[first], labels)
    if file := files.get("node_attributes"):
        fields["vertex_attributes"] = file.reals(size, "vertices")[by_graph]
    if file := files.get("edge_attributes"):
        fields["edge_attributes"] = mean_by(edge, file.reals(len(ends), "lines of A"), len(first))
    # An undirected edge is listed once each way, and a loop once or twice.
    up, down = (np.bincount(edge[w], minlength=len(first)) > 0 for w in (tail < head, tail > head))
    advice = "list each edge both ways, or write them as a table and pass directed=True"
    lost = counted(ONE_WAY, (up != down).sum(), advice)
    lost += counted("repeated arcs", (tail != head).sum() - up.sum() - down.sum())
    vertex, pair = np.stack([tail[first], head[first]], 1).ravel(), np.arange(len(first)).repeat(2)
    sizes, counts = (np.bincount(o, minlength=num_graphs) for o in (owner, owner[ends[first, 0]]))
    return from_incidences(vertex, pair, sizes, counts, by_graph + 1, **fields), lost
