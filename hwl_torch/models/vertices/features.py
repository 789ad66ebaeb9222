"""What a vertex is described by. Each component is a row of features for every vertex.

    attributes   a Gaussian kernel on the attributes after 0, 1 and 2 steps
    sharing      the cosine of two vertices' sets of hyperedges
    spreading k  the shares of the known classes that arrive in k steps

A step takes the mean over each hyperedge's members, and then over each vertex's hyperedges.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.comparing.nystrom import nystrom_features
from hwl_torch.engine.comparing.spreading import spread_attributes, steps
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.transforms import without_roles
from hwl_torch.support.progress import track

_FOLDS, _STEPS = 10, 3
_LANDMARKS, _CELLS = (300, 2000), 2**24


@dataclass(frozen=True)
class Features:
    structure: Structure
    known: np.ndarray
    dtype: torch.dtype
    backend: Backend

    def all(self, classes: np.ndarray) -> dict[str, Any]:
        """`classes` has a number for each known vertex."""
        found: dict[str, Any] = {"sharing": self._sharing()}
        for i, rows in enumerate(self.spreading(classes)):
            found[f"spreading {i + 1}"] = self._centered(rows)
        if levels := spread_attributes(self.structure, self.dtype, self.backend, []):
            found["attributes"] = self._gaussian(torch.cat(levels, dim=1))
        return found

    def _centered(self, rows: Tensor) -> Tensor:
        """With a mean square length of 1, over all the vertices."""
        rows = rows - rows.mean(0)
        return rows.div_(rows.square().sum(1).mean().sqrt().clamp(min=1e-6)).to(self.dtype)

    def _sharing(self) -> Segments:
        rows = without_roles(self.structure).memberships
        weights = ops.pick(rows.sizes().to(self.dtype).rsqrt(), rows.owners())
        return replace(rows, data=weights)

    def spreading(self, classes: np.ndarray) -> list[Tensor]:
        """Each vertex is in a fold, and sees only the classes of the other folds: never its own."""
        size, device = len(self.structure.memberships), self.backend.device
        fold, width = np.random.default_rng(0).permutation(size) % _FOLDS, classes.max() + 1
        levels = [torch.zeros(size, width, dtype=self.dtype, device=device) for _ in range(_STEPS)]
        for hidden in track([*range(_FOLDS), -1], "Spreading"):
            is_seen, start = fold[self.known] != hidden, np.zeros((size, width))
            start[self.known[is_seen], classes[is_seen]] = 1
            rates = torch.from_numpy(start.sum(0) / max(is_seen.sum(), 1)).to(device)
            rows = (
                self.known[~is_seen] if hidden >= 0 else np.setdiff1d(np.arange(size), self.known)
            )
            rows = torch.from_numpy(rows).to(device)
            later = steps(torch.from_numpy(start).to(device), self.structure, self.backend)
            for level, arrived in zip(levels, later, strict=False):
                arrived = ops.pick(arrived, rows)
                total = arrived.sum(1, keepdim=True)
                shares = (arrived / total - rates).where(total > 0, 0)
                level.index_copy_(0, rows, shares.to(self.dtype))
        return levels

    def _gaussian(self, rows: Tensor) -> Tensor:
        """Nystrom features, which are exact while all the known vertices can be landmarks."""
        count = int(np.clip(_CELLS // len(rows), *_LANDMARKS))
        chosen = torch.from_numpy(np.random.default_rng(0).permutation(self.known)[:count])
        rows = self._centered(rows)
        squares = rows.square().sum(1)
        values = rows @ ops.rows_of(rows, chosen).T
        values = values.mul_(2).sub_(squares[:, None]).sub_(ops.rows_of(squares, chosen))
        values = values.div_(2).exp_().double()
        return nystrom_features(values, ops.rows_of(values, chosen), jitter=1e-4).to(self.dtype)
