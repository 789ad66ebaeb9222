"""The classical WL subtree kernel, on the clique expansion."""

from collections.abc import Mapping
from typing import Any

import torch

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.engine.contract.messages import Recipe, make_recipe
from hwl_torch.kernel.estimator import Kernel
from hwl_torch.support.devices import DeviceLike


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
        dtype: torch.dtype | str = "float64",
        backend: str = "auto",
        memory_budget: int | None = None,
    ) -> None:
        self.n_iter = n_iter
        self.init = init
        super().__init__(normalize, unseen, device, dtype, backend, memory_budget)

    def _recipe(self, options: Mapping[str, Any]) -> Recipe:
        return make_recipe("subtree", options["n_iter"], options["init"])

    def _weights_and_match(self) -> tuple[Any, str]:
        return None, "dot"

    def _derive(self, batch: HypergraphBatch, device: torch.device) -> HypergraphBatch:
        return batch.to(device).clique_expansion()
