"""The values from a threshold up: by a join where that meets few pairs, else row by row."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.basics.ops import slices
from hwl_torch.engine.contract.counts import Comparison, Counts
from hwl_torch.engine.contract.pairs import SLACK, Pairs, least_ratio
from hwl_torch.engine.native.comparing import _join, _top_k, gram
from hwl_torch.engine.native.threads import SHORTEST, for_each, in_parallel
from hwl_torch.engine.native.tools.arrays import counting_sort, int64, offsets, transpose_rows
from hwl_torch.support.progress import track

CELLS_FOR_A_VISIT = 16  # of a whole row, which take as long as one posting of a join
FEWEST_ROWS = 64  # for which a join is worth preparing
WAVE = 2**24  # the most pairs that are found before they are handed on
_RANGES = 24  # of a wave, for the threads to share


class Search(NamedTuple):
    loop: Callable[..., int]  # fills three arrays for a range of rows, and says how far
    most: np.ndarray  # pairs for each row
    work: float  # for each of those

    def pairs(self) -> Iterator[Pairs]:
        room = offsets(self.most)
        step = max(min(WAVE, room[-1]) // _RANGES, int(SHORTEST / self.work), 1)
        cuts = np.unique([*np.searchsorted(room, range(0, room[-1], step)), len(self.most)])
        ranges = list(pairwise(cuts.tolist()))  # of rows, with equal work
        for wave in track(slices(len(ranges), max(WAVE // step, 1)), "Comparing"):
            some, found = ranges[wave], list[Pairs]()
            work = int(self.work * step * len(some))
            for_each(partial(self._find, room, some, found), len(some), work)
            yield from found

    def _find(self, room: np.ndarray, ranges: list[Any], found: list[Pairs], i: int) -> None:
        start, stop = ranges[i]
        size = room[stop] - room[start]
        arrays = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size)
        if count := self.loop(*arrays, start, stop):
            found.append(Pairs(*(from_numpy(each[:count].copy()) for each in arrays)))


def row_by_row(comparison: Comparison, prepared: gram.Prepared, threshold: float) -> Search:
    height, width = comparison.x.num_rows, comparison.y.num_rows
    most = np.arange(width, 0, -1) if comparison.shared is None else np.full(height, width)
    loop = partial(_top_k.keep_above, prepared.rows, *gram.factors_of(comparison), threshold)
    return Search(loop, most, prepared.work / (height * width))


def by_join(comparison: Comparison, threshold: float) -> Search | None:
    """None where whole rows are quicker."""
    x, y, shared, terms, match, normalize, x_self, y_self, tanimoto = comparison
    if x.num_rows < FEWEST_ROWS:
        return None
    minimum, tanimoto = match == "min", tanimoto and normalize
    weights = np.array([term.weights for term in terms], float)
    scales = np.array([term.scale for term in terms], float)
    x_columns, y_columns, level = _rarest_first(comparison, scales @ weights)
    weight = (scales @ weights)[level]

    def side(counts: Counts, own: Tensor, columns: np.ndarray) -> tuple[_join.Side, np.ndarray]:
        rows = transpose_rows(gram.columns_of(counts), counts.num_rows, columns)
        order = own.numpy().argsort(kind="stable")
        ordered = own.numpy()[order]
        sizes = ordered if tanimoto else np.sqrt(ordered) if normalize else np.ones(len(order))
        result = _join.Side(order, offsets(np.diff(rows[0])[order]), ordered, sizes)
        in_parallel(partial(result.load, *rows, weight, minimum), len(order), 8 * len(rows[1]))
        return result, ordered

    ours, x_own = theirs, y_own = side(x, x_self, x_columns)
    if shared is not None:
        theirs, y_own = side(y, y_self, y_columns)
    low, ratio = threshold * SLACK, least_ratio(comparison, threshold)
    cosine = 2 * low / (1 + low) if tanimoto else low  # the least of a pair that is so alike
    if not normalize:
        x_least, y_least = (np.full(len(own), low if minimum else 0.0) for own in (x_own, y_own))
    elif minimum:  # on one side, a row is met only by larger ones, which ask more of it
        x_least, y_least = ratio * x_own, (cosine if shared is None else ratio) * y_own
    else:
        x_least, y_least = cosine * np.sqrt(x_own), cosine * np.sqrt(y_own)
    join = _join.Join(
        *(ours, theirs, x_least, y_least, weight, level, weights, scales),
        *(minimum, normalize, tanimoto, threshold, cosine / 2 if tanimoto else low),
    )
    join.list_prefixes()
    visits = np.empty(x.num_rows, np.int64)
    in_parallel(partial(join.count_visits, visits), len(visits), 32 * len(visits))
    if CELLS_FOR_A_VISIT * int(visits.sum()) > x.num_rows * y.num_rows:
        return None
    lowest = np.searchsorted(y_own, ratio * x_own)
    return Search(partial(join.find, lowest), visits, CELLS_FOR_A_VISIT + 1)


def _rarest_first(
    comparison: Comparison, level_weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The columns that count, by their numbers in x and in y; and their levels."""
    y, shared = comparison.y, comparison.shared
    sizes = np.diff(int64(y.holders.ptr))
    ours = theirs = np.flatnonzero(sizes > 1)  # one holder makes no pair
    if shared is not None:
        ours, theirs = int64(shared[0]), int64(shared[1])
    level = (np.searchsorted(y.level_ptr, theirs, "right") - 1).astype(np.int32)
    kept = np.flatnonzero(level_weights[level])
    kept = kept[counting_sort(sizes[theirs[kept]], y.num_rows + 1)[1]]
    return ours[kept], theirs[kept], level[kept]
