"""The Open Graph Benchmark's `raw` folder. Ids start again from 0 in each graph.

Features that are whole numbers are categories, and so labels. Others are attributes.
"""

import re
from typing import Any

from hwl_torch.data.left_out import named
from hwl_torch.data.reading import Reading
from hwl_torch.io import building
from hwl_torch.io.errors import ReadError
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.number_files import NumberFile, are_finite
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.values import json_targets
from hwl_torch.support.checks import brief

_NEEDED = ("num-node-list.csv", "num-edge-list.csv", "edge.csv")
_FEATURES = {"vertex": "node-feat.csv", "edge": "edge-feat.csv"}
_PARTS = (*_NEEDED, *_FEATURES.values(), "graph-label.csv")


def _files(folder: Place) -> dict[str, Place]:
    children = folder.children() if folder.is_dir() else []
    raw = next((child for child in children if child.name == "raw" and child.is_dir()), None)
    return {file.plain_name: file for file in (raw.children() if raw else children)}


def is_ogb(folder: Place) -> bool:
    return _NEEDED[0] in _files(folder)


def refuse_single_file(source: Source) -> None:
    if source.place.plain_name in _PARTS and any(
        file.plain_name == _NEEDED[0] for file in source.place.siblings()
    ):
        raise source.error("it is one file of an OGB dataset: read the folder that holds it")


def read_ogb(folder: Place, options: Reading) -> Parsed:
    places = _files(folder)
    if absent := [name for name in _NEEDED if name not in places]:
        raise ReadError(f"{folder}: OGB's layout needs a file {absent[0]}, and there is none")
    files = {name: NumberFile(places[name], options) for name in _PARTS if name in places}
    vertex_file, edge_file, arcs = map(files.__getitem__, _NEEDED)
    sizes, counts = (file.integers(1)[:, 0] for file in (vertex_file, edge_file))
    edge_file.check_length(len(counts), len(sizes), "graphs")
    vertex_file.source.max_size = sum(len(file.text) for file in files.values())
    vertex_file.source.check_declared(sizes.sum(dtype=float))
    arcs.check_length(len(pairs := arcs.integers(2)), counts.sum(dtype=float), "edges")
    is_outside = pairs.max(1, initial=0) >= sizes.repeat(counts)
    arcs.refuse(is_outside, "an id is out of its graph's range")
    fields: dict[str, Any] = {}
    unread = [file.name for name, file in places.items() if name not in _PARTS]
    for (kind, name), size in zip(_FEATURES.items(), (sizes.sum(), len(pairs)), strict=True):
        if set(options.names(kind)) - ({"features"} if name in files else set()):
            raise ReadError(f"{folder}: the one name that there can be is 'features', for {name}")
        if name in files:
            fields |= (found := _features(files[name], kind, size, options))
            if not found:
                unread.append(places[name].name)
    has_targets = options.reads_own_targets and "graph-label.csv" in files
    targets = _targets(files["graph-label.csv"], len(sizes)) if has_targets else None
    if any(child.name == "raw" for child in folder.children()):
        unread += [child.name for child in folder.children() if child.name != "raw"]
    batch = building.from_pairs(pairs, sizes, counts, **fields)
    warnings = [warning for file in files.values() for warning in file.source.warnings]
    return Parsed(batch, targets, left_out=named("files", unread), warnings=warnings)


def _features(file: NumberFile, kind: str, size: int, options: Reading) -> dict[str, Any]:
    file.take_decimal_commas()
    is_whole = not any(re.search(r"[^-\d\s]", line) for line in set(file.lines))
    fields: dict[str, Any] = {}
    items, asked = "vertices" if kind == "vertex" else "edges", options.attributes(kind)
    if options.label(kind) or (is_whole and not asked and options.asked_label(kind) is None):
        fields[f"{kind}_labels"] = file.labels(size, items)
    if asked or (asked is None and not is_whole and not options.label(kind)):
        fields[f"{kind}_attributes"] = values = file.reals(size, items)
        if not asked and options.asked_label(kind) is None and not (values % 1).any():
            message = "these whole numbers are written as reals, and so are read as attributes"
            ways = f"pass 'features' as the {kind}_label, or as the {kind}_attributes"
            file.source.warn(f"{message}: {ways}")
    return fields


def _targets(file: NumberFile, size: int) -> list[list[Any]]:
    """A blank line or cell is a gap."""
    lines = file.text.replace('"', "").removesuffix("\n").split("\n")
    if not "".join(lines[size:]).strip():
        lines = lines[:size]
    if all(line.endswith(",") for line in lines):  # it ends each line, and begins no target
        lines = [line[:-1] for line in lines]
    rows = [[cell.strip() or "nan" for cell in line.split(",")] for line in lines]
    file.check_length(len(rows), size, "graphs")
    for at, row in enumerate(rows, 1):
        if len(row) != len(rows[0]) or not are_finite(row):
            message = f"expected {len(rows[0])} finite number(s), found {brief(','.join(row))}"
            raise file.source.error(f"{message}: targets=False reads none", at)
    return json_targets([list(map(float, row)) for row in rows])
