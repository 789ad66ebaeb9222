"""Modules that have moved. Their old names still import, for programs and for pickles."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each old module, and those that now hold what it held.
_MOVED = {
    "_custom_base": ["kernel.custom_base"],
    "_index": ["kernel.index"],
    "_labels": ["data.labels"],
    "batch": ["data.batch"],
    "baselines.names": ["baselines.plain.names", "baselines.estimators"],
    "baselines.sampling": ["baselines.plain.sampling"],
    "cli.heatmap": ["plots.heatmap"],
    "cli.models": ["cli.train", "cli.predict"],
    "data.marks": ["data.individualized"],
    "io.tables.doubts": ["io.tables.ambiguities"],
    "data.unseen": ["data.schema"],
    "engine.device": ["support.devices"],
    "engine.hashed": ["engine.fingerprints"],
    "engine.hashing": ["engine.keys"],
    "engine.matrix": ["engine.gram"],
    "engine.neighbors": ["engine.tensor.top_k"],
    "engine.product": ["engine.tensor.sparse_product"],
    "engine.settled": ["engine.colors"],
    "engine.signatures": ["engine.tensor.compare", "engine.colors"],
    "engine.steps": ["engine.contract.messages"],
    "engine.tensor.steps": ["engine.tensor.tensor_backend"],
    "hypergraph": ["data.hypergraph", "data.flat"],
    "io.attributes": ["io.records"],
    "io.columns": ["io.tables.header"],
    "io.files.cells": ["io.tables.cells"],
    "io.files.foreign": ["io.files.readers.foreign"],
    "io.files.frames": ["io.files.readers.excel", "io.files.readers.parquet"],
    "io.files.json_text": ["io.json_text"],
    "io.files.table": ["io.files.readers.delimited", "io.files.tools.headers"],
    "io.incidences": ["io.tables.incidences"],
    "io.options": ["data.reading"],
    "io.convert": ["data.batch"],
    "io.dataset": ["data.dataset", "io.parsed"],
    "models.classes": ["models.targets"],
    "models.inputs": ["data.schema"],
    "models.machines": ["models.plain.ridge"],
    "models.plain.primal": ["models.plain.spaces"],
    "models.svm": ["evaluation.svm"],
    "models.stored": ["models.plain.saved"],
    "vectorizer": ["kernel.vectorizer"],
    "wl": ["isomorphism.wl"],
}
_MOVED |= {
    f"io.files.{name}": [f"io.files.{folder}.{name}"]
    for folder, names in (
        ("readers", "benson edgelist hic hif hmetis hyperbench hyperedges pace plain_json tu"),
        ("tools", "fields lines tokens"),
    )
    for name in names.split()
}
_MOVED |= {
    f"baselines.{name}": ["baselines.estimators"]
    for name in ("directed_line", "graph_wl", "graphlet", "rooted")
}
_MOVED |= {f"models.{name}": [f"models.plain.{name}"] for name in ("constants", "smooth", "spaces")}
_MOVED |= {f"io.files.{name}_writer": [f"io.files.writers.{name}"] for name in ("hif", "table")}
_MOVED |= {
    f"io.{name}": [f"io.files.{name}"]
    for name in ("edgelist", "hic", "hif", "hmetis", "source", "tokens", "tu")
}
_MOVED |= {
    f"io.{name}": [f"io.objects.{name}"]
    for name in ("dhg", "hypernetx", "matrix", "networkx", "pyg", "xgi")
}
_MOVED |= {
    f"engine.{name}": [f"engine.{stage}.{name}"]
    for stage, names in (
        ("basics", "keys ops segments structure"),
        ("contract", "backend counts"),
        ("refining", "chunks fingerprints refine"),
        ("coloring", "colors stable"),
        ("counting", "features merge stored vocabulary"),
        ("comparing", "gram profiles"),
        ("matching", "classes"),
    )
    for name in names.split()
}
_MOVED |= {
    f"engine.native.{old}": [f"engine.native.{new}"]
    for old, new in {
        "arrays": "tools.arrays",
        "checks": "coloring.checks",
        "gram": "comparing.gram",
        "grouping": "coloring.grouping",
        "keys": "refining.keys",
        "lists": "tools.lists",
        "loops": "tools._arrays",
        "splitting": "coloring.splitting",
        "steps": "native_backend",
    }.items()
}
_MOVED["io.table"] = ["io.files.table", "io.objects.dataframe"]
_PREFIX = "hwl_torch."


class _OldNames(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        moved = name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in _MOVED
        return ModuleSpec(name, self) if moved else None

    def exec_module(self, module: ModuleType) -> None:
        for home in reversed(_MOVED[module.__name__.removeprefix(_PREFIX)]):
            names = vars(import_module(_PREFIX + home))
            vars(module).update({key: value for key, value in names.items() if key[0] != "_"})


def install() -> None:
    # First, so that a file which an upgrade left behind cannot answer instead.
    sys.meta_path.insert(0, _OldNames())
