"""The classical WL subtree kernel, on the clique expansion."""

from dataclasses import dataclass
from typing import Any

import torch

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.schema import VERTEX_LABEL
from hwl_torch.engine.contract.messages import Recipe, make_recipe
from hwl_torch.kernel.plain.kernel import PlainKernel


@dataclass(frozen=True, kw_only=True)
class PlainGraphWLKernel(PlainKernel):
    saved_as = "GraphWLKernel"

    n_iter: int = 4
    init: str = "labels+degree"

    def recipe(self) -> Recipe:
        return make_recipe("subtree", self.n_iter, self.init)

    def weights_and_match(self) -> tuple[Any, str]:
        return None, "dot"

    def label_kinds(self) -> tuple[str, ...]:
        return () if self.init == "degree" else (VERTEX_LABEL,)

    def derive(self, batch: HypergraphBatch, device: torch.device) -> HypergraphBatch:
        return batch.to(device).clique_expansion()
