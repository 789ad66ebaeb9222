"""A model's space and weights as JSON values and named tensors, for a file or a pickle."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics import keys
from hwl_torch.kernel.index import Index
from hwl_torch.models.constants import FORMAT_1, Constants
from hwl_torch.models.smooth import Smooth
from hwl_torch.models.spaces import ExplicitSpace, KernelSpace, Space, recipe_of

_GROUPS = ("smooth", "space", "weights")


def to_plain(
    space: Space, weights: dict[str, np.ndarray]
) -> tuple[dict[str, Any], dict[str, Tensor]]:
    groups = zip(_GROUPS, (space.smooth.arrays, space.arrays, weights), strict=True)
    tensors = {f"{g}/{name}": torch.from_numpy(a) for g, part in groups for name, a in part.items()}
    layouts = {}
    for base, index in space.indexes.items():
        layouts[base], part = index.to_plain()
        tensors |= {f"{base}/{name}": tensor for name, tensor in part.items()}
    header = {"indexes": layouts, "constants": space.smooth.constants._asdict()}
    return header | {"explicit": isinstance(space, ExplicitSpace)}, tensors


def from_plain(
    header: dict[str, Any], tensors: dict[str, Tensor]
) -> tuple[Space, dict[str, np.ndarray]]:
    def group(prefix: str) -> dict[str, Tensor]:
        found = {k: v for k, v in tensors.items() if k.startswith(f"{prefix}/")}
        return {name.partition("/")[2]: tensor.cpu() for name, tensor in found.items()}

    constants = Constants(**header["constants"]) if "constants" in header else FORMAT_1
    if constants.hash_version != keys.VERSION:
        raise ValueError(f"its hash has version {constants.hash_version}: upgrade hwl_torch")
    smooth, arrays, weights = ({k: v.numpy() for k, v in group(g).items()} for g in _GROUPS)
    indexes = {
        base: Index.from_plain(layout, group(base), recipe_of(base, constants))
        for base, layout in header["indexes"].items()
    }
    kind = ExplicitSpace if header.get("explicit", not indexes) else KernelSpace
    return kind(Smooth(smooth, constants), arrays, indexes), weights
