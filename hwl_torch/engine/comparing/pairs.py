"""The kernel values from a threshold up, as a sparse matrix."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp
import torch

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Comparison
from hwl_torch.engine.contract.pairs import Pairs
from hwl_torch.support.devices import CPU
from hwl_torch.support.memory import require_memory

MANY = 2**22  # pairs, past which their whole number is estimated
_SAMPLE = 512  # rows
_ENTRY_BYTES = 36  # while the matrix is put together


def pairs_of(
    comparison: Comparison, threshold: float, dtype: torch.dtype, backend: Backend
) -> Iterator[Pairs]:
    """In float32, both the values and the threshold are rounded first, as NumPy would."""
    if dtype is torch.float64:
        yield from backend.pairs(comparison, threshold)
        return
    for found in backend.pairs(comparison, threshold * (1 - 1e-6)):
        found = found._replace(values=found.values.to(dtype))
        kept = ops.nonzero(found.values >= float(np.float32(min(threshold, 3e38))))
        yield Pairs(*(ops.pick(part, kept) for part in found))


def sparse_matrix(
    comparison: Comparison, threshold: float, dtype: torch.dtype, backend: Backend
) -> sp.csr_matrix:
    """Where x is y it is symmetric, and has no diagonal."""
    none = torch.zeros(0, dtype=torch.int32, device=CPU)
    parts, size, limit = [[none.numpy()], [none.numpy()], [none.to(dtype).numpy()]], 0, MANY
    for found in pairs_of(comparison, threshold, dtype, backend):
        rows, columns, values = (part.cpu().numpy() for part in found)
        for ends in [(rows, columns), (columns, rows)][: 2 if comparison.shared is None else 1]:
            for part, more in zip(parts, (*ends, values), strict=True):
                part.append(more)
            size += len(values)
        if size > limit:
            expected = _estimate(comparison, threshold, backend) if limit == MANY else 0
            _require_room(max(expected, size), size)
            limit = 2 * size
    rows, columns, values = (np.concatenate(parts.pop(0)) for _ in range(3))
    return sp.csr_matrix((values, (rows, columns)), (comparison.x.num_rows, comparison.y.num_rows))


def _require_room(expected: int, held: int) -> None:
    what = f"an answer of about {float(f'{expected:.2g}'):,.0f} values"
    advice = "Raise the threshold. Linked clusters and splits need no list of the pairs."
    require_memory(_ENTRY_BYTES * expected - 8 * held, CPU, what, advice)


def _estimate(comparison: Comparison, threshold: float, backend: Backend) -> int:
    x, shared = comparison.x, comparison.shared
    rows = torch.from_numpy(np.sort(np.random.default_rng(0).permutation(x.num_rows)[:_SAMPLE]))
    some = x.of_rows(rows.to(x.device))
    if shared is None:
        shared = (ops.nonzero(some.holders.sizes()),) * 2
    own = ops.rows_of(comparison.x_self, rows)
    sample = comparison._replace(x=some, shared=shared, x_self=own)
    found = sum(len(part.rows) for part in backend.pairs(sample, threshold))
    return found * x.num_rows // len(rows)
