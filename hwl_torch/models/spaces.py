"""What a model is linear in: kernel values against its training set, or explicit features.

Both are a weighted mix of the same parts:

    smooth   near profiles
    linear   the dot product of standardized profiles
    exact    the mean of both WL kernels, by the minimum of counts, over 4 levels
    local    the same over 1 level
    size     the subtree kernel over 2 levels, not normalized, since some targets follow size
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
import torch

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.engine import gram
from hwl_torch.engine.backend import Backend
from hwl_torch.engine.steps import Recipe
from hwl_torch.kernel.index import Index
from hwl_torch.kernel.vectorizer import HWLVectorizer
from hwl_torch.models.smooth import BLOCKS, Smooth, closeness
from hwl_torch.support.choices import BASES
from hwl_torch.support.devices import CPU

Mix = Mapping[str, float]
_DEPTHS = {"exact": 4, "local": 1, "size": 2}
_LANDMARKS, _HASHED_COLUMNS = 300, 2**17


def _scoring(part: str) -> gram.Scoring:
    weights = tuple(float(level <= _DEPTHS[part]) for level in range(Recipe().num_levels))
    return gram.Scoring(weights, "dot", False) if part == "size" else gram.Scoring(weights, "min")


@dataclass
class KernelSpace:
    """A column for each training hypergraph."""

    smooth: Smooth
    arrays: dict[str, np.ndarray]  # the training set's blocks of features, and "size"
    indexes: dict[str, Index]

    @classmethod
    def fit(cls, batch: HypergraphBatch, backend: Backend) -> Self:
        smooth, blocks = Smooth.fit(batch, backend)
        indexes = {base: Index.build(batch, Recipe(base), backend, "keep") for base in BASES}
        sizes = gram.self_similarity(indexes["subtree"].counts, _scoring("size"), backend)
        return cls(smooth, blocks | {"size": np.array([float(sizes.mean()) or 1])}, indexes)

    def part(self, name: str, backend: Backend, other: Self | None = None) -> np.ndarray:
        """One part's matrix of `other`, or else of the training set, against the training set."""
        blocks = (other or self).arrays
        if name == "smooth":
            return closeness(blocks, self.arrays)
        if name == "linear":
            return blocks["moments"] @ self.arrays["moments"].T
        total, bases = None, BASES[:1] if name == "size" else BASES
        for base in bases:
            known = self.indexes[base] = self.indexes[base].placed(backend.device)
            index = known if other is None else other.indexes[base]
            out = backend.empty((len(index), len(known)), torch.float64, CPU)
            index.fill(None if other is None else known, _scoring(name), backend, out)
            total = out.numpy() if total is None else np.add(total, out.numpy(), out=total)
        assert total is not None
        return np.divide(total, self.arrays["size"][0] if name == "size" else len(bases), out=total)

    def rows(self, batch: HypergraphBatch | None, mix: Mix, backend: Backend) -> np.ndarray:
        other = None
        if batch is not None:
            indexes = {base: Index.build(batch, Recipe(base), backend, "query") for base in BASES}
            other = type(self)(self.smooth, self.smooth.transform(batch, backend), indexes)
        total = np.zeros((len((other or self).arrays["ranks"]), len(self.arrays["ranks"])))
        for name, weight in mix.items():
            part = self.part(name, backend, other)
            total += np.multiply(part, weight, out=part)
        return total

    def explicit(self) -> "ExplicitSpace":
        """Features whose dot products come near our values, with some of our set as landmarks."""
        size = len(self.arrays["ranks"])
        chosen = np.random.default_rng(0).permutation(size)[:_LANDMARKS]
        landmarks = {name: self.arrays[name][chosen] for name in BLOCKS}
        values, vectors = np.linalg.eigh(closeness(landmarks, landmarks))
        kept = values > 1e-8 * values.max()
        extra = {"whitening": vectors[:, kept] / np.sqrt(values[kept]), "size": self.arrays["size"]}
        return ExplicitSpace(self.smooth, landmarks | extra, {})


@dataclass
class ExplicitSpace:
    """Nystrom features of the smooth part, and hashed counts for the others."""

    smooth: Smooth
    arrays: dict[str, np.ndarray]  # the landmarks' blocks, "whitening" and "size"
    indexes: dict[str, Index]  # none

    def rows(self, batch: HypergraphBatch, mix: Mix, backend: Backend) -> sp.csr_matrix:
        blocks = self.smooth.transform(batch, backend)

        def counts(base: str, name: str) -> sp.csr_matrix:
            options: dict[str, Any] = {"n_iter": _DEPTHS[name], "device": backend.device}
            return (
                HWLVectorizer(base, n_features=_HASHED_COLUMNS, **options)
                .set_output(transform="default")
                .transform(batch)
            )

        def part(name: str) -> Any:
            if name == "smooth":
                return closeness(blocks, self.arrays) @ self.arrays["whitening"]
            if name == "linear":
                return blocks["moments"]
            if name == "size":
                return counts("subtree", name) / self.arrays["size"][0] ** 0.5
            # The product of the roots of two counts stands in for their minimum.
            return sp.hstack([_unit_roots(counts(base, name)) for base in BASES]) * 0.5**0.5

        return sp.hstack(
            [sp.csr_matrix(part(name) * weight**0.5) for name, weight in mix.items()], "csr"
        )


def _unit_roots(counts: sp.csr_matrix) -> sp.csr_matrix:
    return (sp.diags(1 / np.asarray(counts.sum(1)).ravel().clip(min=1)) @ counts).sqrt()


Space = KernelSpace | ExplicitSpace
