"""Hypergraphs with their targets and names."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, parts_of, select_rows
from hwl_torch.data.egos import labels_as_classes
from hwl_torch.data.packed import Packed, vertex_ids
from hwl_torch.data.targets import as_plain, encode_targets, has_target
from hwl_torch.support.pickling import opened, stamped

# The classes and names of each batch that was sliced from a dataset, which cannot hold them itself.
_PICKED: WeakKeyDictionary[HypergraphBatch, tuple[Any, Any]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Hypergraphs, and what their file says of them.

    Attributes
    ----------
    hypergraphs : HypergraphBatch
    targets : ndarray or None
        The class of each hypergraph. If some have several, a (len, len(classes)) matrix of 0 and 1.
        Or real values, as floats. A missing one is None among classes, and NaN elsewhere.
    classes : tuple or None
        The distinct classes, sorted. None for real values.
    names : tuple of str or None
        From file names, or from a table's `hypergraph` column.
    """

    hypergraphs: HypergraphBatch
    targets: np.ndarray | None = None
    classes: tuple[Hashable, ...] | None = None
    names: tuple[str, ...] | None = None
    _num_merged: int = 0  # repeated hyperedges that reading merged
    _format: str | None = None
    _notes: tuple[str, ...] = ()  # what reading left out, or had to decide

    def __packed__(self) -> Packed:
        return parts_of(self.hypergraphs)

    def __len__(self) -> int:
        return len(self.hypergraphs)

    def __getitem__(self, i: Any) -> Any:
        """The pair (hypergraph, target), or the hypergraph alone, as `DataLoader` wants.

        A slice gives a batch and its targets. `select` gives a `Dataset`.
        """
        item = self.hypergraphs[i]
        if isinstance(item, HypergraphBatch):
            _PICKED[item] = self.classes, self._names_at(i)
        return item if self.targets is None else (item, self.targets[i])

    @property
    def class_indices(self) -> np.ndarray:
        """The position of each target in `classes`, as `cross_entropy` wants it; -1 for none."""
        if self.targets is None or self.classes is None:
            raise ValueError("the dataset has no classes")
        if self.targets.ndim > 1:
            raise ValueError("some hypergraphs have several classes: use the 0/1 matrix `targets`")
        position = {name: i for i, name in enumerate(self.classes)}
        return np.array([position.get(name, -1) for name in self.targets.tolist()], np.int64)

    def select(self, indices: Any) -> "Dataset":
        """These hypergraphs, by a slice, indices or a mask, with their targets and names."""
        rows = np.atleast_1d(np.asarray(select_rows(indices, len(self))))
        targets = None if self.targets is None else self.targets[rows]
        names = self._names_at(rows)
        return replace(self, hypergraphs=self.hypergraphs[rows], targets=targets, names=names)

    def _names_at(self, indices: Any) -> tuple[str, ...] | None:
        rows = np.asarray(select_rows(indices, len(self))).tolist()
        return self.names and tuple(map(self.names.__getitem__, rows))

    def egos(
        self, radius: int = 1, *, labels_as_targets: bool = False, mark_center: bool = False
    ) -> "Dataset":
        """A hypergraph for each vertex, named by its id. See `HypergraphBatch.egos`.

        With `labels_as_targets`, each vertex's label is its class, and no vertex keeps a label.
        """
        batch, targets, classes = self.hypergraphs, None, None
        names = list(map(str, vertex_ids(parts_of(batch)).tolist()))
        if len(batch) > 1:
            owners = map((self.names or range(len(batch))).__getitem__, batch.batch.tolist())
            names = list(map("{}:{}".format, owners, names))
        if labels_as_targets:
            targets, classes = encode_targets(labels_as_classes(parts_of(batch)))
            batch = batch.without_labels(edges=False)
        egos = batch.egos(radius, mark_center=mark_center)
        return replace(self, hypergraphs=egos, targets=targets, classes=classes, names=tuple(names))

    def individualized(self, n_iter: int = 4, **options: Any) -> "Dataset":
        """With its targets and names. See `HypergraphBatch.individualized`."""
        return replace(self, hypergraphs=self.hypergraphs.individualized(n_iter, **options))

    def summary(self) -> dict[str, Any]:
        """What `hwl info` prints: how the input was read, sizes, labels, repeats and classes."""
        batch, structure = self.hypergraphs, parts_of(self.hypergraphs).structure
        multi_label = (
            self.classes is not None and self.targets is not None and self.targets.ndim > 1
        )
        targets = plain_targets(self) or []
        counts = Counter(
            c for row in targets for c in ((row or ()) if multi_label else [row]) if self.classes
        )
        is_real = self.targets is not None and self.classes is None

        attributes = structure.vertex_attributes, structure.edge_attributes

        def width(attributes: Tensor | None) -> int:
            return 0 if attributes is None else attributes.shape[1]

        def distinct(codes: Tensor | None) -> int:
            return 0 if codes is None else int((codes.cpu().unique() > 0).sum())

        return {
            "format": self._format,
            "notes": list(self._notes),
            "hypergraphs": len(batch),
            "vertices": batch.num_vertices,
            "edges": batch.num_edges,
            "incidences": batch.num_incidences,
            "vertices_each": _spread(structure.vertex_ptr.diff()),
            "edges_each": _spread(structure.edge_ptr.diff()),
            "edge_size": _spread(structure.members.sizes()),
            "isolated_vertices": int((structure.memberships.sizes() == 0).sum()),
            "empty_edges": int((structure.members.sizes() == 0).sum()),
            "repeated_edges": batch.num_edges - batch.merge_duplicates().num_edges,
            "merged_edges": self._num_merged,
            "vertex_labels": distinct(structure.vertex_label),
            "edge_labels": distinct(structure.edge_label),
            "roles": distinct(structure.members.data),
            "vertex_attributes": width(structure.vertex_attributes),
            "edge_attributes": width(structure.edge_attributes),
            "multi_label": multi_label,
            "classes": {str(name): counts[name] for name in self.classes or ()},
            "real_targets": _spread(self.targets) if is_real else None,
            "without_target": 0 if self.targets is None else int((~has_target(self.targets)).sum()),
            "attribute_names": list(structure.attribute_names),
            "missing_attributes": sum(int(a.isnan().sum()) for a in attributes if a is not None),
        }

    def __repr__(self) -> str:
        targets = "no targets" if self.targets is None else "real targets"
        targets = targets if self.classes is None else f"{len(self.classes)} classes"
        batch = self.hypergraphs
        return (
            f"Dataset({len(batch)} hypergraphs, {batch.num_vertices} vertices, "
            f"{batch.num_edges} hyperedges, {targets})"
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamped({name.removeprefix("_"): value for name, value in vars(self).items()})

    def __setstate__(self, state: Any) -> None:
        hidden = ("num_merged", "format", "notes")
        vars(self).update({"_" * (k in hidden) + k: v for k, v in opened(state)[1].items()})


def whole_dataset(X: Any) -> Dataset | None:
    """`X` if it is a dataset, or the dataset of a slice of one."""
    if isinstance(X, Dataset):
        return X
    batch, targets = X if type(X) is tuple and len(X) == 2 else (X, None)
    if not isinstance(batch, HypergraphBatch) or batch not in _PICKED:
        return None
    classes, names = _PICKED[batch]
    if targets is None:
        return Dataset(batch, names=names)
    return Dataset(batch, targets, classes, names) if isinstance(targets, np.ndarray) else None


def notes_of(X: Any) -> tuple[str, ...]:
    """What reading left out or decided, if `X` was read."""
    return X._notes if isinstance(X, Dataset) else ()


def _spread(values: Any) -> dict[str, float] | None:
    array = values.cpu().numpy() if isinstance(values, Tensor) else values
    array = array[array == array]
    if array.size == 0:
        return None
    return {"min": array.min().item(), "mean": float(array.mean()), "max": array.max().item()}


def plain_targets(dataset: Dataset) -> list[Any] | None:
    """For each hypergraph, its class or value, the list of them, or None."""
    return None if dataset.targets is None else as_plain(dataset.targets, dataset.classes)
