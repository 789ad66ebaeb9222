"""The hypergraph WL kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from hwl_torch.data.batch import HypergraphBatch, as_single
from hwl_torch.engine.contract.messages import Recipe, make_recipe
from hwl_torch.engine.counting.features import Purpose
from hwl_torch.kernel.custom_base import BaseKernel, CustomIndex
from hwl_torch.kernel.explanation import Explanation, explain
from hwl_torch.kernel.index import label_kinds
from hwl_torch.kernel.options import work_of
from hwl_torch.kernel.plain.kernel import PlainKernel, Plan
from hwl_torch.support.devices import CPU


@dataclass(frozen=True, kw_only=True)
class PlainHWLKernel(PlainKernel):
    saved_as = "HWLKernel"

    base: str | BaseKernel = "subtree"
    n_iter: int = 4
    init: str = "labels+degree"
    level_weights: Sequence[float] | None = None
    match: str = "dot"

    def recipe(self) -> Recipe:
        return make_recipe("subtree" if callable(self.base) else self.base, self.n_iter, self.init)

    def weights_and_match(self) -> tuple[Any, str]:
        if callable(self.base) and (self.match == "min" or self.unseen == "drop"):
            raise ValueError("match='min' and unseen='drop' need counts, so a built-in base")
        return self.level_weights, self.match

    def label_kinds(self) -> tuple[str, ...]:
        return () if callable(self.base) else label_kinds(self.recipe())

    def encode(self, batch: HypergraphBatch, plan: Plan, purpose: Purpose) -> Any:
        if callable(self.base):
            return CustomIndex(batch, self.base, plan.recipe)
        return super().encode(batch, plan, purpose)

    def restore(self, plain: Any) -> Any:
        if callable(self.base):
            return CustomIndex(plain, self.base, self.recipe())
        return super().restore(plain)

    def explain(self, a: Any, b: Any) -> Explanation:
        if callable(self.base):
            raise TypeError("explain needs counts, so a built-in base")
        first, second = as_single(a, "a"), as_single(b, "b")
        plan = self.plan(
            second.device if first.device == CPU else first.device, work_of(first, second)
        )
        self.check_pair(first, second)
        return explain(first, second, plan.recipe, plan.scoring, plan.backend)
