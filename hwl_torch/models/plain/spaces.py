"""What a model is linear in: kernel values against training items, or explicit features.

Both are a weighted mix of the same components:

    smooth       near profiles
    attributes   near attributes
    linear       the dot product of standardized profiles
    exact        the mean of both WL kernels, by the minimum of counts, over 4 levels
    local        the same over 1 level
    size         the subtree kernel over 2 levels, not normalized, since some targets follow size
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.engine.comparing import gram
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Kind, Recipe
from hwl_torch.engine.counting.features import Purpose
from hwl_torch.kernel.index import Index
from hwl_torch.models.plain.constants import Constants
from hwl_torch.models.plain.dense import Points, add_kernels
from hwl_torch.models.plain.smooth import Blocks, Smooth
from hwl_torch.support.choices import BASES

Mix = Mapping[str, float]
# The blocks of each dense component. All but "linear" average their blocks' Gaussian kernels.
_BLOCKS = {"smooth": ("ranks", "fourier"), "attributes": ("attributes",), "linear": ("moments",)}


def recipe_of(base: str, constants: Constants) -> Recipe:
    return Recipe(base, constants.n_iter, constants.init)


def _bases(components: Any, constants: Constants) -> tuple[str, ...]:
    used = constants.depths.keys() & set(components)
    return BASES[: 2 if used - {"size"} else len(used)]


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


@dataclass
class Compared:
    """New hypergraphs in a model's space."""

    batch: HypergraphBatch
    space: "KernelSpace"
    make_rows: Callable[["KernelSpace"], Any]
    backend: Backend

    @cached_property
    def query(self) -> "KernelSpace":
        """Their own blocks and colors."""
        return self.space.query(self.batch, self.backend)

    @cached_property
    def rows(self) -> Any:
        """An array of kernel values, or a sparse matrix of features."""
        return self.make_rows(self.query)


@dataclass
class KernelSpace:
    """A column for each of some hypergraphs."""

    smooth: Smooth
    blocks: Blocks
    indexes: dict[str, Index]  # by base
    size_scale: float | None = None  # the mean of the "size" component over the training set
    # Of a query: its colors among those of the space that it was made for.
    found: dict[Kind, list[Tensor]] = field(default_factory=dict)
    _placed: dict[Any, Points] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        smooth: Smooth,
        blocks: Blocks,
        batch: HypergraphBatch,
        components: Any,
        backend: Backend,
        purpose: Purpose,
        size_scale: float | None = None,
    ) -> Self:
        """With only what these components need."""
        constants = smooth.constants
        depth = max((constants.depths.get(name, 0) for name in components), default=0)
        constants = constants._replace(n_iter=depth)
        names = {
            "ranks",
            *(block for component in components for block in _BLOCKS.get(component, ())),
        }
        kept = {name: getattr(blocks, name) for name in names}
        if purpose == "keep" and constants.float32:  # rounding averages out over many columns
            kept |= {name: kept[name].astype(np.float16) for name in names - {"ranks"}}
        indexes = _indexes(batch, _bases(components, constants), constants, backend, purpose)
        self = cls(replace(smooth, constants=constants), Blocks(**kept), indexes, size_scale)
        if "size" in components and size_scale is None:
            self.size_scale = float(self.self_similarity("size", "subtree", backend).mean()) or 1
        return self

    def __len__(self) -> int:
        return len(self.blocks.ranks)

    def query(self, batch: HypergraphBatch, backend: Backend) -> Self:
        indexes = _indexes(batch, self.indexes, self.smooth.constants, backend, "query")
        found = {}
        if indexes:
            base, known = self._deepest(backend)
            found = indexes[base].find_colors(known, backend)
        # These come last: torch's threads spin for a while afterwards, and would slow ours.
        blocks = self.smooth.transform(batch, backend)
        return type(self)(self.smooth, blocks, indexes, found=found)

    def find_items(
        self, batch: HypergraphBatch, backend: Backend
    ) -> dict[Kind, list[np.ndarray]] | None:
        """See `Index.find_items`."""
        if not self.indexes:
            return {}
        base, known = self._deepest(backend)
        return known.find_items(batch, recipe_of(base, self.smooth.constants), backend)

    def _deepest(self, backend: Backend) -> tuple[str, Index]:
        """The last base has all the steps, and both number their colors alike."""
        self.indexes = {base: index.placed(backend.device) for base, index in self.indexes.items()}
        base = BASES[len(self.indexes) - 1]
        return base, self.indexes[base]

    def matrix(
        self, mix: Mix, backend: Backend, other: Self | None = None, room: Tensor | None = None
    ) -> Tensor:
        """Of `other`, or else of our own hypergraphs, against ours. It is on the device.

        `room` has space for two such matrices, of which the second becomes the result.
        """
        rows, dtype = self if other is None else other, self.smooth.constants.dtype
        shape, device = (len(rows), len(self)), backend.device
        if room is None:
            scratch, total = None, backend.arrays.empty(shape, dtype, device)
        else:
            scratch, total = room
        total.zero_()
        for name, weight in mix.items():
            if pairs := self.pairs(name, rows, backend):
                add_kernels(total, weight / len(pairs), pairs, is_linear=name == "linear")
            for base in (bases := self.bases(name)):
                if scratch is None:
                    scratch = backend.arrays.empty(shape, dtype, device)
                self._fill_counted(name, base, other, backend, scratch)
                total.add_(scratch, alpha=weight / len(bases))
        return total

    def diagonal(self, mix: Mix, other: Self, backend: Backend) -> np.ndarray:
        """Each hypergraph of `other` against itself."""
        total = np.zeros(len(other))
        for name, weight in mix.items():
            if name == "linear":
                assert other.blocks.moments is not None
                total += weight * np.square(other.blocks.moments).sum(1)
            elif name == "size":
                own = other.self_similarity("size", "subtree", backend).cpu().numpy()
                total += weight * (own / self.size_scale)
            else:
                total += weight
        return total

    def bases(self, component: str) -> tuple[str, ...]:
        """Those whose WL kernels it averages. A dense component has none."""
        return _bases([component], self.smooth.constants)

    def shared(self, base: str, query: Self, backend: Backend) -> tuple[Tensor, Tensor]:
        """The query's columns that we have too, and our numbers for them."""
        known = self.indexes[base].features
        return query.indexes[base].features.shared_columns(known, query.found, backend)

    def pairs(self, component: str, other: Self, backend: Backend) -> list[tuple[Points, Points]]:
        """Its rows and ours, for each block of a dense component."""
        dtype, device = self.smooth.constants.dtype, backend.device
        return [
            (other._points(block, dtype, device), self._points(block, dtype, device))
            for block in _BLOCKS.get(component, ())
        ]

    def _points(self, block: str, dtype: torch.dtype, device: torch.device) -> Points:
        if (key := (block, dtype, device)) not in self._placed:
            rows = torch.from_numpy(getattr(self.blocks, block)).to(device, dtype)
            self._placed[key] = Points(rows.contiguous())
        return self._placed[key]

    def _scoring(self, component: str) -> gram.Scoring:
        constants = self.smooth.constants
        weights = tuple(
            float(i <= constants.depths[component]) for i in range(constants.n_iter + 1)
        )
        if component == "size":
            return gram.Scoring(weights, "dot", False)
        return gram.Scoring(weights, "min", not constants.tanimoto)

    def self_similarity(self, component: str, base: str, backend: Backend) -> Tensor:
        return gram.self_similarity(self.indexes[base].counts, self._scoring(component), backend)

    def _fill_counted(
        self, component: str, base: str, other: Self | None, backend: Backend, out: Tensor
    ) -> None:
        known = self.indexes[base] = self.indexes[base].placed(backend.device)
        rows = self if other is None else other
        index = rows.indexes[base]
        shared = None if other is None else self.shared(base, other, backend)
        scoring = self._scoring(component)
        backend.fill(gram.compare(index.counts, known.counts, shared, scoring, backend), out)
        if component == "size":
            out.div_(self.size_scale or 1)
        elif self.smooth.constants.tanimoto:
            ours = self.self_similarity(component, base, backend).to(out.device)
            theirs = rows.self_similarity(component, base, backend).to(out.device)
            out.div_((theirs[:, None] + ours).sub_(out).clamp_(min=1))

    def compare(self, batch: HypergraphBatch, mix: Mix, backend: Backend) -> Compared:
        def rows(query: Any) -> np.ndarray:
            return self.matrix(mix, backend, query).cpu().numpy()

        return Compared(batch, self, rows, backend)
