"""Kernel values from counts: the Gram matrix, or the top k of each of its rows."""

from collections.abc import Iterable
from typing import NamedTuple

import torch
from torch import Tensor

from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Comparison, Counts, terms_of
from hwl_torch.support.memory import require_memory


class Scoring(NamedTuple):
    """How counts become kernel values."""

    level_weights: tuple[float, ...]
    match: str = "dot"
    normalize: bool = True
    drop_unseen: bool = False
    tanimoto: bool = False  # how to normalize


def self_similarity(
    counts: Counts, scoring: Scoring, backend: Backend, columns: Tensor | None = None
) -> Tensor:
    """(num_rows,): k(G, G) before normalization, over all columns or over these."""
    terms = terms_of(scoring.level_weights)
    if columns is not None:
        return backend.arrays.weigh(
            backend.level_sums(counts, scoring.match, columns).to(backend.device), terms
        )
    key, memo = (scoring.match, terms, backend.device), counts.memo.get("self")
    if memo is None or memo[0] != key:
        sums = backend.known_level_sums(counts, scoring.match)
        memo = counts.memo["self"] = key, backend.arrays.weigh(sums.to(backend.device), terms)
    return memo[1]


def compare(
    x: Counts,
    y: Counts,
    shared: tuple[Tensor, Tensor] | None,
    scoring: Scoring,
    backend: Backend,
) -> Comparison:
    """`shared` pairs columns of x with columns of y. Without it, x is y."""
    seen = shared[0] if shared is not None and scoring.drop_unseen else None
    x_self, y_self = (
        self_similarity(x, scoring, backend, seen),
        self_similarity(y, scoring, backend),
    )
    terms = terms_of(scoring.level_weights)
    return Comparison(
        x, y, shared, terms, scoring.match, scoring.normalize, x_self, y_self, scoring.tanimoto
    )


def require_room(shape: tuple[int, ...], dtype: torch.dtype, device: torch.device) -> None:
    require_memory(
        shape[0] * shape[1] * dtype.itemsize,
        device,
        f"a {shape[0]:,} x {shape[1]:,} Gram matrix",
        "Search with kneighbors (hwl search), use sparse features from HWLVectorizer "
        "(hwl features), or write it to disk (hwl gram --memmap).",
    )


def best_of(parts: Iterable[tuple[Tensor, Tensor]], k: int) -> tuple[Tensor, Tensor]:
    """The top k of several, which come in the order of their columns."""
    stream = iter(parts)
    values, indices = next(stream)
    for more in stream:
        values, order = torch.cat([values, more[0]], 1).sort(dim=1, descending=True, stable=True)
        values, indices = values[:, :k], torch.cat([indices, more[1]], 1).gather(1, order[:, :k])
    return values, indices
