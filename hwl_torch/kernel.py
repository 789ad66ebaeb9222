"""The hypergraph WL kernel."""

from collections.abc import Sequence
from typing import Any

import torch

from hwl_torch._custom_base import BaseKernel, CustomIndex
from hwl_torch._estimator import Kernel, Plan
from hwl_torch._options import make_recipe
from hwl_torch.batch import HypergraphBatch
from hwl_torch.engine.device import DeviceLike
from hwl_torch.engine.refine import Recipe


class HWLKernel(Kernel):
    """The exact hypergraph Weisfeiler-Lehman kernel.

    Call it for a tensor, or use it as a scikit-learn transformer.

    Parameters
    ----------
    base : "subtree", "hyperedge" or callable
        Whether each level counts vertex colors or hyperedge codes. A callable takes two levels
        like those of `wl_sequence` and returns their (len(a.batch), len(b.batch)) kernel matrix.
    n_iter : int
        The levels 0 to `n_iter` are summed.
    init : "labels+degree", "degree" or "labels"
        What the colors of level 0 are made of.
    level_weights : sequence of n_iter + 1 non-negative numbers, optional
    match : "dot" or "min"
        Multiply counts, or take their minimum (the optimal-assignment kernel).
    normalize : bool
        Divide by the root of both self-similarities.
    unseen : "keep" or "drop"
        Whether colors that `fit` never saw count in a new hypergraph's self-similarity.
    device : str or torch.device
        "auto" is the batch's accelerator, else CUDA, else the CPU. A device that cannot be used
        gives the CPU and one warning.
    dtype : torch.float64 or torch.float32
        Of the result, which is rounded once at the end.
    backend : "torch" or "torch_scatter"
    memory_budget : int, optional
        Bytes of scratch space for one chunk or tile. It never changes the result.

    Attributes
    ----------
    n_samples_fit_ : int

    Examples
    --------
    >>> HWLKernel(n_iter=1, normalize=False, device="cpu")([[[0, 1, 2]], [[0, 1], [1, 2]]])
    tensor([[18.,  6.],
            [ 6., 10.]], dtype=torch.float64)
    """

    def __init__(
        self,
        base: str | BaseKernel = "subtree",
        *,
        n_iter: int = 4,
        init: str = "labels+degree",
        level_weights: Sequence[float] | None = None,
        match: str = "dot",
        normalize: bool = True,
        unseen: str = "keep",
        device: DeviceLike = "auto",
        dtype: torch.dtype = torch.float64,
        backend: str = "torch",
        memory_budget: int | None = None,
    ) -> None:
        self.base = base
        self.n_iter = n_iter
        self.init = init
        self.level_weights = level_weights
        self.match = match
        self.backend = backend
        super().__init__(normalize, unseen, device, dtype, memory_budget)

    def _method(self) -> tuple[Recipe, Any, str]:
        if callable(self.base) and (self.match == "min" or self.unseen == "drop"):
            raise ValueError("match='min' and unseen='drop' need counts, so a built-in base")
        base = "subtree" if callable(self.base) else self.base
        return (
            make_recipe(base, self.n_iter, self.init, self.backend),
            self.level_weights,
            self.match,
        )

    def _encode(self, batch: HypergraphBatch, plan: Plan, keep_vocabulary: bool = True) -> Any:
        if callable(self.base):
            return CustomIndex(batch, self.base, plan.recipe)
        return super()._encode(batch, plan, keep_vocabulary)
