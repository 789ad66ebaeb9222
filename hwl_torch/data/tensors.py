"""Checking and packing tensors from outside: the caller's own, or those of a pickle."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data import left_out
from hwl_torch.data.attributes import attribute_tensor
from hwl_torch.data.labels import LabelTable, canonical_all
from hwl_torch.data.naming import names_in
from hwl_torch.data.origin import Origin
from hwl_torch.data.packed import Packed, repeats_in
from hwl_torch.engine import transforms
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments, check_indices, check_ptr
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.choose import choose_backend
from hwl_torch.support.pickling import picklable_view


def pack_tensors(
    index: Any,
    vertex_ptr: Any,
    edge_ptr: Any,
    vertex_labels: Any = None,
    edge_labels: Any = None,
    roles: Any = None,
    vertex_attributes: Any = None,
    edge_attributes: Any = None,
) -> Packed:
    index = _integers("index", index, None)
    if index.ndim != 2 or len(index) != 2:
        raise ValueError(f"index must have the shape (2, n), not {tuple(index.shape)}")
    vertex_ptr = _boundaries("vertex_ptr", vertex_ptr, index.device)
    edge_ptr = _boundaries("edge_ptr", edge_ptr, index.device)
    if len(vertex_ptr) != len(edge_ptr):
        raise ValueError(
            f"vertex_ptr has {len(vertex_ptr)} entries, but edge_ptr has {len(edge_ptr)}"
        )
    vertex, edge = index[0].contiguous(), index[1].contiguous()
    _check_incidences(vertex, edge, vertex_ptr, edge_ptr)
    columns = [
        _distinct_labels("roles", roles, len(vertex)),
        _distinct_labels("vertex_labels", vertex_labels, int(vertex_ptr[-1])),
        _distinct_labels("edge_labels", edge_labels, int(edge_ptr[-1])),
    ]
    table = LabelTable(chain.from_iterable(column[0] for column in columns if column))
    role, vertex_label, edge_label = [
        ops.take(table.encode(column[0]).to(index.device), column[1].to(index.device))
        if column
        else None
        for column in columns
    ]
    attributes = (
        attribute_tensor(vertex_attributes, "vertex", int(vertex_ptr[-1]), index.device),
        attribute_tensor(edge_attributes, "edge", int(edge_ptr[-1]), index.device),
    )
    codes = role, vertex_label, edge_label
    names = names_in(vertex_attributes), names_in(edge_attributes)
    structure = transforms.pack(vertex, edge, vertex_ptr, edge_ptr, *codes, *attributes, names)
    return Packed(structure, table, None, repeats_in(structure, edge))


def to_plain(packed: Packed) -> dict[str, Any]:
    """Tensors and Python values, for a pickle."""
    structure, labels, ids, entries, origin = packed
    members = structure.members
    tensors = {
        "vertex_ptr": structure.vertex_ptr,
        "edge_ptr": structure.edge_ptr,
        "member_ptr": members.ptr,
        "members": members.index,
        "roles": members.data,
        "vertex_labels": structure.vertex_label,
        "edge_labels": structure.edge_label,
        "vertex_attributes": structure.vertex_attributes,
        "edge_attributes": structure.edge_attributes,
    }
    others = {"labels": labels.to_json(), "ids": ids, "attribute_names": structure.attribute_names}
    return (
        {name: picklable_view(tensor) for name, tensor in tensors.items()}
        | others
        | left_out.to_plain(entries)
        | {"origin": origin and origin.to_plain()}
    )


def from_plain(state: dict[str, Any]) -> Packed:
    """Checked like any other tensors from outside."""
    vertex, ids = _integers("members", state["members"], None), state["ids"]
    device, table = vertex.device, LabelTable.from_json(state["labels"])
    vertex_ptr, edge_ptr = (
        _boundaries(key, state[key], device) for key in ("vertex_ptr", "edge_ptr")
    )
    n, m = int(vertex_ptr[-1]), int(edge_ptr[-1])
    check_ptr("member_ptr", state["member_ptr"].cpu(), m, len(vertex))
    if vertex.ndim != 1 or len(vertex_ptr) != len(edge_ptr) or (ids is not None and len(ids) != n):
        raise ValueError("the stored batch is not valid: its parts do not fit each other")
    ptr = _integers("member_ptr", state["member_ptr"], device)
    _check_incidences(vertex, ops.owners(ptr, len(vertex)), vertex_ptr, edge_ptr)
    codes: list[Tensor | None] = []
    for key, size in ("roles", len(vertex)), ("vertex_labels", n), ("edge_labels", m):
        if state[key] is not None:
            check_indices(key, state[key].cpu(), size, len(table))
        codes.append(None if state[key] is None else _integers(key, state[key], device))
    members = Segments(ptr, vertex, codes[0])
    structure = Structure(
        vertex_ptr,
        edge_ptr,
        members,
        choose_backend(device).arrays.transpose(members, n),
        codes[1],
        codes[2],
        attribute_tensor(state["vertex_attributes"], "vertex", n, device),
        attribute_tensor(state["edge_attributes"], "edge", m, device),
        state.get("attribute_names", (None, None)),
    )
    origin = Origin.from_plain(state["origin"]) if state.get("origin") else None
    return Packed(structure, table, ids, left_out.from_plain(state), origin)


def _integers(name: str, values: Any, device: torch.device | None) -> Tensor:
    tensor = values.detach() if isinstance(values, Tensor) else torch.from_numpy(np.array(values))
    if tensor.numel() and (
        tensor.is_floating_point() or tensor.is_complex() or tensor.dtype == torch.bool
    ):
        raise TypeError(f"{name} must hold integers, not {tensor.dtype}")
    return tensor.to(device, torch.int64).contiguous()


def _boundaries(name: str, values: Any, device: torch.device) -> Tensor:
    ptr = _integers(name, values, device).clone()
    if ptr.ndim != 1 or len(ptr) == 0 or ptr[0] != 0 or bool((ptr[1:] < ptr[:-1]).any()):
        raise ValueError(f"{name} must be 1-D, start at 0 and never decrease")
    if ptr[-1] > ops.MAX_ELEMENTS:
        raise ValueError(f"{name} ends at {int(ptr[-1]):,}; the limit is {ops.MAX_ELEMENTS:,}")
    return ptr


def _check_incidences(vertex: Tensor, edge: Tensor, vertex_ptr: Tensor, edge_ptr: Tensor) -> None:
    for what, index, ptr in (("vertex", vertex, vertex_ptr), ("hyperedge", edge, edge_ptr)):
        outside = ops.nonzero((index < 0) | (index >= ptr[-1]))
        if len(outside):
            raise ValueError(
                f"incidence {int(outside[0])} has the {what} {int(index[outside[0]])}, "
                f"which is out of range for {int(ptr[-1])}"
            )
    of_vertex = ops.take(ops.owners(vertex_ptr), vertex)
    of_edge = ops.take(ops.owners(edge_ptr), edge)
    crossing = ops.nonzero(of_vertex != of_edge)
    if len(crossing):
        i = int(crossing[0])
        raise ValueError(
            f"incidence {i} joins vertex {int(vertex[i])} of hypergraph {int(of_vertex[i])} "
            f"to hyperedge {int(edge[i])} of hypergraph {int(of_edge[i])}"
        )


def _distinct_labels(name: str, labels: Any, size: int) -> tuple[Sequence[Any], Tensor] | None:
    """Canonical labels, and for each item the one that it has. A matrix gives tuples."""
    if labels is None:
        return None
    if len(labels) != size:
        raise ValueError(f"{name} has {len(labels)} entries, but needs {size}")
    if isinstance(labels, Tensor):
        labels = labels.detach().cpu().numpy()
    if isinstance(labels, np.ndarray) and labels.dtype != object and labels.size:
        which = np.zeros(size, np.int64)
        for column in labels.reshape(size, -1).T:  # far faster than a unique over rows
            pair = which << 32 | np.unique(column, return_inverse=True)[1]
            _, first, which = np.unique(pair, return_index=True, return_inverse=True)
        values = labels[first].tolist()
        values = values if labels.ndim == 1 else list(map(tuple, values))
    else:
        values, first, which = list(labels), np.arange(size), np.arange(size)
    checked = canonical_all(values, f"{name}, entry", first.tolist())
    return None if checked is None else (checked, torch.from_numpy(which))
