"""What a model is linear in: kernel values against training items, or explicit features.

Both are a weighted mix of the same parts:

    smooth       near profiles
    attributes   near attributes
    linear       the dot product of standardized profiles
    exact        the mean of both WL kernels, by the minimum of counts, over 4 levels
    local        the same over 1 level
    size         the subtree kernel over 2 levels, not normalized, since some targets follow size
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.engine.comparing import gram
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.engine.counting.features import Purpose
from hwl_torch.kernel.index import Index
from hwl_torch.kernel.vectorizer import HWLVectorizer
from hwl_torch.models.constants import Constants
from hwl_torch.models.smooth import Blocks, Smooth
from hwl_torch.support.choices import BASES

Mix = Mapping[str, float]
# The blocks of each dense part. All but "linear" are the mean of their blocks' Gaussian kernels.
_BLOCKS = {"smooth": ("ranks", "fourier"), "attributes": ("attributes",), "linear": ("moments",)}
_WHITENING = {"smooth": "whitening", "attributes": "attributes.whitening"}
_LANDMARKS, _BAND = 300, 512


def recipe_of(base: str, constants: Constants) -> Recipe:
    return Recipe(base, constants.n_iter, constants.init)


def _bases(parts: Any, constants: Constants) -> tuple[str, ...]:
    used = constants.depths.keys() & set(parts)
    return BASES[: 2 if used - {"size"} else len(used)]


@dataclass
class KernelSpace:
    """A column for each of some hypergraphs."""

    smooth: Smooth
    arrays: dict[str, np.ndarray]  # their blocks of features, and "size", which scales that part
    indexes: dict[str, Index]
    _placed: dict[Any, tuple[Tensor, Tensor]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        smooth: Smooth,
        blocks: Blocks,
        batch: HypergraphBatch,
        parts: Any,
        backend: Backend,
        purpose: Purpose,
    ) -> Self:
        """With only what these parts need."""
        constants = smooth.constants
        depth = max((constants.depths.get(name, 0) for name in parts), default=0)
        constants = constants._replace(n_iter=depth)
        names = {"ranks", *(block for part in parts for block in _BLOCKS.get(part, ()))}
        arrays = {name: block for name, block in blocks.items() if name in (*names, "size")}
        if purpose == "keep" and constants.float32:  # rounding averages out over many columns
            arrays |= {name: arrays[name].astype(np.float16) for name in names - {"ranks"}}
        bases = _bases(parts, constants)
        indexes = {b: Index.build(batch, recipe_of(b, constants), backend, purpose) for b in bases}
        self = cls(replace(smooth, constants=constants), arrays, indexes)
        if "size" in parts and "size" not in arrays:
            arrays["size"] = np.array([float(self._own("size", "subtree", backend).mean()) or 1])
        return self

    def __len__(self) -> int:
        return len(self.arrays["ranks"])

    def query(self, batch: HypergraphBatch, backend: Backend) -> Self:
        constants = self.smooth.constants
        indexes = {
            b: Index.build(batch, recipe_of(b, constants), backend, "query") for b in self.indexes
        }
        return type(self)(self.smooth, self.smooth.transform(batch, backend), indexes)

    def matrix(self, mix: Mix, backend: Backend, other: Self | None = None) -> Tensor:
        """Of `other`, or else of our own hypergraphs, against ours. It is on the device."""
        terms = (
            (weight / len(pieces), compute, name, piece)
            for name, weight in mix.items()
            for compute, pieces in [self._pieces(name)]
            for piece in pieces
        )
        total = None
        for weight, compute, name, piece in terms:
            values = compute(name, piece, other, backend)
            total = values.mul_(weight) if total is None else total.add_(values, alpha=weight)
        assert total is not None
        return total

    def diagonal(self, mix: Mix, other: Self, backend: Backend) -> np.ndarray:
        """Each hypergraph of `other` against itself."""
        own = {"linear": lambda: np.square(other.arrays["moments"]).sum(1)}
        own["size"] = lambda: (
            other._own("size", "subtree", backend).cpu().numpy() / self.arrays["size"]
        )
        return sum(
            (weight * own.get(name, lambda: 1)() for name, weight in mix.items()),
            np.zeros(len(other)),
        )

    def _pieces(self, part: str) -> tuple[Any, tuple[str, ...]]:
        if part in _BLOCKS:
            return self._dense, _BLOCKS[part]
        return self._counted, _bases([part], self.smooth.constants)

    def _block(self, name: str, backend: Backend) -> tuple[Tensor, Tensor]:
        """On the device, with half the square of each row."""
        key = name, backend.device, self.smooth.dtype
        if key not in self._placed:
            rows = torch.from_numpy(self.arrays[name]).to(backend.device, self.smooth.dtype)
            self._placed[key] = rows, rows.square().sum(1) / 2
        return self._placed[key]

    def _dense(self, part: str, name: str, other: Self | None, backend: Backend) -> Tensor:
        (a, a_half), (b, b_half) = (
            (self if other is None else other)._block(name, backend),
            self._block(name, backend),
        )

        def values(rows: slice, columns: slice) -> Tensor:
            if part == "linear":
                return a[rows] @ b[columns].T
            exponent = torch.addmm(-b_half[columns], a[rows], b[columns].T)
            return exponent.sub_(a_half[rows, None]).clamp_(max=0).exp_()

        if other is not None or len(a) <= _BAND:
            return values(slice(None), slice(None))
        result = a.new_empty(len(a), len(a))
        for start, stop in pairwise([*range(0, len(a), _BAND), len(a)]):  # half of it is a mirror
            band = result[start:stop, start:] = values(slice(start, stop), slice(start, None))
            result[stop:, start:stop] = band[:, stop - start :].T
        return result

    def _scoring(self, part: str) -> gram.Scoring:
        constants = self.smooth.constants
        weights = tuple(float(i <= constants.depths[part]) for i in range(constants.n_iter + 1))
        if part == "size":
            return gram.Scoring(weights, "dot", False)
        return gram.Scoring(weights, "min", not constants.tanimoto)

    def _own(self, part: str, base: str, backend: Backend) -> Tensor:
        return gram.self_similarity(self.indexes[base].counts, self._scoring(part), backend)

    def _counted(self, part: str, base: str, other: Self | None, backend: Backend) -> Tensor:
        known = self.indexes[base] = self.indexes[base].placed(backend.device)
        rows = self if other is None else other
        out = backend.arrays.empty((len(rows), len(known)), self.smooth.dtype, backend.device)
        rows.indexes[base].fill(None if other is None else known, self._scoring(part), backend, out)
        if part == "size":
            return out.div_(float(self.arrays["size"][0]))
        if self.smooth.constants.tanimoto:
            ours, theirs = (
                space._own(part, base, backend).to(out.device) for space in (self, rows)
            )
            out.div_((theirs[:, None] + ours).sub_(out).clamp_(min=1))
        return out

    def explicit(self, mix: Mix, backend: Backend) -> "ExplicitSpace":
        """Features whose dot products come near our values, with some of our set as landmarks."""
        chosen = np.random.default_rng(0).permutation(len(self))[:_LANDMARKS]
        arrays = {k: v if k == "size" else v[chosen] for k, v in self.arrays.items()}
        smooth = replace(self.smooth, constants=self.smooth.constants._replace(float32=False))
        landmarks = KernelSpace(smooth, arrays, {})
        for part in mix.keys() & _WHITENING.keys():
            values, vectors = np.linalg.eigh(landmarks.matrix({part: 1}, backend).cpu().numpy())
            kept = values > 1e-8 * values.max()
            arrays[_WHITENING[part]] = vectors[:, kept] / np.sqrt(values[kept])
        return ExplicitSpace(smooth, arrays, {})

    def rows(self, batch: HypergraphBatch, mix: Mix, backend: Backend) -> np.ndarray:
        return self.matrix(mix, backend, self.query(batch, backend)).cpu().numpy()


@dataclass
class ExplicitSpace:
    """Nystrom features of the Gaussian parts, and hashed counts for the WL parts."""

    smooth: Smooth
    arrays: dict[str, np.ndarray]  # the landmarks' blocks, their whitenings, and "size"
    indexes: dict[str, Index]  # none

    def rows(self, batch: HypergraphBatch, mix: Mix, backend: Backend) -> sp.csr_matrix:
        landmarks, constants = KernelSpace(self.smooth, self.arrays, {}), self.smooth.constants
        query = landmarks.query(batch, backend)

        def counts(base: str, name: str) -> sp.csr_matrix:
            options: dict[str, Any] = {"n_iter": constants.depths[name], "init": constants.init}
            options |= {"n_features": constants.hashed_columns, "device": backend.device}
            return HWLVectorizer(base, **options).set_output(transform="default").transform(batch)

        def part(name: str) -> Any:
            if name in _WHITENING:
                whitening = torch.from_numpy(self.arrays[_WHITENING[name]]).to(backend.device)
                return (landmarks.matrix({name: 1}, backend, query) @ whitening).cpu().numpy()
            if name == "linear":
                return query.arrays["moments"]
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
