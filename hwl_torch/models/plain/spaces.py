"""What a model is linear in: kernel values against training items, or explicit features.

Both are a weighted mix of the same components:

    smooth       near profiles
    attributes   near attributes
    linear       the dot product of standardized profiles
    exact        the WL kernel, by the minimum of counts, over 4 levels
    local        the same over 1 level
    size         the subtree kernel over 2 levels, not normalized, since some targets follow size
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.engine.basics import ops
from hwl_torch.engine.comparing import gram
from hwl_torch.engine.comparing.near import first_copies
from hwl_torch.engine.comparing.nystrom import nystrom_features
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Comparison
from hwl_torch.engine.contract.messages import Kind, Recipe
from hwl_torch.engine.counting.features import Features, Purpose
from hwl_torch.kernel.index import Index
from hwl_torch.models.plain.constants import Constants
from hwl_torch.models.plain.dense import Points, add_gaussians, gaussian_product
from hwl_torch.models.plain.smooth import Blocks, Smooth
from hwl_torch.support.choices import BASES

Mix = Mapping[str, float]
# The blocks of each dense component. All but "linear" average their blocks' Gaussian kernels.
_BLOCKS = {"smooth": ("ranks", "fourier"), "attributes": ("attributes",), "linear": ("moments",)}

GAUSSIAN = ("smooth", "attributes")


def recipe_of(base: str, constants: Constants) -> Recipe:
    return Recipe(base, constants.n_iter, constants.init)


def _bases(components: Any, constants: Constants) -> tuple[str, ...]:
    used = constants.depths.keys() & set(components)
    return BASES[: constants.num_bases if used - {"size"} else len(used)]


def _indexes(
    batch: HypergraphBatch,
    bases: Collection[str],
    constants: Constants,
    backend: Backend,
    purpose: Purpose,
) -> dict[str, Index]:
    if len(bases) == len(BASES):
        both = Index.build_both(batch, recipe_of(BASES[0], constants), backend, purpose)
        return dict(zip(BASES, both, strict=True))
    return {
        base: Index.build(batch, recipe_of(base, constants), backend, purpose) for base in bases
    }


class Landmarks(NamedTuple):
    """Some hypergraphs, by which Gaussian components become Nystrom features."""

    space: "KernelSpace"  # with no indexes
    whitenings: dict[str, np.ndarray]  # by component

    @classmethod
    def of(cls, smooth: Smooth, blocks: Blocks, size: int, backend: Backend) -> Self:
        chosen = np.random.default_rng(0).permutation(len(blocks.ranks))[:size]
        space, whitenings = KernelSpace(smooth, blocks.of_rows(chosen), {}), {}
        for name in GAUSSIAN[: 1 if blocks.attributes is None else 2]:
            inner = space.matrix({name: 1}, backend).double()
            identity = torch.eye(len(inner), dtype=inner.dtype, device=inner.device)
            whitenings[name] = nystrom_features(identity, inner, jitter=1e-3).cpu().numpy()
        return cls(space, whitenings)


@dataclass
class KernelSpace:
    """A column for each of some hypergraphs."""

    smooth: Smooth
    blocks: Blocks
    indexes: dict[str, Index]  # by base
    size_scale: float | None = None  # the mean of the "size" component over the training set
    landmarks: Landmarks | None = None
    # Of a query: its colors among those of the space that it was made for. A part has the same.
    found: dict[Kind, list[Tensor]] | None = None
    _placed: dict[Any, Any] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, smooth: Smooth, blocks: Blocks, batch: HypergraphBatch, backend: Backend) -> Self:
        constants = smooth.constants
        if constants.float32:  # it halves a file, and rounding averages out over many columns
            for name in "fourier", "attributes":
                if (block := getattr(blocks, name)) is not None:
                    blocks = blocks._replace(**{name: block.astype(np.float16)})
        bases = BASES[: constants.num_bases]
        self = cls(smooth, blocks, _indexes(batch, bases, constants, backend, "keep"))
        self.size_scale = float(self._self_similarity("size", "subtree", backend).mean()) or 1
        return self

    def __len__(self) -> int:
        return len(self.blocks.ranks)

    def only_for(self, mix: Mix) -> Self:
        names = {"ranks", *(block for name in mix for block in _BLOCKS.get(name, ()))}
        return replace(self, blocks=Blocks(**{name: getattr(self.blocks, name) for name in names}))

    def part(self, rows: np.ndarray, backend: Backend) -> Self:
        """Some of our hypergraphs, in ascending order, to compare with themselves or with us."""
        indexes = {}
        for base, index in self._placed_indexes(backend).items():
            counts = index.counts.of_rows(torch.from_numpy(rows).to(index.device))
            indexes[base] = Index(Features(counts, []), index.labels)
        return replace(self, blocks=self.blocks.of_rows(rows), indexes=indexes)

    def query(self, batch: HypergraphBatch, backend: Backend) -> Self:
        """New hypergraphs, ready to be compared with ours."""
        indexes = _indexes(batch, self.indexes, self.smooth.constants, backend, "query")
        found = {}
        if indexes:  # the last base has all the steps, and both number their colors alike
            base = BASES[len(indexes) - 1]
            found = indexes[base].find_colors(self._placed_indexes(backend)[base], backend)
        # These come last: torch's threads spin for a while afterwards, and would slow ours.
        blocks = self.smooth.transform(batch, backend)
        return replace(self, blocks=blocks, indexes=indexes, found=found)

    def _placed_indexes(self, backend: Backend) -> dict[str, Index]:
        self.indexes = {base: index.placed(backend.device) for base, index in self.indexes.items()}
        return self.indexes

    def matrix(self, mix: Mix, backend: Backend, other: Self | None = None) -> Tensor:
        """Of `other`, or else of our own hypergraphs, against ours. It is on the device."""
        rows, dtype = self if other is None else other, self.smooth.constants.dtype
        total, scratch = backend.arrays.empty((len(rows), len(self)), dtype, backend.device), None
        total.zero_()
        for name, weight in mix.items():
            if (ours := self.features(name, backend)) is not None:
                total.addmm_(rows.features(name, backend), ours.T, alpha=weight)
            elif pairs := self._pairs(name, rows, backend):
                add_gaussians(total, weight / len(pairs), pairs)
            for share, comparison in self._comparisons(name, other, backend):
                if scratch is None:
                    scratch = backend.arrays.empty(total.shape, dtype, backend.device)
                backend.fill(comparison, scratch)
                total.add_(scratch, alpha=weight * share)
        return total

    def times(self, mix: Mix, backend: Backend, other: Self | None, coef: Tensor) -> Tensor:
        """`matrix @ coef` in float64, without holding the matrix."""
        rows, narrow = self if other is None else other, coef.to(self.smooth.constants.dtype)
        total = coef.new_zeros(len(rows), coef.shape[1], dtype=torch.float64)
        for name, weight in mix.items():  # the engine's threads first, as in `query`
            for share, comparison in self._comparisons(name, other, backend):
                total.add_(backend.product(comparison, narrow), alpha=weight * share)
        for name, weight in mix.items():
            if (ours := self.features(name, backend)) is not None:
                total.add_(rows.features(name, backend) @ (ours.T @ narrow), alpha=weight)
            else:
                for pair in (pairs := self._pairs(name, rows, backend)):
                    total.add_(gaussian_product(*pair, narrow), alpha=weight / len(pairs))
        return total

    def diagonal(self, mix: Mix, backend: Backend) -> Tensor:
        """Each of our hypergraphs against itself, in float64."""
        total = torch.zeros(len(self), dtype=torch.float64, device=backend.device)
        for name, weight in mix.items():
            if (features := self.features(name, backend)) is not None:
                total += weight * features.square().sum(1)
            elif name == "size":
                total += (
                    weight
                    * self._self_similarity(name, "subtree", backend)
                    / (self.size_scale or 1)
                )
            else:
                total += weight
        return total

    def first_copies(self, backend: Backend) -> Tensor:
        """For each hypergraph, the first one that has the same counts and the same profile."""
        counts = self._placed_indexes(backend)["subtree"].counts
        profile = np.unique(self.blocks.ranks, axis=0, return_inverse=True)[1].ravel()
        return first_copies(counts, torch.from_numpy(profile).to(backend.device), backend)

    def features(self, component: str, backend: Backend) -> Any:
        """Rows whose dot products are this component, or None if it has none."""
        if component == "linear":
            return self._points("moments", backend).rows
        if self.landmarks is None or component not in GAUSSIAN:
            return None
        if (key := (component, self.smooth.constants.dtype, backend.device)) not in self._placed:
            values = self.landmarks.space.matrix({component: 1}, backend, self)
            whitening = torch.from_numpy(self.landmarks.whitenings[component])
            self._placed[key] = values @ whitening.to(values)
        return self._placed[key]

    def _pairs(self, component: str, other: Self, backend: Backend) -> list[tuple[Points, Points]]:
        """Its rows and ours, for each block of a Gaussian component."""
        blocks = _BLOCKS.get(component, ())
        return [(other._points(block, backend), self._points(block, backend)) for block in blocks]

    def _points(self, block: str, backend: Backend) -> Points:
        dtype = self.smooth.constants.dtype
        if (key := ("points", block, dtype, backend.device)) not in self._placed:
            rows = torch.from_numpy(getattr(self.blocks, block)).to(backend.device, dtype)
            self._placed[key] = Points(rows.contiguous())
        return self._placed[key]

    def _scoring(self, component: str) -> gram.Scoring:
        constants = self.smooth.constants
        depth, levels = constants.depths[component], range(constants.n_iter + 1)
        weights = tuple(float(level <= depth) for level in levels)
        if component == "size":
            return gram.Scoring(weights, "dot", False)
        return gram.Scoring(weights, "min", tanimoto=constants.tanimoto)

    def _self_similarity(self, component: str, base: str, backend: Backend) -> Tensor:
        return gram.self_similarity(self.indexes[base].counts, self._scoring(component), backend)

    def _comparisons(
        self, component: str, other: Self | None, backend: Backend
    ) -> Iterator[tuple[float, Comparison]]:
        """Those that a WL component adds up, each with its weight. A dense one has none."""
        for base in (bases := _bases([component], self.smooth.constants)):
            known = self._placed_indexes(backend)[base].features
            rows, shared = known if other is None else other.indexes[base].features, None
            if other is not None and other.found is not None:
                shared = rows.shared_columns(known, other.found, backend)
            elif other is not None:
                columns = ops.nonzero(rows.counts.holders.sizes())
                shared = columns, columns
            share = 1 / (self.size_scale or 1) if component == "size" else 1 / len(bases)
            scoring = self._scoring(component)
            yield share, gram.compare(rows.counts, known.counts, shared, scoring, backend)
