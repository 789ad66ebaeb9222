"""Copies among more hypergraphs than fit in memory.

Memory holds a fingerprint for each item, while the chunks wait on disk. Copies have equal
fingerprints, so only the items that share one are read again, and those are compared exactly.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain

import numpy as np
import torch

from hwl_torch.data.batch import HypergraphBatch, leaving_out, packed_of
from hwl_torch.data.dataset import Dataset, target_fields, targets_of
from hwl_torch.data.left_out import LeftOuts, merge, warn_of_copies
from hwl_torch.data.schema import KINDS, Schema
from hwl_torch.data.targets import Targets
from hwl_torch.engine.basics import ops
from hwl_torch.io.pieces import Contradiction
from hwl_torch.isomorphism.copies import Copies, copies_by_class
from hwl_torch.isomorphism.exact import isomorphism_classes, sifting_prints
from hwl_torch.support.devices import DeviceLike
from hwl_torch.support.progress import track
from hwl_torch.support.spool import Spool

AT_ONCE, _MOST_PILES = 2**15, 256  # suspects that are compared together, while the piles allow it


@dataclass
class _Outline:
    """All of one input that a report needs."""

    size: int = 0
    names: list[str] = field(default_factory=list)
    targets: list[tuple[Targets | None, int]] = field(default_factory=list)
    left_out: LeftOuts = ()
    has: dict[str, bool] = field(default_factory=dict)  # for each kind of label

    def add(self, chunk: Dataset) -> None:
        self.size += len(chunk)
        self.names += chunk.names or ()
        self.targets.append((targets_of(chunk), len(chunk)))
        self.left_out = merge([self.left_out, packed_of(chunk.hypergraphs).left_out])
        schema = Schema.of(chunk.hypergraphs)
        for kind in KINDS:
            if (has := schema.has(kind)) is not None:
                self.has[kind] = has or self.has.get(kind, False)

    def _joined_targets(self) -> Targets | None:
        parts = [part for part, _ in self.targets if part is not None]
        if len(parts) == len(self.targets) and len({part.classes for part in parts}) == 1:
            return Targets(np.concatenate([part.values for part in parts]), parts[0].classes)
        rows = ([None] * size if part is None else part.to_rows() for part, size in self.targets)
        return Targets.from_rows(list(chain.from_iterable(rows))) if parts else None

    def dataset(self) -> Dataset:
        """Its hypergraphs are empty."""
        ptr = np.zeros(self.size + 1, np.int64)
        empty = HypergraphBatch.from_incidence(np.zeros((2, 0), np.int64), ptr, ptr)
        fields = target_fields(self._joined_targets())
        return Dataset(leaving_out(empty, self.left_out), **fields, names=tuple(self.names) or None)


def find_copies_in_chunks(
    chunks: Iterable[tuple[int, Dataset]],
    titles: Sequence[str],
    exact: bool,
    labels: bool,
    individualize: int | None,
    device: DeviceLike,
) -> Copies:
    """What `find_copies` gives, but with no hypergraphs to write."""
    outlines, waiting, prints = [_Outline() for _ in titles], Spool[HypergraphBatch](), []
    for i, chunk in chunks:
        outlines[i].add(chunk)
        batch = chunk.hypergraphs.without_attributes()
        batch = batch if labels else batch.without_labels()
        if individualize is not None and not exact:
            batch = batch.individualized(individualize, device=device)
        waiting.append(HypergraphBatch(*packed_of(batch)._replace(ids=None, left_out=())))
        prints.append(sifting_prints(batch, device))
    if any({True, False} <= {each.has.get(kind) for each in outlines} for kind in KINDS):
        raise Contradiction("only some of the inputs have labels or roles", "see --ignore-labels")
    first = _first_copies(waiting, np.concatenate(prints), exact, device)
    prints.clear()
    if (first != np.arange(len(first))).any():
        warn_of_copies(merge(each.left_out for each in outlines), of_repeats=True)
    ids = ops.by_first_appearance(torch.from_numpy(first)).numpy()
    return copies_by_class(ids, {title: outlines.pop(0).dataset() for title in titles})


def _first_copies(
    batches: Iterable[HypergraphBatch], prints: np.ndarray, exact: bool, device: DeviceLike
) -> np.ndarray:
    first, start = np.arange(len(prints)), 0
    _, group, sizes = np.unique(prints, return_inverse=True, return_counts=True)
    num_piles = min(int(sizes[sizes > 1].clip(max=16).sum()) // AT_ONCE + 1, _MOST_PILES)
    piles = [Spool[tuple[np.ndarray, HypergraphBatch]]() for _ in range(num_piles)]

    def settle(items: np.ndarray, batch: HypergraphBatch) -> np.ndarray:
        """The positions of the first of each class."""
        found = isomorphism_classes(batch, exact, device=device)
        leaders = np.unique(found, return_index=True)[1]
        first[items] = items[leaders[found]]
        return leaders

    for batch in track(batches, "Comparing"):
        groups = group[start : start + len(batch)]
        rows = np.flatnonzero(sizes[groups] > 1)
        if len(np.unique(groups[rows])) < len(rows) // 2:  # or one item's copies could fill a pile
            rows = rows[settle(rows + start, batch[rows])]
        for i in np.unique(pile_of := groups[rows] % num_piles).tolist():
            piles[i].append((rows[pile_of == i] + start, batch[rows[pile_of == i]]))
        start += len(batch)
    for pile in track(list(filter(len, piles)), "Comparing"):
        items, parts = zip(*pile, strict=True)
        settle(np.concatenate(items), HypergraphBatch.from_list(parts))
    return first[first]
