"""Exact isomorphism. Labels, roles, and repeated and empty hyperedges all count."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from torch import Tensor

from hwl_torch.data.batch import as_batch, as_single, parts_of
from hwl_torch.data.packed import Packed, vertex_ids
from hwl_torch.engine import classes, ops
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.stable import stable_colors
from hwl_torch.engine.steps import Recipe
from hwl_torch.engine.structure import Structure
from hwl_torch.isomorphism.bliss import canonical_priority, is_installed
from hwl_torch.support.checks import check_flag
from hwl_torch.support.devices import DeviceLike, resolve_device
from hwl_torch.support.forks import fork_safe

_SIFTING_LEVELS = 1  # this separates most hypergraphs, and the rest go on without them
_LEVELS_BEFORE_BLISS = 5  # a long path needs thousands, and BLISS gets there sooner


class _Refined(NamedTuple):
    structure: Structure
    vertex_colors: Tensor
    edge_colors: Tensor
    wl_class: Tensor  # (num_hypergraphs,)


def _refine(structure: Structure, label_keys: Tensor, n_iter: int | None) -> _Refined:
    backend = choose_backend(structure.device)
    colors = stable_colors(structure, label_keys, Recipe(n_iter=n_iter), backend)
    return _Refined(structure, *colors, classes.by_colors(structure, *colors).color)


def _unseparated(packed: Packed, exact: bool, device: DeviceLike) -> tuple[Tensor, _Refined]:
    """The hypergraphs that the first levels leave in company, refined further."""
    chosen = resolve_device(device, packed.structure.device)
    structure, keys = (
        packed.structure.without_attributes().to(chosen),
        packed.labels.keys().to(chosen),
    )
    rows = ops.in_company(_refine(structure, keys, _SIFTING_LEVELS).wl_class)
    n_iter = _LEVELS_BEFORE_BLISS if exact and is_installed() else None
    return rows, _refine(structure.select(rows), keys, n_iter)


def _canonical_numbering(level: _Refined, rows: Tensor) -> Tensor:
    structure = level.structure
    vertex = ops.take(level.vertex_colors, ops.ranges_at(structure.vertex_ptr, rows).position)
    edge = ops.take(level.edge_colors, ops.ranges_at(structure.edge_ptr, rows).position)
    chosen = structure.select(rows)
    return classes.numbering(chosen, canonical_priority(chosen, vertex, edge))


def _exact_classes(level: _Refined) -> Tensor:
    """Ids below twice the number of hypergraphs."""
    structure, wl_class = level.structure, level.wl_class
    # Numbering by color settles plain copies, and all whose ties are between twins.
    same = classes.identical(structure, classes.numbering(structure, level.vertex_colors))
    ids = ops.arange(len(same.first), same.first)
    contested = ops.in_company(ops.take(wl_class, same.first))
    if len(contested):
        rows = ops.take(same.first, contested)
        solved = classes.identical(structure.select(rows), _canonical_numbering(level, rows))
        ids = ids.scatter(0, contested, solved.color + len(ids))
    return ops.take(ids, same.color)


@fork_safe
def isomorphism_classes(X: Any, exact: bool = True, *, device: DeviceLike = "auto") -> np.ndarray:
    """A class id for each hypergraph, numbered by first appearance.

    With `exact`, equal ids mean isomorphic, and groups that refinement cannot settle need the
    `exact` extra. Without it, they mean that no number of WL levels tells the two apart.

    Examples
    --------
    >>> isomorphism_classes([[[0, 1], [1, 2]], [[0, 1, 2]], [["a", "b"], ["a", "c"]]])
    array([0, 1, 0])
    """
    batch = as_batch(X)
    rows, level = _unseparated(parts_of(batch), check_flag("exact", exact), device)
    found = _exact_classes(level) if exact else level.wl_class
    ids = ops.arange(len(batch), rows).scatter(0, rows, found + len(batch))
    return ops.by_first_appearance(ids).cpu().numpy()


@fork_safe
def find_isomorphism(
    a: Any, b: Any, *, device: DeviceLike = "auto"
) -> dict[Hashable, Hashable] | None:
    """A verified map from the vertex ids of `a` to those of `b`, or None if there is none.

    Raises `ImportError` for a pair that refinement cannot settle, without the `exact` extra.

    Examples
    --------
    >>> find_isomorphism([[0, 1, 2], [2], [1, 2]], [["x"], ["x", "y"], ["x", "y", "z"]])
    {0: 'z', 1: 'y', 2: 'x'}
    """
    pair = parts_of(as_batch([as_single(a, "a"), as_single(b, "b")]))
    rows, level = _unseparated(pair, True, device)
    if len(ops.in_company(level.wl_class)) == 0:
        return None
    structure = level.structure

    def is_isomorphism(number: Tensor) -> bool:
        return len(classes.identical(structure, number).first) == 1

    number = classes.numbering(structure, level.vertex_colors)
    if not is_isomorphism(number) and not is_isomorphism(
        number := _canonical_numbering(level, rows)
    ):
        return None
    (ids_a, ids_b), (in_a, in_b) = (
        np.split(vertex_ids(pair), 2),
        np.split(number.cpu().numpy(), 2),
    )
    return dict(zip(ids_a.tolist(), ids_b[np.argsort(in_b)[in_a]].tolist(), strict=True))


def is_isomorphic(a: Any, b: Any, *, device: DeviceLike = "auto") -> bool:
    """Whether two hypergraphs are isomorphic: exact, unlike `wl_test`. See `find_isomorphism`."""
    return find_isomorphism(a, b, device=device) is not None
