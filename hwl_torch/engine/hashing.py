"""64-bit keys for colors. Arithmetic wraps, the same way on every device.

Fingerprints, hashed feature columns and saved kernels all hold these keys. Any change to
their values needs a new `VERSION`, and the old one has to stay available.
"""

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.segments import Segments

VERSION = 1

# The constants of SplitMix64, as signed integers.
_GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_FIRST = 0xBF58476D1CE4E5B9 - 2**64
_SECOND = 0x94D049BB133111EB - 2**64


def _fold(keys: Tensor, shift: int) -> Tensor:
    # The mask undoes the sign extension of `>>`.
    return (keys >> shift).bitwise_and_((1 << 64 - shift) - 1).bitwise_xor_(keys)


def mix(keys: Tensor) -> Tensor:
    """A bijection in which each input bit affects each output bit."""
    return _fold(_fold(_fold(keys + _GOLDEN, 30).mul_(_FIRST), 27).mul_(_SECOND), 31)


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
    return ops.segment_sum(gathered, segments.ptr, backend)
