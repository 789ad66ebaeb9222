"""The options that the kernel, the vectorizer and the layers share."""

import math
from numbers import Real
from typing import Any

import torch

from hwl_torch.data.batch import HypergraphBatch, packed_of
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.tensor.arrays import ScatterArrays
from hwl_torch.support.checks import brief, check_choice, check_int
from hwl_torch.support.choices import BACKENDS, WEIGHT_RANGE
from hwl_torch.support.devices import CPU, DeviceLike, resolve_device

# Options that say where and how fast, never what. A saved kernel does not keep them.
MACHINE_OPTIONS = ("device", "backend", "memory_budget")
_CELLS_FOR_AN_ITEM = 16  # kernel values that take as long as one item of `Structure.size`


def make_weights(level_weights: Any, n_iter: int) -> tuple[float, ...]:
    if level_weights is None:
        return (1.0,) * (n_iter + 1)
    weights = level_weights.tolist() if hasattr(level_weights, "tolist") else level_weights
    if not isinstance(weights, list | tuple | range) or not all(
        isinstance(weight, Real) for weight in weights
    ):
        raise TypeError(f"level_weights must be a sequence of numbers, not {brief(level_weights)}")
    if len(weights) != n_iter + 1:
        raise ValueError(
            f"level_weights has {len(weights)} entries, but n_iter={n_iter} has {n_iter + 1} levels"
        )
    if not all(0 <= weight < math.inf for weight in weights):
        raise ValueError(f"level_weights must be finite and not negative, not {brief(weights)}")
    largest, (low, high) = max(weights), WEIGHT_RANGE
    if largest and not low <= largest <= high:
        raise ValueError(
            f"the largest of level_weights must be from {low:g} to {high:g}, not {brief(largest)}"
        )
    return tuple(map(float, weights))


def make_backend(
    name: Any,
    device: DeviceLike,
    data_device: torch.device,
    memory_budget: Any = None,
    work: float = math.inf,
) -> Backend:
    if check_choice("backend", name, BACKENDS) == "torch_scatter":
        ScatterArrays.package()  # a missing extra is reported before any work
    budget = None if memory_budget is None else check_int("memory_budget", memory_budget, 1)
    if (name, device) == ("native", "auto"):
        return choose_backend(CPU, name, budget)
    return choose_backend(resolve_device(device, data_device, work), name, budget)


def work_of(*batches: HypergraphBatch, cells: int = 0) -> int:
    """That of refining these, and of so many kernel values, for `resolve_device`."""
    return sum(packed_of(batch).structure.size for batch in batches) + cells // _CELLS_FOR_AN_ITEM
