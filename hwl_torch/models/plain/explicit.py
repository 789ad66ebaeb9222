"""Explicit features, whose dot products come near the kernel values. They suit a huge set."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from torch import Tensor
from torch.nn.functional import embedding_bag

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.kernel.hashed import HashedColors
from hwl_torch.models.plain.smooth import Smooth
from hwl_torch.models.plain.spaces import KernelSpace, Landmarks, Mix, recipe_of
from hwl_torch.support.choices import BASES

Part = Tensor | Segments  # dense rows, or sparse ones with their values as data


@dataclass
class ExplicitSpace:
    """Nystrom features of the Gaussian components, and hashed counts for the WL components."""

    landmarks: Landmarks
    size_scale: float | None

    @property
    def smooth(self) -> Smooth:
        return self.landmarks.space.smooth

    def parts(
        self, batch: HypergraphBatch, mix: Mix, backend: Backend
    ) -> Iterator[tuple[Part, int]]:
        """The features from left to right, each part with its width."""
        constants, blocks = self.smooth.constants, self.smooth.transform(batch, backend)
        query = KernelSpace(self.smooth, blocks, {}, landmarks=self.landmarks)
        for name, weight in mix.items():
            if (dense := query.features(name, backend)) is not None:
                yield dense * weight**0.5, dense.shape[1]
                continue
            for base in (bases := BASES[: 1 if name == "size" else constants.num_bases]):
                recipe = recipe_of(base, constants)._replace(n_iter=constants.depths[name])
                hashed = HashedColors(recipe, constants.hashed_columns, backend)
                rows = hashed.rows(batch, backend.device)
                values = rows.data_or_zeros().double()
                if name == "size":
                    values *= (weight / (self.size_scale or 1)) ** 0.5
                else:  # the product of the roots of two counts stands in for their minimum
                    totals = ops.pick(ops.real_sums(values, rows.ptr.long()), rows.owners())
                    values = (values / totals * (weight / len(bases))).sqrt_()
                rows = replace(rows.apply(Tensor.int), data=values.to(constants.dtype))
                yield rows, constants.hashed_columns

    def times(self, mix: Mix, backend: Backend, batch: HypergraphBatch, coef: Tensor) -> Tensor:
        total, start = coef.new_zeros(len(batch), coef.shape[1]), 0
        for part, width in self.parts(batch, mix, backend):
            total += times(part, coef[start : start + width].to(self.smooth.constants.dtype))
            start += width
        return total


def times(part: Part, vectors: Tensor) -> Tensor:
    if isinstance(part, Tensor):
        return part @ vectors
    if len(part.index) == 0:
        return vectors.new_zeros(len(part), vectors.shape[1])
    bags = part.index, vectors.contiguous(), part.ptr.to(part.index.dtype)
    return embedding_bag(*bags, mode="sum", per_sample_weights=part.data, include_last_offset=True)
