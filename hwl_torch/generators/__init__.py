"""The paper's synthetic data: `rhg` and its families, `rg`, and the model of its runtime sweeps."""

from hwl_torch.generators.families import (
    FAMILIES,
    checked_table,
    cycle,
    fern,
    firm_pyramid,
    flower,
    lattice,
    pyramid,
    rhg,
    rotated_checked_table,
    wheel,
    windmill,
)
from hwl_torch.generators.linked import rg
from hwl_torch.generators.uniform import random_hypergraphs

__all__ = [
    "FAMILIES",
    "checked_table",
    "cycle",
    "fern",
    "firm_pyramid",
    "flower",
    "lattice",
    "pyramid",
    "random_hypergraphs",
    "rg",
    "rhg",
    "rotated_checked_table",
    "wheel",
    "windmill",
]
