"""Every constant that an answer depends on. A fitted model keeps its own, in its file too."""

from contextlib import suppress
from typing import Any, NamedTuple

import torch

from hwl_torch.engine.basics import keys
from hwl_torch.engine.comparing import profiles


class Constants(NamedTuple):
    depths: dict[str, int]  # the levels of each WL part
    n_iter: int  # the levels that its indexes hold
    init: str
    tanimoto: bool  # WL parts are k / (kxx + kyy - k), not k / sqrt(kxx kyy)
    profile_levels: int
    hub_size: int
    decimals: int  # to which profiles are rounded before they are ranked
    max_score: float  # standard deviations; it keeps a wild value finite
    hashed_columns: int
    hash_version: int
    float32: bool  # for the dense products
    num_bases: int = 2  # whose kernels a WL part averages: the subtree's, then the hyperedge's
    joins_copies: bool = False  # among the reasons for an answer

    @property
    def dtype(self) -> torch.dtype:
        """That of the dense products. A global switch may make float32 too coarse for them."""
        with suppress(RuntimeError):  # it was set in two ways at once
            if self.float32 and torch.get_float32_matmul_precision() == "highest":
                return torch.float32
        return torch.float64


def current(**changes: Any) -> Constants:
    """Those of a new fit."""
    return Constants(
        depths={"exact": 4, "local": 1, "size": 2},
        n_iter=4,
        init="labels+degree",
        tanimoto=True,
        profile_levels=1,
        hub_size=profiles.HUB_SIZE,
        decimals=9,
        max_score=1e6,
        hashed_columns=2**17,
        hash_version=keys.VERSION,
        float32=False,
        joins_copies=True,
    )._replace(**changes)


# Format 1 left them out of the file. These must never change.
FORMAT_1 = Constants(
    {"exact": 4, "local": 1, "size": 2}, 4, "labels+degree", False, 1, 1000, 9, 1e6, 2**17, 1, False
)
