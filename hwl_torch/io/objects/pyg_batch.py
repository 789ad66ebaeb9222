"""Splitting a `Batch` of PyTorch Geometric as it is now, which may not be as it was made."""

import copy
from typing import Any

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.io.objects.each import kinds_of

_CHANGED = "the Batch was changed after it was made, and cannot be split"


def separate(batch: Any) -> list[Any]:
    """Its items. It remembers where it joined each field, which a transform can make untrue."""
    stored, batch = batch.to_dict(), copy.copy(batch)
    key = "hyperedge_index" if "hyperedge_index" in stored else "edge_index"
    cuts, shifts = (dict(getattr(batch, name, {})) for name in ("_slice_dict", "_inc_dict"))
    is_graph = key == "edge_index" and ("torch_geometric", "HyperGraphData") not in kinds_of(batch)
    added = [name for name in stored if name not in (*cuts, "batch", "ptr", "num_nodes")]
    can_mend = bool(cuts) and key in stored and "batch" in stored and "ptr" in stored
    # The library can miscount a hypergraph's vertices, so its `batch` is trusted only at need.
    if can_mend and (is_graph or (key in cuts and int(cuts[key][-1]) != stored[key].shape[1])):
        owner = stored["batch"][stored[key][0]]
        order, before = owner.argsort(stable=True), cuts.get(key)
        now = ops.offsets(ops.histogram(owner, len(stored["ptr"]) - 1)).cpu()
        for name in (name for name in stored if name != key and is_graph):
            was_of_arcs = False
            if "edge" in name and before is not None and name in cuts:
                was_of_arcs = torch.equal(cuts[name], before)
            is_of_arcs = was_of_arcs or (name in added and "edge" in name)
            if is_of_arcs and _length(stored[name]) == len(order):
                batch[name], cuts[name] = stored[name][order], now
                shifts.setdefault(name, None)
            elif was_of_arcs:  # it was not dropped along, so it fits no edge
                del batch[name]
        batch[key], cuts[key] = stored[key][:, order], now
        shifts.setdefault(key, stored["ptr"][:-1].cpu())
    vars(batch.stores[0]).update(_slice_dict=cuts, _inc_dict=shifts)  # of the copy
    for name in {"x", "pos"} & cuts.keys() & stored.keys():
        if len(stored[name]) != int(cuts[name][-1]):
            raise ValueError(f"{_CHANGED}: {name} has another number of rows")
    try:
        items = batch.to_data_list()
    except (RuntimeError, IndexError, KeyError) as error:
        raise ValueError(f"{_CHANGED}: {error}") from None
    for name in (name for name in added if name not in cuts):
        if name == key:
            raise ValueError(f"{_CHANGED}: nothing says whose hyperedges those of {name} are")
        parts = _split(stored[name], stored.get("ptr"), cuts.get(key), len(items))
        for item, part in zip(items, parts, strict=True):
            item[name] = part
    return items


def _length(value: Any) -> int | None:
    return len(value) if isinstance(value, Tensor) and value.ndim else None


def _split(value: Any, vertex_ptr: Tensor | None, arc_ptr: Tensor | None, size: int) -> Any:
    """A field that was added: by vertex or by arc if it fits those, and else whole for each."""
    for ptr in (vertex_ptr, arc_ptr):
        if ptr is not None and _length(value) == int(ptr[-1]):
            return value.split(ptr.diff().tolist())
    return [[value]] * size
