"""The keys of several steps. No hypergraph depends on another, so a few at a time go through all
the steps while they are in the cache."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import accumulate, pairwise

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.messages import Kind, Rule, Step
from hwl_torch.engine.native.refining import _keys
from hwl_torch.engine.native.threads import in_parallel
from hwl_torch.engine.native.tools.arrays import int64, neighbors_of

# In items and incidences. Threads share a hypergraph above the second size, step by step.
BLOCK, LARGEST_BLOCK = 2**11, 2**18
_SHARED_KEYS = 2**21


def keys(
    structure: Structure, label_keys: Tensor, rules: Sequence[Rule], before: Mapping[Kind, Tensor]
) -> Iterator[Step]:
    sides = {
        side: neighbors_of(side) for side in {structure.members, *(r.neighbors for r in rules)}
    }
    sizes = {side: len(side) for side in sides}
    latest = {kind: _keys.Keys(int64(values)) for kind, values in before.items()}
    labels = int64(label_keys)
    roles, steps, fillers = _keys.Keys(labels), [], []
    starts = [rule for rule in rules if rule.start is not None]  # each has its content too
    arrays = _room([sizes[rule.neighbors] for rule in (*starts, *rules)])
    contents = [next(arrays) for _ in starts]
    for (kind, level, segments, sees, start, _), values in zip(rules, arrays, strict=True):
        near = sides[segments]
        if start is None:
            seen = latest[sees]
            latest[kind] = _keys.NextKeys(values, near, latest.get(kind), seen, roles)
            steps.append(Step(kind, level, from_numpy(values), segments, sees))
        else:
            content, label = contents.pop(0), start.label
            latest[kind] = _keys.StartKeys(
                values,
                content,
                near if start.by_degree else None,
                None if label is None else int64(label),
                labels,
                start.salt,
            )
            steps.append(Step(kind, level, from_numpy(values), start=from_numpy(content)))
        fillers.append(latest[kind])

    bounds = int64(structure.edge_ptr), int64(structure.vertex_ptr)
    cuts, largest = _keys.cut_blocks(*bounds, sides[structure.members], BLOCK)
    if largest > LARGEST_BLOCK:
        for filler, rule in zip(fillers, rules, strict=True):
            in_parallel(filler.fill, len(rule.neighbors), _work(rule.neighbors))
    else:
        of_side = {side: _work(side) for side in sides}
        work = sum([of_side[rule.neighbors] for rule in rules])
        columns = bytes([rule.kind == "vertex" for rule in rules])
        in_parallel(partial(_keys.sweep, tuple(fillers), columns, cuts), len(cuts) - 1, work)
    steps.reverse()
    return (steps.pop() for _ in rules)  # so that each goes once the caller is done with it


def _room(sizes: list[int]) -> Iterator[np.ndarray]:
    """Small arrays share a block, which gets huge pages. Large ones can each be freed early."""
    if sum(sizes) > _SHARED_KEYS:
        return (np.empty(size, np.int64) for size in sizes)
    block = np.empty(sum(sizes), np.int64)
    return (block[start:stop] for start, stop in pairwise(accumulate(sizes, initial=0)))


def content_keys(own: Tensor, segments: Segments) -> Tensor:
    values = np.empty(len(segments), np.int64)
    filler = _keys.NextKeys(values, neighbors_of(segments), _keys.Keys(int64(own)), None, None)
    in_parallel(filler.fill, len(values), _work(segments))
    return from_numpy(values)


def _work(segments: Segments) -> int:
    return 3 * len(segments) + segments.index.numel()
