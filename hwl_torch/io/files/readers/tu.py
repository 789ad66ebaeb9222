"""TUDataset: a folder or zip of `DS_*.txt` files."""

import re
from typing import Any

import torch

from hwl_torch.data.attributes import mean_by
from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.labels import LabelTable
from hwl_torch.data.left_out import ONE_WAY, LeftOut, counted, named
from hwl_torch.data.reading import Reading
from hwl_torch.engine import transforms
from hwl_torch.engine.basics import ops
from hwl_torch.io.errors import AttributeReadError, ReadError
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import as_written_plainly
from hwl_torch.io.files.tools.number_files import NumberFile
from hwl_torch.io.files.tools.tokens import filled_lines
from hwl_torch.io.parsed import Parsed

_PART = re.compile(
    r"([^.].*)_(A|graph_indicator|(?:graph|node|edge)_(?:labels|attributes))\.txt(?:\.(?:gz|bz2|xz))?",
    re.I,
)

_TIGHT_COMMA = re.compile(r",(?<=[0-9],)(?=[0-9])")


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
    unwanted = {
        "node_attributes": options.vertex_attributes,
        "edge_attributes": options.edge_attributes,
    }
    for file in tu_files(folder):
        part = str(part_of(file.name))
        if part in files:
            raise ReadError(f"{folder}: both {files[part].source.name} and {file.name} are there")
        if unwanted.get(part) != ():
            with file.source(options) as source:
                files[part] = NumberFile(source, *filled_lines(_spaced(source, part)))
    for part in ("graph_indicator", "A"):
        if part.lower() not in files:
            raise ReadError(f"{folder}: a TUDataset needs a file DS_{part}.txt, and there is none")
    read = {file.source.name for file in files.values()}
    others = (file.name for file in folder.descendants() if str(file) not in read)
    parsed = _assemble(files)
    return parsed._replace(left_out=named("files", others) + parsed.left_out)


def _is_padded(text: str) -> bool:
    """Whether commas alone separate, so that a wide number merely leaves no space after one."""
    if re.search(r"[;\t]|[0-9] ++[-+.0-9]", text):
        return False
    if "." in text:
        return not re.search(r"(?<![.0-9])[0-9]{1,3},[0-9]{3}\.", text)  # or it groups thousands
    lines = text.strip().split("\n")
    commas, tight = {x.count(",") for x in lines}, {len(_TIGHT_COMMA.findall(x)) for x in lines}
    return len(commas) == 1 < len(tight)


def _spaced(source: Source, part: str) -> str:
    """The text with spaces between plain numbers, however a spreadsheet has saved them."""
    text = source.text().replace('"', " ")
    if part.endswith("attributes"):
        # Where something else separates, a comma between digits is a decimal mark.
        is_separated = re.search(r"[;\t]|[0-9],? ++[-+.0-9]", text)
        if is_separated and (comma := _TIGHT_COMMA.search(text)) and not _is_padded(text):
            if "." in text or re.search(r",[0-9]++,[0-9]", text):
                message = (
                    "a comma between digits could separate numbers or belong to one: write one "
                    "separator, and points for decimals"
                )
                line = text.count("\n", 0, comma.start()) + 1
                raise AttributeReadError(str(source.error(message, line)))
            text = _TIGHT_COMMA.sub(".", text)
    else:
        text = as_written_plainly(text)
    return text.replace(",", " ").replace(";", " ")


def _assemble(files: dict[str, NumberFile]) -> Parsed:
    indicator, arcs = files["graph_indicator"], files["a"]
    owner = indicator.integers(1)[:, 0] - 1
    num_vertices = len(owner)
    targets: list[Any] | None = None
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

    vertex_attributes = edge_attributes = None
    if "node_attributes" in files:
        values = files["node_attributes"].reals(num_vertices, "vertices")
        vertex_attributes = torch.from_numpy(values[by_graph.numpy()])
    if "edge_attributes" in files:
        values = files["edge_attributes"].reals(len(ends), "lines of A")
        edge_attributes = torch.from_numpy(mean_by(edges.color.numpy(), values, len(edges.first)))
    # An undirected edge is listed once each way, and a loop once or twice.
    is_loop = ends[:, 0] == ends[:, 1]
    up, down = (
        ops.histogram(edges.color[way], len(edges.first))
        for way in (ends[:, 0] < ends[:, 1], ends[:, 0] > ends[:, 1])
    )
    advice = "list each edge both ways, or write them as a table and pass directed=True"
    left_out = counted(ONE_WAY, int(((up > 0) != (down > 0)).sum()), advice)
    left_out += counted("repeated arcs", int((~is_loop).sum() - (up > 0).sum() - (down > 0).sum()))
    if "graph_attributes" in files and targets is None:
        targets = files["graph_attributes"].reals(num_graphs, "graphs").tolist()
    elif "graph_attributes" in files:
        left_out += (LeftOut("graph_attributes, since graph_labels gives the targets"),)

    pairs = ends[edges.first]
    structure = transforms.pack(
        pairs.flatten(),
        ops.arange(len(pairs), pairs).repeat_interleave(2),
        ops.offsets(ops.histogram(owner, num_graphs)),
        ops.offsets(ops.histogram(owner[by_graph][pairs[:, 0]], num_graphs)),
        vertex_label=vertex_label,
        edge_label=edge_label,
        vertex_attributes=vertex_attributes,
        edge_attributes=edge_attributes,
    )
    return Parsed(
        HypergraphBatch(structure, table, by_graph.numpy() + 1), targets, left_out=left_out
    )
