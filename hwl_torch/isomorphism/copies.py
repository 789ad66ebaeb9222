"""Copies within and between datasets."""

import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
import torch

from hwl_torch.data.batch import HypergraphBatch, as_batch, packed_of
from hwl_torch.data.dataset import (
    Dataset,
    described_batch,
    left_out_of_copies,
    plain_targets,
    rows_of,
    target_fields,
    targets_of,
    whole_dataset,
)
from hwl_torch.data.labels import LabelTable
from hwl_torch.data.schema import ROLE, Finding, Schema, one_sided
from hwl_torch.data.targets import Targets
from hwl_torch.data.types import Hypergraphs
from hwl_torch.exceptions import LeftOutWarning, MismatchWarning
from hwl_torch.isomorphism.exact import isomorphism_classes
from hwl_torch.support.checks import check_choice
from hwl_torch.support.choices import CONFLICTS
from hwl_torch.support.devices import DeviceLike
from hwl_torch.support.warn import warn


class Copies(NamedTuple):
    """The copies that `find_copies` found. Items are numbered through all the datasets.

    Attributes
    ----------
    class_ids : list of int
        The class of each item.
    groups : list of lists
        The classes that have several items, largest first.
    conflicts : list of lists
        The groups in which known targets differ.
    overlaps : list of dict
        For each dataset, how many of its items have a copy in each other dataset.
    names : list of str or None
        The name of each item.
    targets : list
        The target of each item, or None.
    datasets : list of Dataset
        The datasets.
    """

    class_ids: list[int]
    groups: list[list[int]]  # the classes of several items, the largest first
    conflicts: list[list[int]]  # those in which a target is known to differ
    overlaps: list[
        dict[str, Any]
    ]  # for each dataset, how many of its items have a copy in each other
    names: list[str] | None
    targets: list[Any]  # None for an item that has none
    datasets: list[Dataset]

    @property
    def left_out(self) -> list[str]:
        """For molecules, a list of what was not read, and so could not tell them apart."""
        return left_out_of_copies(*self.datasets)

    @property
    def doubts(self) -> list[str]:
        """A message for each kind of label that only some datasets have, which hides copies."""
        return [found.text for found in _one_sided(self.datasets) if ROLE not in found.kinds]

    def unique(self, conflicts: str = "first") -> Dataset:
        """Keep one item of each class: the first of those with the most known targets.

        Parameters
        ----------
        conflicts : {"first", "majority", "drop"}, default="first"
            Where the known targets of copies differ: keep the first, keep one that agrees with the
            majority, or keep none. A missing target differs from nothing.

        Returns
        -------
        Dataset
            The kept items of all the datasets.
        """
        kept = self._unique(conflicts).tolist()
        targets = target_fields(_targets_at(self.datasets, kept))
        names = tuple(str(i) if self.names is None else self.names[i] for i in kept)
        batch = HypergraphBatch.from_list(list(map(described_batch, self.datasets)))
        return Dataset(batch[kept], **targets, names=names)

    def unique_rows(self, conflicts: str = "first") -> list[np.ndarray]:
        """Find the positions of the items that `unique` keeps.

        Parameters
        ----------
        conflicts : {"first", "majority", "drop"}, default="first"
            Where the known targets of copies differ: keep the first, keep one that agrees with the
            majority, or keep none. A missing target differs from nothing.

        Returns
        -------
        list of ndarray
            The positions in each dataset. For a table of molecules they are its row numbers, even
            if some rows were skipped.
        """
        items = unique_items(self, conflicts)
        return [rows_of(dataset)[kept] for dataset, kept in zip(self.datasets, items, strict=True)]

    def _unique(self, conflicts: str) -> np.ndarray:
        check_choice("conflicts", conflicts, CONFLICTS)
        chosen = np.unique(self.class_ids, return_index=True)[1]
        table = _target_table(self.datasets)
        for group in self.groups:
            values = table[group]
            has_conflict, merit = _has_conflict(values), (values == values).sum(1)
            if has_conflict and conflicts == "majority":
                outvoted = (values == values) & (values != list(map(_commonest, values.T)))
                merit = np.where(
                    merit > 0, merit - outvoted.sum(1) * (values.shape[1] + 1), -np.inf
                )
            is_dropped = has_conflict and conflicts == "drop"
            chosen[self.class_ids[group[0]]] = -1 if is_dropped else group[int(merit.argmax())]
        return np.sort(chosen[chosen >= 0])

    def without_leaks(self) -> Dataset:
        """Drop from the last dataset the items that have a copy in another.

        Returns
        -------
        Dataset
            The other items, with their names.
        """
        test = self.datasets[-1]
        named = replace(test, names=test.names or tuple(map(str, range(len(test)))))
        return named.select(items_without_leaks(self))

    def rows_without_leaks(self) -> np.ndarray:
        """Find the positions of the items that `without_leaks` keeps.

        Returns
        -------
        ndarray
            The positions in the last dataset, numbered as in `unique_rows`.
        """
        return rows_of(self.datasets[-1])[items_without_leaks(self)]

    def differing_in_attributes(
        self, exact: bool = True, *, labels: bool = True, device: DeviceLike = "auto"
    ) -> list[list[int]]:
        """Find the groups that would fall apart if attributes counted.

        Parameters
        ----------
        exact : bool, default=True
            Whether a class means isomorphic, which may need the ``exact`` extra. If False, it means
            that no number of WL levels tells its members apart.
        labels : bool, default=True
            Whether labels count.
        device : str or torch.device, default="auto"
            Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

        Returns
        -------
        list of lists
            Some of `groups`.
        """
        with warnings.catch_warnings(
            action="ignore", category=LeftOutWarning
        ):  # only some have any
            batch = HypergraphBatch.from_list(self.datasets)
        if not self.groups or (batch.vertex_attributes is None and batch.edge_attributes is None):
            return []
        rows = list(chain.from_iterable(self.groups))
        batch = (batch if labels else batch.without_labels())[rows]
        ids = isomorphism_classes(_attributes_as_labels(batch), exact, device=device)
        finer = dict(zip(rows, ids.tolist(), strict=True))
        return [group for group in self.groups if len({finer[i] for i in group}) > 1]


def unique_items(copies: Copies, conflicts: str) -> list[np.ndarray]:
    """For each dataset, the items that `unique` keeps."""
    kept, bounds = copies._unique(conflicts), np.cumsum([0, *map(len, copies.datasets)])
    return [kept[(kept >= start) & (kept < stop)] - start for start, stop in pairwise(bounds)]


def items_without_leaks(copies: Copies) -> np.ndarray:
    ids = np.array(copies.class_ids)
    others, own = np.split(ids, [len(ids) - len(copies.datasets[-1])])
    return np.flatnonzero(~np.isin(own, others))


def num_targets_lost(copies: Copies, conflicts: str) -> int:
    """The targets that a kept item lacks, and one of its copies has."""
    table, kept = _target_table(copies.datasets), set(copies._unique(conflicts).tolist())
    pairs = ((group, i) for group in copies.groups for i in group if i in kept)
    return sum(
        int((np.isnan(table[i]) & ~np.isnan(table[group]).all(0)).sum()) for group, i in pairs
    )


def _target_table(datasets: list[Dataset]) -> np.ndarray:
    """(num_items, num_targets), with NaN for what is not known."""
    size, targets = sum(map(len, datasets)), targets_of(datasets[0])
    if len(datasets) > 1:
        rows = [row for dataset in datasets for row in _target_rows(dataset)]
        try:
            targets = Targets.from_rows(rows)
        except ValueError:  # the datasets have different numbers of them, so each row is one value
            targets = Targets.from_rows([row and [repr(row)] for row in rows])
    if targets is None:
        return np.full((size, 1), np.nan)
    return targets.values.reshape(size, -1).astype(np.promote_types(targets.values.dtype, "f"))


def _targets_at(datasets: list[Dataset], items: list[int]) -> Targets | None:
    """Several tasks stay a matrix, even if each of these items has just one class."""
    tasks = [each for each in map(targets_of, datasets) if each is not None and each.is_multi_label]
    if len(tasks) == len(datasets) and len({each.classes for each in tasks}) == 1:
        return Targets(np.concatenate([each.values for each in tasks])[items], tasks[0].classes)
    rows = [row for dataset in datasets for row in _target_rows(dataset)]
    return Targets.from_rows([rows[i] for i in items])


def _has_conflict(values: np.ndarray) -> bool:
    return bool((np.fmax.reduce(values) > np.fmin.reduce(values)).any())


def _commonest(column: np.ndarray) -> float:
    """Of the known values. A tie goes to the first."""
    votes = Counter(column[column == column].tolist())
    return votes.most_common(1)[0][0] if votes else np.nan


def _attributes_as_labels(batch: HypergraphBatch) -> HypergraphBatch:
    structure, labels, *_ = packed_of(batch.to("cpu"))
    codes: dict[str, Any] = {}
    size = len(labels)
    for kind in "vertex", "edge":
        values, label = (getattr(structure, f"{kind}_{f}") for f in ("attributes", "label"))
        if values is not None:
            # Adding 0 turns -0 into 0, and no attribute is infinite.
            bits = (values.double() + 0.0).nan_to_num(torch.inf).numpy().view(np.int64)
            rows = bits if label is None else np.column_stack([bits, label.numpy()])
            code = np.unique(rows, axis=0, return_inverse=True)[1].reshape(-1)
            codes[f"{kind}_label"], size = (
                torch.from_numpy(code),
                max(size, code.max(initial=0) + 1),
            )
    return HypergraphBatch(
        replace(structure.without_attributes(), **codes), LabelTable(range(size))
    )


def _one_sided(datasets: list[Dataset]) -> list[Finding]:
    return one_sided([Schema.of(d.hypergraphs) for d in datasets]) if len(datasets) > 1 else []


def _target_rows(dataset: Dataset) -> list[Any]:
    targets = targets_of(dataset)
    return [None] * len(dataset) if targets is None else targets.to_rows()


def find_copies(
    datasets: Mapping[str, Hypergraphs] | Hypergraphs,
    exact: bool = True,
    *,
    labels: bool = True,
    individualize: int | None = None,
    device: DeviceLike = "auto",
) -> Copies:
    """Find the copies within and between datasets, such as a training and a test set.

    Parameters
    ----------
    datasets : hypergraphs, or a mapping of str to hypergraphs
        One dataset, or several by name. Those with targets are checked for conflicts.
    exact : bool, default=True
        Whether a class means isomorphic, which may need the ``exact`` extra. If False, it means
        that no number of WL levels tells its members apart.
    labels : bool, default=True
        Whether labels count. If they do, it warns when only some datasets have any.
    individualize : int, optional
        The levels of `HypergraphBatch.individualized`, which sharpens classes that are not `exact`.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Returns
    -------
    Copies
        The groups of copies, with methods that give the datasets without them.

    Examples
    --------
    >>> copies = find_copies({"train": [[[0, 1]], [[0]]], "test": [[["a", "b"]]]})
    >>> copies.groups, copies.overlaps[1]["copies_in"]
    ([[0, 2]], {'train': 1})
    """
    if not isinstance(datasets, Mapping):
        datasets = {"input": datasets}
    parts = [_as_dataset(given) for given in datasets.values()]
    batch, named = as_batch(parts), dict(zip(datasets, parts, strict=True))

    def classes(labels: bool) -> np.ndarray:
        seen = batch if labels else batch.without_labels()
        if individualize is not None and not exact:
            seen = seen.individualized(individualize, device=device)
        return isomorphism_classes(seen, exact, device=device)

    ids = classes(labels)
    for found in _one_sided(parts):
        if ROLE in found.kinds:
            warn(
                MismatchWarning(
                    f"{found.text}, and a hypergraph with them is no copy of one without"
                )
            )
        elif labels:
            last = _overlaps(list(datasets), parts, classes(False))[-1]
            leaks = "{with_copy_elsewhere:,} of {hypergraphs:,} in {name}".format(**last)
            message = f"{found.text}, which hide copies. Without them, {leaks} have a copy"
            message += " in another input"
            warn(MismatchWarning(f"{message}: see --ignore-labels, or labels=False"))
    return copies_by_class(ids, named)


def copies_by_class(ids: np.ndarray, named: dict[str, Dataset]) -> Copies:
    """`ids` are numbered as they first appear."""
    parts, sizes = list(named.values()), np.bincount(ids)
    members = np.flatnonzero(sizes[ids] > 1)
    members = members[np.lexsort((ids[members], -sizes[ids[members]]))]
    bounds = [*np.flatnonzero(np.diff(ids[members], prepend=-1)).tolist(), len(members)]
    listed = members.tolist()
    groups = [listed[start:stop] for start, stop in pairwise(bounds)]
    overlaps = _overlaps(list(named), parts, ids)  # first, since it takes much scratch space
    table = _target_table(parts) if groups else np.zeros(0)
    conflicts = [group for group in groups if _has_conflict(table[group])]
    targets = [t for part in parts for t in plain_targets(part) or [None] * len(part)]
    return Copies(ids.tolist(), groups, conflicts, overlaps, _names(named), targets, parts)


def _as_dataset(X: Any) -> Dataset:
    return Dataset(as_batch(X, "keep")) if (whole := whole_dataset(X)) is None else whole


def _names(datasets: dict[str, Dataset]) -> list[str] | None:
    if len(datasets) == 1:
        names = next(iter(datasets.values())).names
        return None if names is None else list(names)
    return [
        title if len(part) == 1 else f"{title}:{name}"
        for title, part in datasets.items()
        for name in part.names or range(len(part))
    ]


def _overlaps(titles: list[str], parts: list[Dataset], ids: np.ndarray) -> list[dict[str, Any]]:
    """Only the datasets in which an item has a copy are listed for it."""
    import scipy.sparse as sp  # here, so that `hwl iso` does not wait for it

    owner = np.repeat(np.arange(len(parts)), list(map(len, parts)))
    shape = (len(parts), int(ids.max(initial=-1)) + 1)
    counts = sp.csr_array((np.ones(len(ids), np.int64), (owner, ids)), shape)
    present = (counts > 0).astype(np.int64)
    elsewhere, pairs = counts @ (present.sum(0) > 1), (counts @ present.T).tolil()
    return [
        {
            "name": title,
            "hypergraphs": len(parts[i]),
            "with_copy_elsewhere": int(elsewhere[i]),
            "copies_in": {
                titles[j]: int(n)
                for j, n in zip(pairs.rows[i], pairs.data[i], strict=True)
                if j != i
            },
        }
        for i, title in enumerate(titles)
    ]
