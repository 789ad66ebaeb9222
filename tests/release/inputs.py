"""What the stored fixtures were made from. It uses only what every release offers."""

import inspect
from importlib import import_module

import click

from hwl_torch import Hypergraph, HypergraphBatch, cli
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
PUBLIC = ["", ".baselines", ".distributed", ".evaluation", ".generators", ".io", ".nn"]


def edge_counts(a, b):
    return a.batch.edge_ptr.diff()[:, None] * b.batch.edge_ptr.diff()


def _parameters(function):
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
