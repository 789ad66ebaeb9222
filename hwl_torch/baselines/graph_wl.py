"""The classical WL subtree kernel, on the clique expansion."""

from typing import Any

import torch

from hwl_torch._estimator import Kernel
from hwl_torch._options import make_recipe
from hwl_torch.batch import HypergraphBatch
from hwl_torch.engine.device import DeviceLike
from hwl_torch.engine.refine import Recipe


class GraphWLKernel(Kernel):
    """The subtree kernel on the graph that joins vertices which share a hyperedge.

    Its options are those of `HWLKernel`.
    """

    def __init__(
        self,
        *,
        n_iter: int = 4,
        init: str = "labels+degree",
        normalize: bool = True,
        unseen: str = "keep",
        device: DeviceLike = "auto",
        dtype: torch.dtype = torch.float64,
        memory_budget: int | None = None,
    ) -> None:
        self.n_iter = n_iter
        self.init = init
        super().__init__(normalize, unseen, device, dtype, memory_budget)

    def _method(self) -> tuple[Recipe, Any, str]:
        return make_recipe("subtree", self.n_iter, self.init), None, "dot"

    def _derive(self, batch: HypergraphBatch, device: torch.device) -> HypergraphBatch:
        return batch.to(device).clique_expansion()
