"""Copies within and between datasets."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import torch

from hwl_torch.data.batch import HypergraphBatch, as_batch, parts_of
from hwl_torch.data.dataset import Dataset, plain_targets, target_fields, targets_of, whole_dataset
from hwl_torch.data.labels import LabelTable
from hwl_torch.data.schema import ROLE, Finding, Schema, one_sided
from hwl_torch.data.targets import Targets
from hwl_torch.exceptions import LeftOutWarning, MismatchWarning
from hwl_torch.io import molecules
from hwl_torch.isomorphism.exact import isomorphism_classes
from hwl_torch.support.checks import check_choice
from hwl_torch.support.choices import CONFLICTS
from hwl_torch.support.devices import DeviceLike
from hwl_torch.support.warn import warn


class Copies(NamedTuple):
    """Items are numbered through all the datasets, in their order."""

    class_ids: list[int]
    groups: list[list[int]]  # the classes of several items, the largest first
    conflicts: list[list[int]]  # those whose targets differ
    overlaps: list[
        dict[str, Any]
    ]  # for each dataset, how many of its items have a copy in each other
    names: list[str] | None
    targets: list[Any]  # None for an item that has none
    datasets: list[Dataset]

    @property
    def left_out(self) -> list[str]:
        """For molecules, what reading left out, so that it could not tell them apart."""
        return molecules.left_out(*self.datasets)

    @property
    def doubts(self) -> list[str]:
        """The kinds of label that only some datasets have, which hide the copies between them."""
        return [found.text for found in _one_sided(self.datasets) if ROLE not in found.kinds]

    def unique(self, conflicts: str = "first") -> Dataset:
        """One item of each class, with its target.

        Where the targets differ, `conflicts` keeps the "first" item, or the first with the target
        of the "majority", or with "drop" none. The last two prefer an item that has a target.
        """
        chosen = dict(enumerate(np.unique(self.class_ids, return_index=True)[1].tolist()))
        if check_choice("conflicts", conflicts, CONFLICTS) != "first":
            for group in self.groups:
                votes = Counter((said := _said(self.targets, group)).values())
                if len(votes) > 1 and conflicts == "drop":
                    del chosen[self.class_ids[group[0]]]
                elif votes:
                    winner = votes.most_common(1)[0][0]
                    chosen[self.class_ids[group[0]]] = next(i for i in said if said[i] == winner)
        kept = sorted(chosen.values())
        given = [row for dataset in self.datasets for row in _rows_of(dataset)]
        rows = [given[i] for i in kept]
        names = tuple(str(i) if self.names is None else self.names[i] for i in kept)
        return Dataset(
            HypergraphBatch.from_list(self.datasets)[kept],
            **target_fields(Targets.from_rows(rows)),
            names=names,
        )

    def without_leaks(self) -> Dataset:
        """The last dataset, less its items that have a copy in another. They keep their names."""
        test = self.datasets[-1]
        others, own = np.split(np.array(self.class_ids), [len(self.class_ids) - len(test)])
        named = replace(test, names=test.names or tuple(map(str, range(len(test)))))
        return named.select(~np.isin(own, others))

    def differing_in_attributes(
        self, exact: bool = True, *, labels: bool = True, device: DeviceLike = "auto"
    ) -> list[list[int]]:
        """The groups that would fall apart if attributes counted. Options are `find_copies`'s."""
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


def _said(targets: list[Any], group: list[int]) -> dict[int, str]:
    """The targets of those items that have one, in a form that can be counted."""
    return {i: repr(targets[i]) for i in group if targets[i] is not None}


def _attributes_as_labels(batch: HypergraphBatch) -> HypergraphBatch:
    structure, labels, _ = parts_of(batch.to("cpu"))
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


def _rows_of(dataset: Dataset) -> list[Any]:
    targets = targets_of(dataset)
    return [None] * len(dataset) if targets is None else targets.to_rows()


def find_copies(
    datasets: Mapping[str, Any],
    exact: bool = True,
    *,
    labels: bool = True,
    individualize: int | None = None,
    device: DeviceLike = "auto",
) -> Copies:
    """Group the items of some named datasets, such as a training and a test set.

    `exact` is as in `isomorphism_classes`. Without `labels`, those are ignored. With them, it
    warns if only some datasets have any. `individualize` is the levels of `individualized`, which
    sharpens the classes that are not `exact`.

    Examples
    --------
    >>> copies = find_copies({"train": [[[0, 1]], [[0]]], "test": [[["a", "b"]]]})
    >>> copies.groups, copies.overlaps[1]["copies_in"]
    ([[0, 2]], {'train': 1})
    """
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
    members = defaultdict(list)
    for i, class_id in enumerate(ids.tolist()):
        members[class_id].append(i)
    groups = sorted((group for group in members.values() if len(group) > 1), key=len, reverse=True)
    targets = [t for part in parts for t in plain_targets(part) or [None] * len(part)]
    conflicts = [g for g in groups if len(set(_said(targets, g).values())) > 1]
    names = _names(named)
    return Copies(
        ids.tolist(),
        groups,
        conflicts,
        _overlaps(list(datasets), parts, ids),
        names,
        targets,
        parts,
    )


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
