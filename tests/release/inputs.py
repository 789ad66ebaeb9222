"""What the stored fixtures were made from. Nothing here may change."""

import inspect
from importlib import import_module

import click
import numpy as np

from hwl_torch import Dataset, Hypergraph, HypergraphBatch, cli
from tests.support import hypergraphs, random_plains

NAMED = Hypergraph(
    [["a", "b"], ["b", "é", 3]], vertex_labels={"a": (1, b"x")}, roles=[["t", "h"], None]
)
FITTED = HypergraphBatch.from_list(
    [NAMED, *hypergraphs(random_plains(5, rich=True) + random_plains(6, seed=1))]
)
QUERIES = HypergraphBatch.from_list([FITTED[:3], *hypergraphs(random_plains(4, seed=2))])
CLASSES = [0, 1] * 6
TABLE = "hypergraph,vertex,edge,target\ng,a,e,x\ng,b,e,x\nh,a,e,y\nh,b,f,y\nh,c,f,y\n"
PUBLIC = [
    "", ".baselines", ".distributed", ".evaluation", ".generators", ".io", ".io.files",
    ".isomorphism", ".kernel", ".models", ".nn", ".plots",
]  # fmt: skip


def _measured(batch):
    """The same hypergraphs, with attributes."""
    return HypergraphBatch.from_incidence(
        batch.hyperedge_index,
        batch.vertex_ptr,
        batch.edge_ptr,
        vertex_attributes=[[v % 3, v % 5 / 4] for v in range(batch.num_vertices)],
        edge_attributes=[e % 4 for e in range(batch.num_edges)],
    )


# For each model, its training set, targets and queries.
TASKS = {
    "two_classes": (FITTED, CLASSES, QUERIES),
    "three_classes": (_measured(FITTED), list("abc") * 4, _measured(QUERIES)),
    "several_classes": (FITTED, [{"a"}, {"a", "b"}, {"c"}] * 4, QUERIES),
    "one_value": (_measured(FITTED), [i / 2 for i in range(12)], _measured(QUERIES)),
    "two_values": (FITTED, [[i / 2, i % 3] for i in range(12)], QUERIES),
}
SOLVERS = {"kernel": 8000, "linear": 0}  # by max_gram
WRITTEN = {
    "written.csv": Dataset(FITTED, np.array(CLASSES), (0, 1), tuple("abcdefghijkl")),
    "written.tsv": Dataset(_measured(FITTED), np.arange(12) / 2),
    "written.json": Dataset(FITTED[:1], np.array(["x"]), ("x",), ("first",)),
}


def _ring(size, first=0):
    return [[first + v, first + (v + 1) % size] for v in range(size)]


# WL cannot tell one ring from two, so these need the flags that they were trained with.
RINGS = [rings for n in range(3, 7) for rings in (_ring(2 * n), _ring(n) + _ring(n, n))]
RING_TABLE = "shape,point,link,kind,mass,count\n" + "".join(
    f"g{i},v{v},e{e},{'ab'[v % 2 * (i > 3)]},{v % 3 / 2},{('one', 'two')[i % 2]}\n"
    for i, edges in enumerate(RINGS)
    for e, edge in enumerate(edges)
    for v in edge
)
_COLUMNS = "--column hypergraph=shape --column vertex=point --column edge=link"
FLAGS = {
    "individualized": f"{_COLUMNS} --column target=count --individualize 4",
    "labelled": f"{_COLUMNS} --column target=count --vertex-label kind --vertex-attributes mass",
    "egos": f"{_COLUMNS} --vertex-label kind --egos 2 --labels-as-targets --mark-center",
}


# A table that needs each option that a model remembers. Two steps in this order have no flags.
ODD_TABLE = "shape;point;link;kind;mass;count\n" + "".join(
    f"é{i};v{v};e{e};{'ab-'[v % 3]};1,{v % 3}00;{('one', 'two')[i % 2]}\n"
    for i, edges in enumerate(RINGS)
    for e, edge in enumerate([*edges, edges[0]])
    for v in edge
)
ODD_OPTIONS = {
    "columns": {"hypergraph": "shape", "vertex": "point", "edge": "link", "target": "count"},
    "vertex_label": "kind",
    "vertex_attributes": ["mass"],
    "merge_duplicates": True,
    "missing": "-",
    "decimal": ",",
    "encoding": "cp850",
}
# For each network, its sample, options and queries.
NETWORKS = {
    "network": (_measured(FITTED), {"num_landmarks": 4}, _measured(QUERIES)),
    "bare_network": (FITTED, {"profile": False, "steps": 0, "num_landmarks": 0}, QUERIES),
    "unprofiled_network": (_measured(FITTED), {"profile": False, "steps": 2}, _measured(QUERIES)),
}


def read_again(fitted, path):
    """What a kernel or a model makes of a file, by the reading that it remembers."""
    dataset = fitted.read(path)
    answer = getattr(fitted, "decision_function", None) or fitted.transform
    return {"names": list(dataset.names), "values": answer(dataset).tolist()}


def extras(model, queries):
    """What a model of format 2 gives beside its predictions."""
    gives, found = model.summary()["gives"], {"summary": model.summary()}
    if "probabilities" in gives:
        found["probabilities"] = model.predict_proba(queries).tolist()
    if "intervals" in gives:
        found["intervals"] = model.predict_interval(queries, 0.8).tolist()
    if "why" in gives:
        found["why"] = model.why(queries, 1)
    return found


def edge_counts(a, b):
    return a.batch.edge_ptr.diff()[:, None] * b.batch.edge_ptr.diff()


def outputs(model, queries):
    scores = getattr(model, "decision_function", model.predict)
    return {"scores": scores(queries).tolist(), "predictions": model.predict(queries).tolist()}


def _parameters(function):
    if isinstance(function, type) and issubclass(function, Warning):  # it has no signature
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def interface():
    """The parameters of each public function and method, and the flags of each command."""
    found = {}
    for module in (import_module(f"hwl_torch{name}") for name in PUBLIC):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = _parameters(value) if callable(value) else []
            ours = [c for c in getattr(value, "__mro__", ()) if "hwl_torch" in c.__module__]
            for member in {m for c in ours for m in vars(c) if m[0] != "_" or m == "__call__"}:
                method = getattr(value, member)
                found[f"{path}.{member}"] = _parameters(method) if callable(method) else []
    flags = {
        name: {
            flag: list(getattr(option.type, "choices", ()))
            for option in command.params
            if isinstance(option, click.Option)
            for flag in option.opts + option.secondary_opts
        }
        for name, command in cli.hwl.commands.items()
    }
    return {"names": dict(sorted(found.items())), "flags": flags}
