"""One hypergraph, in Python values."""

from collections.abc import Hashable, Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from hwl_torch.data import left_out, packed
from hwl_torch.data.flat import Flat, Labels, flatten
from hwl_torch.engine import transforms
from hwl_torch.support.pickling import opened, stamped


class Hypergraph:
    """One hypergraph, which cannot be changed.

    Isolated vertices, and empty or repeated hyperedges, are all kept and all count.

    Parameters
    ----------
    edges : iterable of iterables, or a mapping of them
        The vertex ids of each hyperedge. An id is any hashable value.
    num_vertices : int, optional
        With this, the vertices are 0 to ``num_vertices - 1``.
    vertices : iterable, optional
        The vertex ids, in order. With neither this nor `num_vertices`, the vertices are those that
        `edges` names: sorted if all are ints, and otherwise as they first appear.
    vertex_labels : mapping or sequence, optional
        A label for each vertex: by id, or in the order that `num_vertices` or `vertices` gives. A
        label is an int, a string, bytes or a tuple of these, and None is no label. Labels compare
        as in Python, so 2 equals 2.0 and differs from "2". NaN and fractions are refused.
    edge_labels : mapping or sequence, optional
        A label for each hyperedge.
    roles : iterable of iterables, optional
        A label for each entry of `edges`, such as "head" or "tail". A vertex is in a hyperedge at
        most once in each role.
    vertex_attributes : mapping or array-like, optional
        A real number or vector for each vertex, ordered like the labels. NaN or None is a missing
        value, and a data frame's columns give the values names.
    edge_attributes : mapping or array-like, optional
        The same for each hyperedge.

    Examples
    --------
    >>> h = Hypergraph([["a", "b", "c"], ["c", "d"]], vertex_labels={"a": "start"})
    >>> h.num_vertices, h.edges
    (4, (('a', 'b', 'c'), ('c', 'd')))
    """

    __slots__ = ("_flat",)

    def __init__(
        self,
        edges: Iterable[Iterable[Hashable]] | Mapping[Any, Iterable[Hashable]],
        num_vertices: int | None = None,
        *,
        vertices: Iterable[Hashable] | None = None,
        vertex_labels: Mapping[Any, Any] | Iterable[Any] | None = None,
        edge_labels: Mapping[Any, Any] | Iterable[Any] | None = None,
        roles: Iterable[Iterable[Any]] | Mapping[Any, Iterable[Any]] | None = None,
        vertex_attributes: Any = None,
        edge_attributes: Any = None,
    ) -> None:
        self._flat = flatten(
            edges,
            num_vertices,
            vertices,
            vertex_labels,
            edge_labels,
            roles,
            vertex_attributes,
            edge_attributes,
        )

    @property
    def num_vertices(self) -> int:
        """The number of vertices."""
        return len(self._flat.vertices)

    @property
    def num_edges(self) -> int:
        """The number of hyperedges."""
        return len(self._flat.sizes)

    @property
    def vertices(self) -> tuple[Hashable, ...]:
        """A tuple of the vertex ids."""
        return tuple(self._flat.vertices)

    @property
    def edges(self) -> tuple[tuple[Hashable, ...], ...]:
        """A tuple with the vertex ids of each hyperedge, which are in the order of `vertices`."""
        return tuple(tuple(self._flat.vertices[v] for v, _ in edge) for edge in self._incidences())

    @property
    def roles(self) -> tuple[tuple[Hashable, ...], ...] | None:
        """Tuples in the shape of `edges`, or None if no vertex has a role."""
        if self._flat.roles is None:
            return None
        return tuple(tuple(role for _, role in edge) for edge in self._incidences())

    @property
    def vertex_labels(self) -> Labels:
        """A tuple in the order of `vertices`, or None if no vertex has a label."""
        return self._flat.vertex_labels

    @property
    def edge_labels(self) -> Labels:
        """A tuple in the order of `edges`, or None if no hyperedge has a label."""
        return self._flat.edge_labels

    @property
    def vertex_attributes(self) -> np.ndarray | None:
        """A read-only array of shape (num_vertices, width), or None."""
        return self._flat.vertex_attributes

    @property
    def edge_attributes(self) -> np.ndarray | None:
        """A read-only array of shape (num_edges, width), or None."""
        return self._flat.edge_attributes

    @property
    def left_out(self) -> list[str]:
        """A list of what the input held and was not read. ``hwl info`` shows it."""
        sizes = np.array(self._flat.sizes), np.array(list(map(len, self._incidences())), int)
        return list(map(str, left_out.merge([self._flat.left_out, left_out.repeated(*sizes)])))

    def _incidences(self) -> tuple[tuple[tuple[int, Hashable], ...], ...]:
        """The distinct (position, role) pairs of each hyperedge, in a fixed order."""
        roles = self._flat.roles or [None] * len(self._flat.members)
        pairs = list(zip(self._flat.members, roles, strict=True))
        return tuple(
            tuple(sorted(set(pairs[start:stop]), key=lambda pair: (pair[0], repr(pair[1]))))
            for start, stop in pairwise(accumulate(self._flat.sizes, initial=0))
        )

    def merge_duplicates(self) -> "Hypergraph":
        """Keep only the first of any hyperedges with the same vertices, roles and label.

        Returns
        -------
        Hypergraph
            A new hypergraph.
        """
        return self._transformed(transforms.merge_duplicates)

    def clique_expansion(self) -> "Hypergraph":
        """Make the simple graph that joins any two vertices which share a hyperedge.

        Returns
        -------
        Hypergraph
            The graph, with the same vertex labels.
        """
        return self._transformed(transforms.clique_expansion)

    def _transformed(self, change: Any) -> "Hypergraph":
        alone = packed.pack([self._flat])
        return from_flat(packed.unpack(alone._replace(structure=change(alone.structure)), 0))

    def _identity(self) -> tuple[Any, ...]:
        return self.vertices, self._incidences(), self._flat.vertex_labels, self._flat.edge_labels

    def __eq__(self, other: object) -> bool:
        """The same ids, hyperedges and labels in the same order, and attributes if both have any.

        See also `is_isomorphic`.
        """
        if not isinstance(other, Hypergraph):
            return NotImplemented
        pairs = zip(self._flat[6:8], other._flat[6:8], strict=True)
        agree = all(
            a is None or b is None or np.array_equal(a, b, equal_nan=True) for a, b in pairs
        )
        return agree and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"Hypergraph(num_vertices={self.num_vertices}, num_edges={self.num_edges})"

    def __getstate__(self) -> dict[str, Any]:
        state = self._flat._asdict()
        entries = left_out.to_plain(state.pop("left_out"))
        return stamped(state | entries)

    def __setstate__(self, state: Any) -> None:
        fields = {name.removeprefix("_"): value for name, value in opened(state)[1].items()}
        self._flat = Flat(**fields)._replace(left_out=left_out.from_plain(fields)).checked()


def flat_of(hypergraph: Hypergraph) -> Flat:
    """The library's own way in."""
    return hypergraph._flat


def with_left_out(hypergraph: Hypergraph, entries: left_out.LeftOuts) -> Hypergraph:
    return from_flat(flat_of(hypergraph)._replace(left_out=entries))


def from_flat(flat: Flat) -> Hypergraph:
    hypergraph = Hypergraph.__new__(Hypergraph)
    hypergraph._flat = flat
    return hypergraph
