"""The options that the kernel, the vectorizer and the layers share."""

import math
from numbers import Real
from typing import Any

import torch

from hwl_torch._checks import brief, check_choice, check_int
from hwl_torch._choices import BACKENDS, BASES, INITS
from hwl_torch.engine import ops
from hwl_torch.engine.device import working_budget
from hwl_torch.engine.refine import Recipe


def make_recipe(base: Any, n_iter: Any, init: Any, backend: Any = "torch") -> Recipe:
    if check_choice("backend", backend, BACKENDS) == "torch_scatter":
        ops.torch_scatter()  # a missing extra is reported before any work
    return Recipe(
        check_choice("base", base, BASES),
        check_int("n_iter", n_iter),
        check_choice("init", init, INITS),
        backend,
    )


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
    return tuple(map(float, weights))


def make_budget(memory_budget: Any, device: torch.device) -> int:
    requested = None if memory_budget is None else check_int("memory_budget", memory_budget, 1)
    return working_budget(device, requested)
