"""Explicit features, whose dot products come near the kernel values. They suit a large set."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
import torch

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.engine.comparing.nystrom import nystrom_features
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.kernel.plain.vectorizer import PlainVectorizer
from hwl_torch.models.plain.smooth import Smooth
from hwl_torch.models.plain.spaces import Compared, KernelSpace, Mix
from hwl_torch.support.choices import BASES

_GAUSSIAN_COMPONENTS = ("smooth", "attributes")
_LANDMARKS = 300


@dataclass
class ExplicitSpace:
    """Nystrom features of the Gaussian components, and hashed counts for the WL components."""

    landmarks: KernelSpace  # with no indexes
    whitenings: dict[str, np.ndarray]  # by Gaussian component

    @classmethod
    def of(cls, space: KernelSpace, mix: Mix, backend: Backend) -> Self:
        """With some of the space's hypergraphs as landmarks."""
        chosen = np.random.default_rng(0).permutation(len(space))[:_LANDMARKS]
        smooth = replace(space.smooth, constants=space.smooth.constants._replace(float32=False))
        landmarks = KernelSpace(smooth, space.blocks.of_rows(chosen), {}, space.size_scale)
        whitenings = {}
        for component in mix.keys() & _GAUSSIAN_COMPONENTS:
            inner = landmarks.matrix({component: 1}, backend)
            identity = torch.eye(len(inner), dtype=inner.dtype, device=inner.device)
            whitenings[component] = nystrom_features(identity, inner).cpu().numpy()
        return cls(landmarks, whitenings)

    @property
    def smooth(self) -> Smooth:
        return self.landmarks.smooth

    def compare(self, batch: HypergraphBatch, mix: Mix, backend: Backend) -> Compared:
        def rows(query: KernelSpace) -> sp.csr_matrix:
            parts = (
                self._component(name, batch, query, backend) * mix[name] ** 0.5 for name in mix
            )
            return sp.hstack(list(map(sp.csr_matrix, parts)), "csr")

        return Compared(batch, self.landmarks, rows, backend)

    def _component(
        self, name: str, batch: HypergraphBatch, query: KernelSpace, backend: Backend
    ) -> Any:
        if name in _GAUSSIAN_COMPONENTS:
            whitening = torch.from_numpy(self.whitenings[name]).to(backend.device)
            return (self.landmarks.matrix({name: 1}, backend, query) @ whitening).cpu().numpy()
        if name == "linear":
            return query.blocks.moments
        constants = self.smooth.constants
        hashing = PlainVectorizer(
            n_iter=constants.depths[name],
            init=constants.init,
            n_features=constants.hashed_columns,
            device=backend.device,
        )
        if name == "size":
            return hashing.transform(None, batch) / (self.landmarks.size_scale or 1) ** 0.5
        # The product of the roots of two counts stands in for their minimum.
        counts = (replace(hashing, base=base).transform(None, batch) for base in BASES)
        return sp.hstack(list(map(_unit_roots, counts))) * 0.5**0.5


def _unit_roots(counts: sp.csr_matrix) -> sp.csr_matrix:
    return (sp.diags(1 / np.asarray(counts.sum(1)).ravel().clip(min=1)) @ counts).sqrt()
