"""How much each item overlaps with the others of its kind."""

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments

_PAIR_BYTES = 160


def overlaps(own: Segments, other: Segments, hub_size: int, budget: int) -> Tensor:
    """(len(own), 7). See `Backend.overlaps`."""
    size, reach = own.sizes(), other.sizes()
    reach = ops.take(reach * (reach <= hub_size), own.index)  # (num_entries,)
    parts = []
    for rows, num_pairs in ops.split_by_cost(
        ops.segment_sum(reach, own.ptr), budget // _PAIR_BYTES
    ):
        part = own.slice(rows.start, rows.stop)
        first = int(own.ptr[rows.start])
        lengths = reach[first : first + len(part.index)]
        _, entry, position = ops.ranges(ops.take(other.ptr, part.index), lengths, num_pairs)
        pairs = ops.take(part.owners() * len(own), entry) + ops.take(other.index, position)
        pairs = ops.narrowed(pairs, len(part) * len(own)).sort().values
        starts = ops.nonzero(ops.run_starts(pairs))
        shared = torch.cat([starts, starts.new_full((1,), num_pairs)]).diff()
        pairs = ops.take(pairs, starts)
        item, partner = pairs // max(len(own), 1), pairs % max(len(own), 1)
        mine, theirs = ops.take(size[rows], item), ops.take(size, partner)
        union = mine + theirs - shared
        figures = [torch.ones_like(shared), shared, (shared << 30) // union]
        figures += [shared == mine, shared == theirs, shared == 1]
        is_other = partner != item + rows.start
        sums = [ops.scatter_sum(figure.long() * is_other, item, len(part)) for figure in figures]
        parts.append(torch.stack(sums, dim=1))
    totals = torch.cat(parts).double()
    means = totals[:, 1:] / totals[:, :1].clamp(min=1)
    means[:, 1].div_(2**30)
    counts = torch.cat([size[:, None], totals[:, :1], means[:, :1]], dim=1)
    return torch.cat([counts.log1p_(), means[:, 1:]], dim=1)
