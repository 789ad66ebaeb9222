"""The one way into a batch: every entry point calls `as_batch`."""

import os
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from hwl_torch._checks import about, brief
from hwl_torch.batch import HypergraphBatch
from hwl_torch.hypergraph import Hypergraph, is_collection, refuse_matrix
from hwl_torch.io.dataset import Dataset
from hwl_torch.io.objects import converter_for

_PLAIN = (list, tuple)
_WRAP = "If X is one hypergraph, wrap it: [X] or Hypergraph(X)"


def as_batch(X: Any) -> HypergraphBatch:
    """`X` as a batch. One hypergraph is a batch of one, where it can be nothing else."""
    known = _recognize(X)
    if known is not None:
        return known if isinstance(known, HypergraphBatch) else HypergraphBatch._pack([known])
    if isinstance(X, str | bytes | os.PathLike):
        raise TypeError(f"expected hypergraphs, not {brief(X)}: read a file with hwl_torch.read")
    if isinstance(X, Mapping):
        raise TypeError(f"a mapping is ambiguous. {_WRAP}; else pass list(X.values())")
    refuse_matrix(X)
    if not is_collection(X) and not (hasattr(X, "__getitem__") and hasattr(X, "__len__")):
        raise TypeError(f"expected a collection of hypergraphs, not {brief(X)}")
    items = list(X)
    if not set(map(type, items)) <= {*_PLAIN, Hypergraph}:
        items = [list(item) if isinstance(item, Iterator) else item for item in items]
    if _is_edge_list(items):
        return HypergraphBatch._pack([Hypergraph(items)])
    parts: list[HypergraphBatch] = []
    converted = [_convert(item, i) for i, item in enumerate(items)]
    for are_batches, run in groupby(converted, lambda item: isinstance(item, HypergraphBatch)):
        alike = list(run)
        parts += alike if are_batches else [HypergraphBatch._pack(alike)]
    return HypergraphBatch._concatenate(parts or [HypergraphBatch._pack([])])


def as_single(value: Any, name: str) -> HypergraphBatch:
    """A batch of one, for arguments that take one hypergraph and so are never ambiguous."""
    try:
        known = _recognize(value)
        batch = as_batch(Hypergraph(value) if known is None else known)
    except (TypeError, ValueError) as error:
        raise about(name, error) from None
    if len(batch) != 1:
        raise ValueError(f"{name} must be one hypergraph, not a batch of {len(batch)}")
    return batch


def _recognize(value: Any) -> Hypergraph | HypergraphBatch | None:
    if type(value) in _PLAIN:
        return None
    if isinstance(value, Hypergraph | HypergraphBatch):
        return value
    if isinstance(value, Dataset):
        return value.hypergraphs
    convert = converter_for(value)
    return None if convert is None else convert(value)


def _is_edge_list(items: list[Any]) -> bool:
    """Whether the items hold ids, none of which could be a hyperedge."""
    any_id = False
    for item in items:
        if not is_collection(item) or isinstance(item, HypergraphBatch | Mapping):
            return False
        if converter_for(item) is not None or len(getattr(item, "shape", ())) > 1:
            return False
        for entry in item:
            if is_collection(entry):
                return False
            any_id = True
    return any_id


def _convert(item: Any, position: int) -> Any:
    try:
        known = _recognize(item)
        return Hypergraph(item) if known is None else known
    except (TypeError, ValueError) as error:
        located = about(f"hypergraph {position}", error)
        if "must be a collection" in str(error):
            located = TypeError(f"{located}. {_WRAP}")
        raise located from None
