"""Hypergraphs with their targets and names."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from operator import is_
from typing import Any

import numpy as np
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, leaving_out, packed_of, select_rows, with_origin
from hwl_torch.data.egos import labels_as_classes
from hwl_torch.data.left_out import COORDINATES, SOME_STEREO, LeftOut, counted, for_report
from hwl_torch.data.origin import Origin
from hwl_torch.data.packed import Packed, first_edges, vertex_ids
from hwl_torch.data.reading import Egos, Individualize, Reading, Step
from hwl_torch.data.schema import attribute_widths
from hwl_torch.data.targets import Targets
from hwl_torch.support.pickling import opened, stamped

_OLD_MOLECULE_NOTE = re.compile(r"molecules that differ only .*?(?:of ([\d,]+) molecules, .*)?")


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """A batch of hypergraphs, with their targets and names.

    `read` returns one. An int picks the pair (hypergraph, target), so it can go straight into a
    ``DataLoader``. A slice gives a batch and its targets, and `select` gives a smaller dataset.

    Parameters
    ----------
    hypergraphs : HypergraphBatch
        The hypergraphs. A slice of another dataset brings its names and weights, unless others are
        given.
    targets : ndarray of shape (N,) or (N, k), optional
        What is to be predicted: a class for each hypergraph, a 0/1 matrix by `classes` if some have
        several, or real values as floats. A missing one is None among classes, and NaN elsewhere.
    classes : tuple, optional
        The distinct classes, sorted. None for real values.
    names : tuple of str, optional
        The name of each hypergraph, from its file or from a table's ``hypergraph`` column.
    sample_weight : ndarray of shape (N,), optional
        How much each hypergraph counts in training.

    Examples
    --------
    >>> from hwl_torch import generators
    >>> dataset = generators.rhg(20, ["flower", "wheel"])
    >>> len(dataset), dataset.classes
    (20, ('flower', 'wheel'))
    """

    hypergraphs: HypergraphBatch
    targets: np.ndarray | None = None
    classes: tuple[Hashable, ...] | None = None
    names: tuple[str, ...] | None = None
    _num_merged: int = 0  # repeated hyperedges that reading merged
    _format: str | None = None
    _notes: tuple[str, ...] = ()  # what reading had to decide
    sample_weight: np.ndarray | None = None
    _reading: Reading | None = None  # how it was read and prepared, if that is known
    # These two hold until its items change.
    _rows: np.ndarray | None = None  # each item's row in its input, if some rows were skipped
    _records: Any = None  # those rows as they were, if the reading asked for them

    def __post_init__(self) -> None:
        """What a slice brings moves into the fields, so that it stands in one place."""
        if (origin := _origin_of(self.hypergraphs)) is None:
            return
        vars(self).update(
            hypergraphs=with_origin(self.hypergraphs, None),
            names=origin.names if self.names is None else self.names,
            _reading=self._reading or origin.reading,
        )
        if self.sample_weight is None:
            vars(self).update(sample_weight=origin.sample_weight)

    def __packed__(self) -> Packed:
        return packed_of(self.hypergraphs)

    def __len__(self) -> int:
        return len(self.hypergraphs)

    def __getitem__(self, i: Any) -> Any:
        """The pair (hypergraph, target), or the hypergraph alone, as `DataLoader` wants.

        A slice gives a batch and its targets. `select` gives a `Dataset`.
        """
        if _is_fold(i):
            return Fold.of(self.select(i[0]))
        item = described_batch(self)[i]
        return item if self.targets is None else (item, self.targets[i])

    @property
    def shape(self) -> tuple[int]:
        """The tuple ``(len(self),)``. With it, scikit-learn's folds keep the names and weights."""
        return (len(self),)

    @property
    def left_out(self) -> list[str]:
        """A list of what the input held and was not read. ``hwl info`` shows it."""
        return self.hypergraphs.left_out

    @property
    def class_indices(self) -> np.ndarray:
        """The position of each target in `classes`, for ``cross_entropy``. A missing one is -1."""
        if self.targets is None or self.classes is None:
            raise ValueError("the dataset has no classes")
        if self.targets.ndim > 1:
            raise ValueError("some hypergraphs have several classes: use the 0/1 matrix `targets`")
        position = {name: i for i, name in enumerate(self.classes)}
        return np.array([position.get(name, -1) for name in self.targets.tolist()], np.int64)

    def select(self, indices: Any) -> "Dataset":
        """Take some of the items, with their targets and names.

        Parameters
        ----------
        indices : slice, array of int or array of bool
            The items to take.

        Returns
        -------
        Dataset
            Those items, in that order.
        """
        rows = np.atleast_1d(np.asarray(select_rows(indices, len(self))))
        targets = None if self.targets is None else self.targets[rows]
        batch = described_batch(self)[rows]
        stale: dict[str, Any] = dict.fromkeys(["names", "sample_weight", "_rows", "_records"])
        return replace(self, hypergraphs=batch, targets=targets, **stale)

    def _after(self, step: Step, **changes: Any) -> "Dataset":
        reading = (self._reading or Reading()).then(step)
        return replace(self, _reading=reading, _records=None, **changes)

    def egos(
        self, radius: int = 1, *, labels_as_targets: bool = False, mark_center: bool = False
    ) -> "Dataset":
        """Make a dataset with one hypergraph for each vertex, which holds its surroundings.

        See `HypergraphBatch.egos`.

        Parameters
        ----------
        radius : int, default=1
            How many times to go from the vertices reached so far to their hyperedges and those
            hyperedges' vertices.
        labels_as_targets : bool, default=False
            Whether each vertex's label becomes its class. No vertex then keeps a label.
        mark_center : bool, default=False
            Whether to change the central vertex's label to ``("center", its own label)``.

        Returns
        -------
        Dataset
            One item for each vertex, named by its id.
        """
        batch, targets = self.hypergraphs, None
        names = list(map(str, vertex_ids(packed_of(batch)).tolist()))
        if len(batch) > 1:
            owners = map((self.names or range(len(batch))).__getitem__, batch.batch.tolist())
            names = list(map("{}:{}".format, owners, names))
        if labels_as_targets:
            targets = Targets.from_rows(labels_as_classes(packed_of(batch)))
            batch = batch.without_labels(edges=False)
        egos = batch.egos(radius, mark_center=mark_center)
        step = Egos(int(radius), bool(labels_as_targets), bool(mark_center))
        fields = {
            "names": tuple(names),
            "sample_weight": None,
            "_rows": None,
            **target_fields(targets),
        }
        return self._after(step, hypergraphs=egos, **fields)

    def individualized(self, n_iter: int = 4, **options: Any) -> "Dataset":
        """Relabel the hypergraphs so that WL can tell more of them apart.

        Parameters
        ----------
        n_iter : int, default=4
            The number of refinements after each item is singled out.
        **options : dict
            The other options of `HypergraphBatch.individualized`.

        Returns
        -------
        Dataset
            With the same targets and names.
        """
        batch = self.hypergraphs.individualized(n_iter, **options)
        return self._after(Individualize(int(n_iter)), hypergraphs=batch)

    def summary(self) -> dict[str, Any]:
        """Describe the dataset, as ``hwl info`` does.

        Returns
        -------
        dict
            How the input was read, its first hyperedges, and its sizes, labels and classes.
        """
        batch, structure = self.hypergraphs, packed_of(self.hypergraphs).structure
        targets, widths = targets_of(self), attribute_widths(batch)
        multi_label = targets is not None and targets.is_multi_label
        known = [] if targets is None else [t for t in targets.to_plain() if t is not None]
        counts = Counter(
            chain.from_iterable(known) if multi_label else known if self.classes else ()
        )
        attributes = structure.vertex_attributes, structure.edge_attributes

        def distinct(codes: Tensor | None) -> int:
            return 0 if codes is None else int((codes.cpu().unique() > 0).sum())

        return {
            "format": self._format,
            "notes": [*self._notes, *(f"left out {what}" for what in self.left_out)],
            "left_out": self.left_out,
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
            "vertex_attributes": widths[0],
            "edge_attributes": widths[1],
            "multi_label": multi_label,
            "classes": {str(name): counts[name] for name in self.classes or ()},
            "real_targets": _spread(targets.values)
            if targets and targets.classes is None
            else None,
            "without_target": 0 if targets is None else len(self) - len(known),
            "attribute_names": list(structure.attribute_names),
            "first_edges": first_edges(packed_of(batch)),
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
        state = {name.removeprefix("_"): value for name, value in vars(self).items()}
        state.pop("records", None)
        return stamped(state | {"reading": self._reading and self._reading.to_json()})

    def __setstate__(self, state: Any) -> None:
        fields = opened(state)[1]
        if (reading := fields.pop("reading", None)) is not None:
            fields["_reading"] = Reading.from_json(reading)
        for name in fields.keys() & {"num_merged", "format", "notes", "rows"}:
            fields[f"_{name}"] = fields.pop(name)
        vars(self).update(fields)
        for note in self._notes:  # a pickle without a list of what was left out has this instead
            if found := _OLD_MOLECULE_NOTE.fullmatch(note):
                entries = counted(SOME_STEREO, int((found[1] or "0").replace(",", "")))
                batch = leaving_out(self.hypergraphs, (*entries, LeftOut(COORDINATES)))
                notes = tuple(each for each in self._notes if each != note)
                vars(self).update(hypergraphs=batch, _notes=notes)


class Fold(list[Any]):
    """The list of items that scikit-learn takes from a dataset.

    It stands for the dataset of those items, with their names and weights, until it is changed.
    """

    _dataset: Dataset
    _items: tuple[Any, ...] = ()

    @classmethod
    def of(cls, dataset: Dataset) -> "Fold":
        items = dataset.hypergraphs
        fold = cls(items if dataset.targets is None else zip(items, dataset.targets, strict=True))
        fold._dataset, fold._items = dataset, tuple(fold)
        return fold

    @property
    def dataset(self) -> Dataset | None:
        is_unchanged = 0 < len(self) == len(self._items) and all(map(is_, self, self._items))
        return self._dataset if is_unchanged else None

    @property
    def shape(self) -> tuple[int]:
        return (len(self),)

    def __getitem__(self, i: Any) -> Any:
        if not _is_fold(i):
            return super().__getitem__(i)
        if (dataset := self.dataset) is not None:
            return dataset[i]
        return [self[row] for row in np.arange(len(self))[i[0]]]


def _is_fold(key: Any) -> bool:
    """scikit-learn indexes whatever has a shape as ``X[rows, ...]``."""
    return isinstance(key, tuple) and len(key) == 2 and key[1] is Ellipsis and np.ndim(key[0]) == 1


def described_batch(dataset: Dataset) -> HypergraphBatch:
    """Its hypergraphs, with all that it knows of them but their targets."""
    origin = Origin(dataset.classes, dataset.names, dataset.sample_weight, dataset._reading)
    return with_origin(dataset.hypergraphs, origin)


def _origin_of(value: Any) -> Origin | None:
    return packed_of(value).origin if isinstance(value, HypergraphBatch) else None


def whole_dataset(X: Any) -> Dataset | None:
    """`X` if it is a dataset, or the dataset of a slice of one."""
    if isinstance(X, Dataset):
        return X
    if isinstance(X, Fold):
        return X.dataset
    batch, targets = X if type(X) is tuple and len(X) == 2 else (X, None)
    if (origin := _origin_of(batch)) is None:
        return None
    if targets is None:
        return Dataset(batch)
    return Dataset(batch, targets, origin.classes) if isinstance(targets, np.ndarray) else None


def reading_of(X: Any) -> Reading | None:
    """How `X` was read and prepared, if it is a dataset that knows, or a slice of one."""
    dataset = whole_dataset(X)
    return None if dataset is None else dataset._reading


def left_out_of_copies(*inputs: Any) -> list[str]:
    """What a report of the copies among these datasets or batches has to add."""
    return for_report(each.__packed__().left_out for each in inputs)


def rows_of(dataset: Dataset) -> np.ndarray:
    """The position of each item among the rows or records of its input."""
    return np.arange(len(dataset)) if dataset._rows is None else dataset._rows


def records_of(dataset: Dataset) -> Any:
    return dataset._records


def _spread(values: Any) -> dict[str, float] | None:
    array = values.cpu().numpy() if isinstance(values, Tensor) else values
    array = array[array == array]
    if array.size == 0:
        return None
    return {"min": array.min().item(), "mean": float(array.mean()), "max": array.max().item()}


def targets_of(dataset: Dataset) -> Targets | None:
    if dataset.targets is None:
        return None
    return Targets.from_array(np.asarray(dataset.targets), dataset.classes)


def target_fields(targets: Targets | None) -> dict[str, Any]:
    """The arguments for a `Dataset`."""
    if targets is None:
        return {"targets": None, "classes": None}
    return {"targets": targets.to_array(), "classes": targets.classes}


def plain_targets(dataset: Dataset) -> list[Any] | None:
    """For each hypergraph, its class or value, the list of them, or None."""
    targets = targets_of(dataset)
    return None if targets is None else targets.to_plain()


def names_of(dataset: Dataset) -> Sequence[Any]:
    """Hypergraphs without names go by their positions."""
    return dataset.names or range(len(dataset))
