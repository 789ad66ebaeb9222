"""From the Python values that describe one hypergraph to checked, flat lists."""

from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from itertools import chain, count
from operator import itemgetter
from typing import Any, NamedTuple, Self

import numpy as np

from hwl_torch.data.attributes import NOUNS, as_attributes
from hwl_torch.data.forms import is_collection, refuse_graph_object, refuse_matrix
from hwl_torch.data.labels import canonical_all
from hwl_torch.data.left_out import LeftOuts
from hwl_torch.data.naming import Names, names_in
from hwl_torch.engine.basics.ops import MAX_ELEMENTS
from hwl_torch.support.checks import brief, check_int

_COLLECTIONS = {list, tuple, set, frozenset}
Labels = tuple[Hashable, ...] | None


class NotAHyperedge(TypeError):
    """A single value stands where a collection of vertices belongs."""


class Flat(NamedTuple):
    vertices: Sequence[Hashable]  # a range where the ids are 0..n-1
    sizes: "array[int]"  # of each hyperedge as it was given, repeats included
    members: "array[int]"  # positions in `vertices`
    roles: Labels = None
    vertex_labels: Labels = None
    edge_labels: Labels = None
    vertex_attributes: np.ndarray | None = None  # (num_vertices, width) float64
    edge_attributes: np.ndarray | None = None
    attribute_names: tuple[Names, Names] = (None, None)
    left_out: LeftOuts = ()

    def checked(self) -> Self:
        """For fields that come from outside, and that native loops are going to trust."""
        sizes, members = array("q", self.sizes), array("q", self.members)
        n, m = len(self.vertices), len(sizes)
        lengths = zip(self[3:8], (len(members), n, m, n, m), strict=True)
        if (
            min(sizes, default=0) < 0
            or sum(sizes) != len(members)
            or (members and not 0 <= min(members) <= max(members) < n)
            or any(field is not None and len(field) != size for field, size in lengths)
        ):
            raise ValueError("the stored hypergraph is not valid: its parts do not fit each other")
        return self._replace(
            sizes=sizes,
            members=members,
            vertex_attributes=as_attributes(self.vertex_attributes, "vertex", self.vertices),
            edge_attributes=as_attributes(self.edge_attributes, "edge", range(m)),
        )


def flatten(
    edges: Any,
    num_vertices: int | None = None,
    vertices: Iterable[Hashable] | None = None,
    vertex_labels: Any = None,
    edge_labels: Any = None,
    roles: Any = None,
    vertex_attributes: Any = None,
    edge_attributes: Any = None,
) -> Flat:
    """The arguments are those of `Hypergraph`."""
    names, rows = _rows(edges)
    try:
        ids, members = number(list(chain.from_iterable(rows)), num_vertices, vertices)
    except _UnknownVertex as unknown:
        raise unknown.explain(names, rows) from None
    if num_vertices is None and vertices is None:
        for what, given in ("labels", vertex_labels), ("attributes", vertex_attributes):
            if given is not None and not _is_by_name(given):
                raise ValueError(
                    f"vertex_{what} in a sequence need an order: pass num_vertices or vertices, "
                    f"or give the {what} as a mapping by vertex id"
                )
    return Flat(
        ids,
        array("q", list(map(len, rows))),
        members,
        None if roles is None else _flat_roles(roles, names, rows),
        _labels(vertex_labels, ids, "vertex"),
        _labels(edge_labels, names, "edge"),
        _attributes(vertex_attributes, ids, "vertex"),
        _attributes(edge_attributes, names, "edge"),
        (names_in(vertex_attributes), names_in(edge_attributes)),
    )


def _listed(values: Any) -> list[Any]:
    return values.tolist() if hasattr(values, "tolist") else list(values)


def _rows(edges: Any) -> tuple[Sequence[Hashable], list[Any]]:
    """The name and the sized collection of each hyperedge."""
    if type(edges) not in _COLLECTIONS:
        refuse_matrix(edges)
        refuse_graph_object(edges)
        if not is_collection(edges):
            raise NotAHyperedge(f"edges must be a collection of hyperedges, not {brief(edges)}")
        if type(edges).__module__.startswith("networkx") and callable(edges):
            edges = list(edges())  # G.edges maps edges to attributes; G.edges() gives the pairs
    by_name = isinstance(edges, Mapping)
    rows = list(edges.values() if by_name else edges)
    names = list(edges) if by_name else range(len(rows))
    if not set(map(type, rows)) <= _COLLECTIONS:
        for i, row in enumerate(rows):
            if not is_collection(row):
                raise NotAHyperedge(
                    f"hyperedge {brief(names[i])} must be a collection of vertex ids, "
                    f"not {brief(row)}"
                )
            if isinstance(row, Mapping):
                raise TypeError(
                    f"hyperedge {brief(names[i])} is a {type(row).__name__}, whose keys or values "
                    "could be the vertices: pass a list of them"
                )
            refuse_graph_object(row)
            if not isinstance(row, Set):
                rows[i] = _listed(row)
    return names, rows


class _UnknownVertex(Exception):
    def __init__(self, known: Any = None, description: str = "") -> None:
        self.known, self.description = known, description

    def explain(self, names: Sequence[Hashable], rows: list[Any]) -> Exception:
        for name, row in zip(names, rows, strict=True):
            for vertex in row:
                where = f"hyperedge {brief(name)} has the vertex {brief(vertex)}"
                if not _is_id(vertex):
                    return TypeError(f"{where}, which cannot be an id: ids are hashable values")
                if self.known is not None and vertex not in self.known:
                    return ValueError(f"{where}, which is {self.description}")
        return TypeError("vertex ids must be hashable")


def _is_id(value: Any) -> bool:
    """A tensor hashes by identity, NaN does not equal itself, and a hypergraph is a slip."""
    try:
        hash(value)
        library = type(value).__module__
        return not library.startswith(("torch", "hwl_torch")) and bool(value == value)
    except TypeError:
        return False


def number(
    flat: list[Any], num_vertices: int | None, vertices: Iterable[Hashable] | None
) -> tuple[Sequence[Hashable], "array[int]"]:
    """The vertex ids, and the position among them of each entry of `flat`."""
    try:
        named = set(flat)
    except TypeError:
        raise _UnknownVertex from None
    types = set(map(type, named))
    if not types <= {int, str} and not all(map(_is_id, named)):
        raise _UnknownVertex
    if num_vertices is not None:
        num_vertices = check_int("num_vertices", num_vertices, maximum=MAX_ELEMENTS)

    ids: Sequence[Hashable]
    if vertices is not None:
        ids, absent = _distinct_ids(vertices, num_vertices), "not in `vertices`"
    elif num_vertices is not None:
        ids, absent = range(num_vertices), f"out of range for {num_vertices} vertices"
    elif types <= {int} or all(hasattr(kind, "__index__") for kind in types):
        ids, absent = tuple(sorted(named)), ""
        if not ids or (ids[0] == 0 and ids[-1] == len(ids) - 1):
            ids = range(len(ids))
    else:
        ids, absent = tuple(dict.fromkeys(flat)), ""

    if isinstance(ids, range) and types <= {int}:
        if named and not (min(named) >= 0 and max(named) < len(ids)):
            raise _UnknownVertex(ids, absent)
        with suppress(TypeError):  # a 2.0 that the set holds as 2
            return ids, array("q", flat)
    position = dict(zip(ids, count()))
    if not named <= position.keys():
        raise _UnknownVertex(position, absent)
    found = itemgetter(*flat)(position) if len(flat) > 1 else [position[v] for v in flat]
    return ids, array("q", found)


def _distinct_ids(vertices: Any, num_vertices: int | None) -> tuple[Hashable, ...]:
    if not is_collection(vertices):
        raise TypeError(f"vertices must be a collection of ids, not {brief(vertices)}")
    ids = tuple(_listed(vertices))
    if num_vertices not in (None, len(ids)):
        raise ValueError(f"num_vertices is {num_vertices}, but vertices lists {len(ids)}")
    if not set(map(type, ids)) <= {int, str} or len(set(ids)) < len(ids):
        seen = set()
        for vertex in ids:
            if not _is_id(vertex):
                raise TypeError(f"vertices lists {brief(vertex)}, which cannot be an id")
            if vertex in seen:
                raise ValueError(f"vertices lists {brief(vertex)} twice")
            seen.add(vertex)
    return ids


def _is_by_name(values: Any) -> bool:
    return hasattr(values, "keys") and getattr(values, "ndim", 1) == 1


def _in_order(values: Any, names: Sequence[Hashable], argument: str, item: str) -> list[Any]:
    """One value for each name, from a mapping or a sequence."""
    if _is_by_name(values):
        by_name, known = dict(values), set(names)
        for key in by_name:
            if key not in known:
                raise ValueError(f"{argument} has the key {brief(key)}, which is no {item}")
        return [by_name.get(name) for name in names]
    if not is_collection(values) or isinstance(values, Set):
        raise TypeError(f"{argument} must be a sequence or a mapping, not {brief(values)}")
    listed = _listed(values)
    if len(listed) != len(names):
        raise ValueError(
            f"{argument} has {len(listed)} entries, but needs one for each {item}: {len(names)}"
        )
    return listed


def _labels(values: Any, names: Sequence[Hashable], kind: str) -> Labels:
    if values is None:
        return None
    item = NOUNS[kind]
    listed = _in_order(values, names, f"{kind}_labels", item)
    if getattr(values, "ndim", 1) == 2:
        listed = list(map(tuple, listed))
    return canonical_all(listed, f"the label of {item}", names)


def _attributes(values: Any, names: Sequence[Hashable], kind: str) -> np.ndarray | None:
    if values is not None and _is_by_name(values):
        item = NOUNS[kind]
        values = _in_order(values, names, f"{kind}_attributes", item)
    return as_attributes(values, kind, names)


def _flat_roles(roles: Any, names: Sequence[Hashable], rows: list[Any]) -> Labels:
    flat: list[Any] = []
    owners: list[Hashable] = []
    listed = _in_order(roles, names, "roles", "hyperedge")
    for name, row, given in zip(names, rows, listed, strict=True):
        if given is not None and isinstance(row, Set) and len(row) > 1:
            raise TypeError(f"hyperedge {brief(name)} is a set, so its roles have no order")
        argument = f"roles of hyperedge {brief(name)}"
        flat += [None] * len(row) if given is None else _in_order(given, row, argument, "vertex")
        owners += [name] * len(row)
    return canonical_all(flat, "a role in hyperedge", owners)
