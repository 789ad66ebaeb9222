"""64-bit keys for colors. Arithmetic wraps, the same way on every device.

Fingerprints, hashed feature columns and saved kernels all hold these keys. Any change to
their values needs a new `VERSION`, and the old one has to stay available. `hashing.h` in
`native/refining/` has the same arithmetic.
"""

import torch
from torch import Tensor

VERSION = 1

# SplitMix64: add, then three times fold the high bits down, and multiply between the folds.
_GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, None))


def mix(keys: Tensor) -> Tensor:
    """A bijection in which each input bit affects each output bit."""
    keys = keys + _GOLDEN
    for shift, factor in _ROUNDS:
        keys ^= (keys >> shift).bitwise_and_((1 << 64 - shift) - 1)
        if factor:
            keys *= factor - 2**64
    return keys


def joined(first: Tensor, second: Tensor) -> Tensor:
    """An ordered pair as one number, which has yet to be mixed."""
    return torch.add(second, first, alpha=_GOLDEN)


def combine(first: Tensor, second: Tensor) -> Tensor:
    """The key of an ordered pair."""
    return mix(joined(first, second))


def combine_lightly(first: Tensor, second: Tensor) -> Tensor:
    """In half the operations, for keys that are mixed already, and are checked but never stored."""
    keys = joined(first, second)
    keys = (keys ^ keys >> 32) * (_ROUNDS[0][1] - 2**64)
    return keys ^ keys >> 29
