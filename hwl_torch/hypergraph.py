"""One hypergraph, in Python values."""

from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from itertools import accumulate, chain, count, pairwise
from operator import itemgetter
from typing import Any, Self

from hwl_torch._checks import brief, check_int
from hwl_torch._labels import canonical_all
from hwl_torch.engine.ops import MAX_ELEMENTS

_COLLECTIONS = {list, tuple, set, frozenset}
Labels = tuple[Hashable, ...] | None


class Hypergraph:
    """An immutable hypergraph. Isolated vertices and empty or repeated hyperedges all count.

    Parameters
    ----------
    edges : iterable of iterables, or mapping of them
        The vertex ids of each hyperedge. Ids are any hashables.
    num_vertices : int, optional
        The vertices are then ``0..num_vertices - 1``.
    vertices : iterable, optional
        The vertex ids, in order. With neither, the vertices are those that `edges` names:
        sorted if they are all ints, and otherwise in order of first appearance.
    vertex_labels : mapping or sequence, optional
        By id, or in the order that `num_vertices` or `vertices` gives.
    edge_labels : mapping or sequence, optional
    roles : iterable of iterables, optional
        A role for each entry of `edges`, such as "head" or "tail".

    Examples
    --------
    >>> h = Hypergraph([["a", "b", "c"], ["c", "d"]], vertex_labels={"a": "start"})
    >>> h.num_vertices, h.edges
    (4, (('a', 'b', 'c'), ('c', 'd')))
    """

    __slots__ = ("_edge_labels", "_members", "_roles", "_sizes", "_vertex_labels", "_vertices")

    _vertices: Sequence[Hashable]  # a range where the ids are 0..n-1
    _sizes: "array[int]"  # of each hyperedge as it was given, repeats included
    _members: "array[int]"  # positions in _vertices
    _roles: Labels
    _vertex_labels: Labels
    _edge_labels: Labels

    def __init__(
        self,
        edges: Iterable[Iterable[Hashable]] | Mapping[Any, Iterable[Hashable]],
        num_vertices: int | None = None,
        *,
        vertices: Iterable[Hashable] | None = None,
        vertex_labels: Mapping[Any, Any] | Iterable[Any] | None = None,
        edge_labels: Mapping[Any, Any] | Iterable[Any] | None = None,
        roles: Iterable[Iterable[Any]] | Mapping[Any, Iterable[Any]] | None = None,
    ) -> None:
        names, rows = _rows(edges)
        flat = list(chain.from_iterable(rows))
        self._sizes = array("q", list(map(len, rows)))
        try:
            self._vertices, self._members = _number(flat, num_vertices, vertices)
        except _UnknownVertex as unknown:
            raise unknown.explain(names, rows) from None
        explicit = num_vertices is not None or vertices is not None
        if vertex_labels is not None and not explicit and not hasattr(vertex_labels, "keys"):
            raise ValueError(
                "vertex_labels in a sequence need an order: pass num_vertices or vertices, "
                "or give the labels as a mapping by vertex id"
            )
        self._vertex_labels = _labels(vertex_labels, self._vertices, "vertex")
        self._edge_labels = _labels(edge_labels, names, "edge")
        self._roles = None if roles is None else _flat_roles(roles, names, rows)

    @classmethod
    def _unchecked(cls, **fields: Any) -> Self:
        self = cls.__new__(cls)
        for name, value in fields.items():
            setattr(self, f"_{name}", value)
        return self

    @classmethod
    def _from_flat(cls, ids: list[Hashable], sizes: "array[int]") -> Self:
        self = cls([ids])
        self._sizes = sizes
        return self

    @property
    def num_vertices(self) -> int:
        return len(self._vertices)

    @property
    def num_edges(self) -> int:
        return len(self._sizes)

    @property
    def vertices(self) -> tuple[Hashable, ...]:
        return tuple(self._vertices)

    @property
    def edges(self) -> tuple[tuple[Hashable, ...], ...]:
        """The ids in each hyperedge, in the order of `vertices`."""
        return tuple(tuple(self._vertices[v] for v, _ in edge) for edge in self._incidences())

    @property
    def roles(self) -> tuple[tuple[Hashable, ...], ...] | None:
        """In the shape of `edges`, or None if no incidence has a role."""
        if self._roles is None:
            return None
        return tuple(tuple(role for _, role in edge) for edge in self._incidences())

    @property
    def vertex_labels(self) -> Labels:
        """In the order of `vertices`, or None if no vertex has a label."""
        return self._vertex_labels

    @property
    def edge_labels(self) -> Labels:
        return self._edge_labels

    def _incidences(self) -> tuple[tuple[tuple[int, Hashable], ...], ...]:
        """The distinct (position, role) pairs of each hyperedge, in a fixed order."""
        roles = self._roles or [None] * len(self._members)
        pairs = list(zip(self._members, roles, strict=True))
        return tuple(
            tuple(sorted(set(pairs[start:stop]), key=lambda pair: (pair[0], repr(pair[1]))))
            for start, stop in pairwise(accumulate(self._sizes, initial=0))
        )

    def merge_duplicates(self) -> "Hypergraph":
        """Keep the first of the hyperedges that have the same vertices, roles and label."""
        from hwl_torch.batch import HypergraphBatch

        return HypergraphBatch.from_list([self]).merge_duplicates()[0]

    def clique_expansion(self) -> "Hypergraph":
        """The simple graph that joins vertices which share a hyperedge. Vertex labels stay."""
        from hwl_torch.batch import HypergraphBatch

        return HypergraphBatch.from_list([self]).clique_expansion()[0]

    def _identity(self) -> tuple[Any, ...]:
        return self.vertices, self._incidences(), self._vertex_labels, self._edge_labels

    def __eq__(self, other: object) -> bool:
        """The same ids, hyperedges and labels in the same order. See also `is_isomorphic`."""
        if not isinstance(other, Hypergraph):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"Hypergraph(num_vertices={self.num_vertices}, num_edges={self.num_edges})"


def is_collection(value: Any) -> bool:
    """Whether `value` can be a hyperedge. Strings are ids."""
    if isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0:
        return False
    return isinstance(value, Iterable)


def refuse_matrix(value: Any) -> None:
    if len(getattr(value, "shape", ())) >= 2:
        raise TypeError(
            f"a {type(value).__name__} of shape {tuple(value.shape)} is ambiguous: use "
            "hwl_torch.io.from_incidence_matrix or from_dataframe, or .tolist() if its rows "
            "are hyperedges"
        )


def _listed(values: Any) -> list[Any]:
    return values.tolist() if hasattr(values, "tolist") else list(values)


def _rows(edges: Any) -> tuple[Sequence[Hashable], list[Any]]:
    """The name and the sized collection of each hyperedge."""
    if type(edges) not in _COLLECTIONS:
        refuse_matrix(edges)
        if not is_collection(edges):
            raise TypeError(f"edges must be a collection of hyperedges, not {brief(edges)}")
        if type(edges).__module__.startswith("networkx") and callable(edges):
            edges = list(edges())  # G.edges maps edges to attributes; G.edges() gives the pairs
    by_name = isinstance(edges, Mapping)
    rows = list(edges.values() if by_name else edges)
    names = list(edges) if by_name else range(len(rows))
    if not set(map(type, rows)) <= _COLLECTIONS:
        for i, row in enumerate(rows):
            if not is_collection(row):
                raise TypeError(
                    f"hyperedge {brief(names[i])} must be a collection of vertex ids, "
                    f"not {brief(row)}"
                )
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
    """A tensor hashes by identity, and NaN does not equal itself."""
    try:
        hash(value)
        return not type(value).__module__.startswith("torch") and bool(value == value)
    except TypeError:
        return False


def _number(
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


def _in_order(values: Any, names: Sequence[Hashable], argument: str, item: str) -> list[Any]:
    """One value for each name, from a mapping or a sequence."""
    if hasattr(values, "keys"):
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
    item = "vertex" if kind == "vertex" else "hyperedge"
    listed = _in_order(values, names, f"{kind}_labels", item)
    if getattr(values, "ndim", 1) == 2:
        listed = list(map(tuple, listed))
    return canonical_all(listed, f"the label of {item}", names)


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
