"""Nystrom features: kernel values against landmarks, made so that their dot products come near
the kernel."""

import torch
from torch import Tensor


def nystrom_features(values: Tensor, inner: Tensor, jitter: float = 1e-8) -> Tensor:
    """From the (N, L) `values` against L landmarks, and the (L, L) ones among those, in float64.

    `jitter` is added to `inner`, relative to its diagonal, since copies make it singular.
    """
    diagonal = inner.diagonal()
    root = torch.linalg.cholesky(inner + torch.diag(jitter * diagonal.where(diagonal > 0, 1)))
    return torch.linalg.solve_triangular(root, values.T, upper=False).T
