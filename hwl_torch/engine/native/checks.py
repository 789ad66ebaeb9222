"""Comparing signatures exactly: the collision check, and the look-up in a vocabulary."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple, Self

import numpy as np

from hwl_torch.engine.native import loops
from hwl_torch.engine.native.arrays import (
    ABSENT,
    int32,
    int64,
    parts_of,
    take,
)
from hwl_torch.engine.native.grouping import are_few
from hwl_torch.engine.native.threads import in_parallel
from hwl_torch.engine.ops import Groups
from hwl_torch.engine.steps import Coloring, Names, Signatures, Table

_LONG = 2**16


class _Check(NamedTuple):
    """The arrays of `loops.mark_strays`. Those that are left out are absent."""

    color: np.ndarray
    first: np.ndarray
    row: np.ndarray
    own: np.ndarray
    ptr: np.ndarray = ABSENT[np.int32]
    members: np.ndarray = ABSENT[np.int32]
    role: np.ndarray = ABSENT[np.int32]
    seen: np.ndarray = ABSENT[np.int32]
    later_color: np.ndarray = ABSENT[np.int32]
    later_first: np.ndarray = ABSENT[np.int32]
    items: np.ndarray = ABSENT[np.int32]

    def of_followers(self) -> Self:
        """Where most items of a long step lead a group, they are better left out beforehand."""
        if not _LONG < len(self.color) < 2 * len(self.first):
            return self
        follows = np.ones(len(self.color), bool)
        follows[self.first] = False
        return self._replace(items=np.flatnonzero(follows).astype(np.int32))


def _checks(steps: Sequence[tuple[Groups, Signatures]]) -> Iterator[_Check]:
    # Steps share their colors and segments, and small calls are mostly the cost of converting them.
    converted: dict[int, Any] = {}

    def once(convert: Callable[[Any], Any], value: Any) -> Any:
        if id(value) not in converted:
            converted[id(value)] = convert(value)
        return converted[id(value)]

    for groups, (own, segments, seen, row) in steps:
        ptr, index, role = parts_of(None) if segments is None else once(parts_of, segments)
        wide = own.element_size() == 8
        grouping = once(int32, groups.color), int32(groups.first), int32(row)
        yield _Check(
            *grouping, int64(own) if wide else once(int32, own), ptr, index, role, once(int32, seen)
        )


def strays(groups: Groups, signatures: Signatures) -> np.ndarray:
    check = next(_checks([(groups, signatures)])).of_followers()
    found = np.flatnonzero(_run([check])[0])
    return check.items[found].astype(np.int64) if len(check.items) else found


def has_collision(window: Sequence[Coloring]) -> bool:
    num_kinds, checks = len({coloring.step.kind for coloring in window}), []
    steps = list(_checks([coloring[1:] for coloring in window]))
    for at, step in enumerate(steps):
        later = steps[at + num_kinds] if at + num_kinds < len(steps) else None
        if len(step.first) == len(step.color):
            continue
        # Groups that `group_window` made backwards nest, so their first items speak for all.
        if later is not None and are_few(*steps[at % num_kinds - num_kinds][:2]):
            checks += [step._replace(items=later.first), *[_Check(*step[:4])] * (at < num_kinds)]
        elif later is not None and len(later.first) < len(later.color):
            checks.append(
                step.of_followers()._replace(later_color=later.color, later_first=later.first)
            )
        else:
            checks.append(step.of_followers())
    return any(mask.any() for mask in _run(checks))


def _run(checks: list[_Check]) -> list[np.ndarray]:
    """For each check, a mask of its items that stray."""
    masks = [np.empty(len(check.items) or len(check.color), np.uint8) for check in checks]
    # All the steps as one list of items, so that the threads are woken once.
    bounds = list(accumulate(map(len, masks), initial=0))

    def mark(start: int, stop: int) -> None:
        for check, mask, at in zip(checks, masks, bounds, strict=False):
            if at < stop and start < at + len(mask):
                loops.mark_strays(*check, mask, max(start - at, 0), min(stop - at, len(mask)))

    in_parallel(mark, bounds[-1], 16 * bounds[-1])
    return masks


def find(table: Table, known: Table, names: Names) -> np.ndarray:
    own, labels = table.own.numpy(), int64(names.labels)
    if table.segments is None:
        own = labels[own >> 32] << 32 | own & 2**32 - 1
    elif names.own is not None:
        own = take(int32(names.own), own)
    found = np.empty(len(table.keys), np.int32)
    loop = partial(
        loops.find_colors,
        int64(table.keys),
        int32(table.row),
        own.astype(np.int64, copy=False),
        *parts_of(table.segments),
        int32(names.seen),
        labels,
        int64(known.keys),
        int32(known.row),
        known.own.numpy(),
        *parts_of(known.segments),
        found,
    )
    in_parallel(loop, len(found), 64 * len(found))
    return found
