"""64-bit keys for colors. Arithmetic wraps, the same way on every device.

Fingerprints, hashed feature columns and saved kernels all hold these keys. Any change to
their values needs a new `VERSION`, and the old one has to stay available.
"""

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.segments import Segments

VERSION = 1

# SplitMix64: add, then three times fold the high bits down, and multiply between the folds.
_GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, None))


def mix(keys: Tensor) -> Tensor:
    """A bijection in which each input bit affects each output bit."""
    keys = keys + _GOLDEN
    if ops.on_cpu(keys):  # NumPy has the unsigned shift that torch lacks
        state = keys.numpy().view(np.uint64)
        for shift, factor in _ROUNDS:
            state ^= state >> np.uint64(shift)
            if factor:
                state *= np.uint64(factor)
        return keys
    for shift, factor in _ROUNDS:
        keys = keys ^ (keys >> shift & (1 << 64 - shift) - 1)
        if factor:
            keys = keys * (factor - 2**64)
    return keys


def combine(first: Tensor, second: Tensor) -> Tensor:
    """The key of an ordered pair."""
    return mix(torch.add(second, first, alpha=_GOLDEN))


def multiset_keys(
    segments: Segments, keys: Tensor, role_keys: Tensor, backend: str = "torch"
) -> Tensor:
    """For each segment, a key of its (role, key) pairs that ignores their order."""
    gathered = ops.take(keys, segments.index)
    if segments.data is not None:
        # An odd factor loses no bits. "No role" has the key 0, so it changes nothing.
        gathered = gathered * ops.take(role_keys | 1, segments.data)
    if backend == "torch" and segments.are_pairs:
        return gathered[0::2] + gathered[1::2]
    return ops.segment_sum(gathered, segments.ptr, backend)
