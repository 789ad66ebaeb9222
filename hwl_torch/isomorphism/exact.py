"""Exact isomorphism. Labels, roles, and repeated and empty hyperedges all count."""

from collections.abc import Hashable
from itertools import count

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch, as_single, packed_of
from hwl_torch.data.left_out import warn_of_copies
from hwl_torch.data.packed import Packed, vertex_ids
from hwl_torch.data.types import HypergraphLike, Hypergraphs
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.coloring.stable import stable_colors
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.engine.matching import classes, ties
from hwl_torch.engine.matching.folding import Folded, fold
from hwl_torch.engine.refining.fingerprints import fingerprints
from hwl_torch.isomorphism import bliss
from hwl_torch.isomorphism.graphs import canonical_priority
from hwl_torch.support.checks import check_flag
from hwl_torch.support.devices import DeviceLike, resolve_device
from hwl_torch.support.progress import track

_SIFTING = Recipe(n_iter=2)  # this separates most hypergraphs, and the rest go on without them
# Where BLISS is installed, it takes over after so many rounds of individualizing, of so many whole
# levels each. It solves FEW incidences sooner than one round would, so those get a few levels only.
_MOST_ROUNDS, _MOST_LEVELS, FEW, _FEW_LEVELS = 12, 64, 2**14, 5


def on_device(packed: Packed, device: DeviceLike) -> tuple[Structure, Tensor, Backend]:
    """The structure, the keys of its labels, and the back end."""
    chosen = resolve_device(device, packed.structure.device, packed.structure.size)
    structure = packed.structure.without_attributes().to(chosen)
    return structure, packed.labels.keys().to(chosen), choose_backend(chosen)


class _Search:
    """Merges the copies among folded hypergraphs: by colors, by individualizing, then by BLISS.

    Each way offers a numbering of the vertices, and only hypergraphs that it makes equal merge.
    """

    def __init__(self, folded: Folded, backend: Backend) -> None:
        structure, self._backend = folded.structure, backend
        self._has_solver = bliss.is_installed()
        self._most_levels = _MOST_LEVELS if self._has_solver else None
        recipe = Recipe(n_iter=_FEW_LEVELS if self._is_for_solver(structure) else None)
        colors = stable_colors(structure, folded.label_keys, recipe, backend, self._most_levels)
        self._wl_class = classes.by_colors(structure, *colors, backend).color
        self.leader = ops.arange(len(structure), self._wl_class)  # a proven copy, or itself
        self.number = self.leader[:0]  # the numbering that was tried last
        if len(ops.in_company(self._wl_class)):
            colored = ties.with_colors(structure, *colors)
            if len(rows := self._merge_by_individualizing(colored)):
                self._merge_by_solver(structure, colored, rows)

    def _is_for_solver(self, structure: Structure) -> bool:
        return self._has_solver and len(structure.members.index) <= FEW

    def _merge(self, structure: Structure, rows: Tensor, priority: Tensor | None) -> Tensor:
        """Those of the rows, by position, that may still be copies of each other afterwards."""
        assert priority is not None
        self.number = classes.numbering(structure, priority)
        same = classes.identical(structure, self.number, self._backend)
        self.leader = self.leader.scatter(0, rows, ops.take(rows, ops.take(same.first, same.color)))
        self.leader = ops.take(self.leader, self.leader)
        first = same.first.sort().values
        return ops.take(first, ops.in_company(ops.take(self._wl_class, ops.take(rows, first))))

    def _merge_by_individualizing(self, colored: Structure) -> Tensor:
        """The rows that are left. The first round only settles what has no ties."""
        rows = ops.arange(len(colored), self.leader)
        for done in track(count(), "Matching"):
            left = self._merge(colored, rows, colored.vertex_label)
            rows = ops.take(rows, left)
            if len(rows) == 0 or (self._has_solver and done == _MOST_ROUNDS):
                break
            colored = _rows_of(colored, left)
            if self._is_for_solver(colored):
                break
            if (refined := ties.broken(colored, self._backend, self._most_levels)) is None:
                break
            colored = refined
        return rows

    def _merge_by_solver(self, structure: Structure, colored: Structure, rows: Tensor) -> None:
        try:
            bliss.package("Deciding a pair that refinement cannot settle")
        except ImportError as error:
            advice = "Or group by WL alone, with hwl classes --wl-only or exact=False"
            raise ImportError(f"{error}. {advice}") from error.__cause__
        structure, colored = _rows_of(structure, rows), _rows_of(colored, rows)
        assert colored.vertex_label is not None and colored.edge_label is not None
        every = ops.arange(len(rows), rows)
        priority = canonical_priority(structure, colored.vertex_label, colored.edge_label, every)
        self._merge(structure, rows, priority)


def _shows_no_list(*inputs: object) -> bool:
    """A dataset or a batch lists what it left out, and a command reports that."""
    return not any(hasattr(each, "__packed__") for each in inputs)


def _rows_of(structure: Structure, ascending: Tensor) -> Structure:
    return structure if len(ascending) == len(structure) else structure.select(ascending)


def isomorphism_classes(
    X: Hypergraphs, exact: bool = True, *, device: DeviceLike = "auto"
) -> np.ndarray:
    """Group the hypergraphs that are copies of each other.

    Parameters
    ----------
    X : hypergraphs
        The hypergraphs.
    exact : bool, default=True
        Whether a class means isomorphic, which may need the ``exact`` extra. If False, it means
        that no number of WL levels tells its members apart.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Returns
    -------
    ndarray of shape (len(X),)
        The class of each. Classes are numbered from 0 as they first appear.

    Examples
    --------
    >>> isomorphism_classes([[[0, 1], [1, 2]], [[0, 1, 2]], [["a", "b"], ["a", "c"]]])
    array([0, 1, 0])
    """
    exact, packed = check_flag("exact", exact), packed_of(as_batch(X))
    structure, keys, backend = on_device(packed, device)
    # Copies have equal fingerprints, and a collision only keeps more for the exact steps.
    prints = fingerprints(structure, keys, _SIFTING, backend, seed=0)
    rows = ops.in_company(backend.arrays.group(prints, ordered=False).color.long())
    rest = _rows_of(structure, rows)
    if exact:
        found = _Search(fold(rest, keys, backend), backend).leader
    else:
        colors = stable_colors(rest, keys, Recipe(n_iter=None), backend)
        found = classes.by_colors(rest, *colors, backend).color
    ids = ops.arange(len(structure), rows).scatter(0, rows, found + len(structure))
    class_ids = ops.by_first_appearance(ids).cpu().numpy()
    if class_ids.max(initial=-1) + 1 < len(class_ids):
        warn_of_copies(packed.left_out, of_repeats=_shows_no_list(X))
    return class_ids


def sifting_prints(batch: HypergraphBatch, device: DeviceLike) -> np.ndarray:
    """Equal for the members of a class, in whichever batches they are."""
    structure, keys, backend = on_device(packed_of(batch), device)
    return fingerprints(structure, keys, Recipe(), backend, seed=0).cpu().numpy()


def find_isomorphism(
    a: HypergraphLike, b: HypergraphLike, *, device: DeviceLike = "auto"
) -> dict[Hashable, Hashable] | None:
    """Find a renaming of the vertices that turns one hypergraph into another.

    Parameters
    ----------
    a : hypergraph
        The first hypergraph.
    b : hypergraph
        The second hypergraph.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Returns
    -------
    dict or None
        A verified map from the vertex ids of `a` to those of `b`, or None if there is none.

    Raises
    ------
    ImportError
        If refinement cannot settle the pair, and the ``exact`` extra is not installed.

    Examples
    --------
    >>> find_isomorphism([[0, 1, 2], [2], [1, 2]], [["x"], ["x", "y"], ["x", "y", "z"]])
    {0: 'z', 1: 'y', 2: 'x'}
    """
    sides = [as_single(a, "a"), as_single(b, "b")]
    pair = packed_of(as_batch(sides))
    structure, keys, backend = on_device(pair, device)
    sizes = structure.vertex_ptr.diff(), structure.edge_ptr.diff(), structure.incidence_counts()
    if not torch.equal(*torch.stack(sizes, dim=1)):
        return None
    folded = fold(structure, keys, backend)
    search = _Search(folded, backend)
    if int(search.leader[1]) != 0:
        return None
    warn_of_copies(*(packed_of(side).left_out for side in sides), of_repeats=_shows_no_list(a, b))
    number = classes.numbering(structure, ops.take(search.number, folded.vertex_of))
    (ids_a, ids_b), (in_a, in_b) = (
        np.split(vertex_ids(pair), 2),
        np.split(number.cpu().numpy(), 2),
    )
    return dict(zip(ids_a.tolist(), ids_b[np.argsort(in_b)[in_a]].tolist(), strict=True))


def is_isomorphic(a: HypergraphLike, b: HypergraphLike, *, device: DeviceLike = "auto") -> bool:
    """Decide exactly whether two hypergraphs are the same but for their vertices' names.

    Parameters
    ----------
    a : hypergraph
        The first hypergraph.
    b : hypergraph
        The second hypergraph.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Returns
    -------
    bool
        Whether they are isomorphic. Unlike that of `wl_test`, either answer is certain.

    Raises
    ------
    ImportError
        If refinement cannot settle the pair, and the ``exact`` extra is not installed.

    Examples
    --------
    >>> is_isomorphic([[0, 1, 2], [2, 3]], [["a", "b"], ["b", "c", "d"]])
    True
    """
    return find_isomorphism(a, b, device=device) is not None
