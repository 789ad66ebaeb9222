"""Seeded messy inputs, and what the installed package makes of them.

python -m tests.release.messy FOLDER    prints the outcome of each case that the folder holds
"""

import csv
import io
import json
import pickle
import random
import re
import sys
import warnings
from pathlib import Path

import hwl_torch

_WORDS = [
    "a",
    "b",
    "Zoë",
    "007",
    "x y",
    'q"t',
    "c,d",
    "e;f",
    "two\nlines",
    "東京",
    "-",
    "#1",
    "3.5",
]
_FAULTS = [None] * 9 + ["clash", "gap", "short", "header", "quote", "text", "stray", "target"]


def _ids(rng):
    kind = rng.choice(["ints", "words", "plain", "plain"])
    pool = {"ints": range(-2, 40), "words": _WORDS, "plain": [f"v{i}" for i in range(20)]}[kind]
    return rng.sample(list(pool), 6)


def _table(rng):
    """The columns by name, with None for an empty cell, and the fault that was planted."""
    layout, fault = rng.choice(["incidence"] * 3 + ["members", "pairs"]), rng.choice(_FAULTS)
    names, vertices, edges = _ids(rng)[: rng.randint(1, 3)], _ids(rng), _ids(rng)
    targets = rng.choice([["x", "y y"], [0, -1], [0.5, 2.25, 3.0], ["07", "b"]])
    labels = rng.choice([["C", "N", None], [1, 2], ["é", "07"]])
    separator, rows = rng.choice([", ", ";", " ", "list"]), []
    if layout == "members" and vertices[0] in _WORDS and separator != "list":
        vertices = list("abcdef")
    for g, name in enumerate(names):
        for e in range(rng.randint(1, 4)):
            row = {"hypergraph": name, "target": targets[g % len(targets)]}
            row |= {"edge_label": labels[e % len(labels)], "edge_weight": e / 4 + g}
            members = rng.sample(range(6), rng.randint(1, 4))
            if layout == "members":
                ids = [vertices[v] for v in members]
                cell = ids if separator == "list" else separator.join(map(str, ids))
                rows.append(row | {"members": cell, "edge": edges[e]})
            elif layout == "pairs":
                rows.append(row | {"from": vertices[members[0]], "to": vertices[members[-1]]})
            for v in members if layout == "incidence" else ():
                own = {"vertex_label": labels[v % len(labels)], "vertex_weight": v * 1.5}
                role = rng.choice(["head", "tail", None])
                rows.append(row | own | {"vertex": vertices[v], "edge": edges[e], "role": role})
        if layout == "incidence" and rng.random() < 0.4:
            rows.append({"hypergraph": name, "vertex": vertices[5], "vertex_weight": 7.5})
    if rng.random() < 0.5:
        rng.shuffle(rows)
    needed = {"vertex", "members", "from", "to", *["edge"] * (layout == "incidence")}
    needed |= {"hypergraph"} if len(names) > 1 else set()
    header = [
        k for k in dict.fromkeys(k for r in rows for k in r) if k in needed or rng.random() < 0.6
    ]
    header = rng.sample(header, len(header)) + ["comment"] * (rng.random() < 0.2)
    change = {
        "clash": {"vertex_weight": 0.125},
        "gap": {"hypergraph": None},
        "text": {"edge_weight": "heavy"},
        "stray": {"edge": None, "role": None, "edge_label": labels[0], "edge_weight": None},
        "target": {"target": targets[1]},
    }
    rng.choice(rows).update(change.get(fault, {}))
    return {name: [row.get(name) for row in rows] for name in header}, fault


def _as_text(rng, columns, fault):
    delimiter, out = rng.choice(",,,;\t|"), io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL])
    end, pad = rng.choice(["\n", "\n", "\r\n", "\r"]), rng.choice(["", "", "", " "])
    header = [rng.choice([name, name.upper(), name.replace("_", " ")]) for name in columns]
    rows = [header, *map(list, zip(*columns.values(), strict=True))]
    if rng.random() < 0.2:  # as pandas writes integers beside a gap
        rows = [[float(cell) if type(cell) is int else cell for cell in row] for row in rows]
    if delimiter == ";" and rng.random() < 0.5:
        at = [i for i, name in enumerate(columns) if "weight" in name]
        rows = [
            [str(c).replace(".", ",") if i in at and c is not None else c for i, c in enumerate(r)]
            for r in rows
        ]
    at = rng.randrange(1, len(rows))
    rows[at:at] = {"short": [rows[at][:-1]], "header": [header]}.get(fault, [])
    spare = [""] * rng.choice([0, 0, 0, 2]) * (fault != "short")
    out.write(rng.choice(["", "", "", f"An export{end}{end}"]) * ("vertex" in columns))
    for i, row in enumerate(rows):
        cells = [f"{pad}{'' if cell is None else cell}{pad}" for cell in row + spare]
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, quoting=quoting).writerow(cells)
        out.write('"' * (fault == "quote" and i == at) + text.getvalue()[:-2] + end)
        out.write(rng.choice([end, delimiter * (len(cells) - 1) + end, " " + end, *[""] * 40]))
    text = out.getvalue()
    return rng.choice([text, text.rstrip("\r\n")]).encode(
        rng.choice(["utf-8", "utf-8-sig", "utf-16"])
    )


def _as_list(rng):
    ids = rng.choice([range(30), range(10**9, 10**9 + 9), [f"author{i}é" * i for i in range(1, 9)]])
    ids = list(ids) + rng.choice([[], [], [], ["007"], ["x y"], ['"a b"'], ["GO:1"]])
    mark, sizes = (
        rng.choice([" ", ",", "\t", ", ", ";", "\u00a0"]),
        rng.choice([[2], [2, 3], [1, 2, 5]]),
    )
    weight = rng.choice(["", "", "", f"{mark}0.5"]) * (sizes == [2])
    lines = [mark.join(map(str, rng.sample(ids, rng.choice(sizes)))) + weight for _ in range(12)]
    lines.insert(0, rng.choice(["", "", "", "# a comment", f"source{mark}target"]))
    lines.insert(rng.randrange(9), rng.choice(["", "% more", lines[3] + " # why"]))
    return "\n".join(lines).encode()


def _as_json(rng):
    def edges():
        ids = rng.choice([_ids(rng), [3, "3", 2.0, -1, 10**30, "b"]])
        return [rng.sample(ids, rng.randint(0, 4)) for _ in range(rng.randint(2, 4))]

    records = [{"edge": e, "node": v} for e, edge in enumerate(edges()) for v in edge]
    for record in records if rng.random() < 0.5 else ():
        record |= rng.choice([{}, {"direction": "head"}, {"weight": 2}])
    nodes = [{"node": r["node"], "weight": 1.5} for r in records[::-2]]
    hif = {"nodes": nodes, "edges": [{"edge": "alone"}], "incidences": records}
    many = {f"g{i}": edges() for i in range(3)}
    return json.dumps(rng.choice([edges(), {"edges": [[5], *edges()]}, many, hif, hif])).encode()


def generate(folder, size):
    import pandas as pd

    for seed in range(size):
        rng = random.Random(seed)
        kind = ["csv", "csv", "csv", "xlsx", "parquet", "frame", "edges", "json"][seed % 8]
        path, (columns, fault) = folder / f"{seed}.{kind}", _table(rng)
        if kind in ("csv", "edges", "json"):
            makers = {"csv": lambda r: _as_text(r, columns, fault), "edges": _as_list}  # noqa: B023
            path.write_bytes(makers.get(kind, _as_json)(rng))
            continue
        frame = pd.DataFrame(columns)
        if kind == "xlsx":
            frame.to_excel(path, index=False, startrow=rng.randrange(3), startcol=rng.randrange(2))
            continue
        for name in ("hypergraph", "vertex", "vertex_label"):
            if name in frame and rng.random() < 0.3:
                frame[name] = frame[name].astype("category")
        frame = frame.convert_dtypes() if rng.random() < 0.3 else frame
        if kind == "frame" or fault == "text":
            frame.to_pickle(path.with_suffix(".frame"))
        else:
            frame.to_parquet(path, row_group_size=rng.choice([3, 1000]))


def outcome(path):
    """What was read and the places of the warnings, or else the place of the fault."""

    def place(message):
        return re.findall(r"(?:line|row) \d+(?=:)", str(message))[:1]

    def listed(values):
        return None if values is None else values.tolist()

    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            if path.suffix == ".frame":
                dataset = hwl_torch.io.from_dataframe(pickle.loads(path.read_bytes()))
            else:
                dataset = hwl_torch.read(path)
        except ValueError as error:
            return {"fault": place(error)}
    items = [
        (
            h.vertices,
            h.edges,
            h.roles,
            h.vertex_labels,
            h.edge_labels,
            listed(h.vertex_attributes),
            listed(h.edge_attributes),
        )
        for h in dataset.hypergraphs
    ]
    targets = listed(dataset.targets)
    said = sorted(place(each.message) for each in caught if issubclass(each.category, UserWarning))
    return {"read": repr((items, dataset.names, targets, dataset.classes)), "warnings": said}


if __name__ == "__main__":
    found = {path.name: outcome(path) for path in Path(sys.argv[1]).iterdir()}
    print(json.dumps({"package": hwl_torch.__file__, "outcomes": found}))
