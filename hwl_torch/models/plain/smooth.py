"""Dense features, in which near counts as near."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, packed_of
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.comparing import profiles
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.transforms import without_roles
from hwl_torch.kernel.attributes import KINDS
from hwl_torch.models.plain.constants import Constants
from hwl_torch.models.plain.fourier import distinct_rows, mean_waves
from hwl_torch.models.plain.scaling import Ranks, Scale, beside

# These shape a fit. What a prediction needs of them is among the fitted arrays.
_FREQUENCIES, _DEVIATION, _COMMON_LABELS = 256, 2.0, 16
_DIRECTIONS = 192  # that a projection keeps


class Blocks(NamedTuple):
    """Features of some hypergraphs, with a row for each. A block that is not needed is None.

    `moments` is the standardized profile, in which the commonest labels count as attributes.
    `ranks` is the same by rank, which no outlier can stretch. `fourier` is the mean of random
    Fourier features of the vertices' and hyperedges' own profiles, and so describes their whole
    distribution. `attributes` is like it, but of the attributes alone, if there are any.
    """

    ranks: np.ndarray
    moments: np.ndarray | None = None
    fourier: np.ndarray | None = None
    attributes: np.ndarray | None = None

    def of_rows(self, rows: Any) -> "Blocks":
        return Blocks._make(None if block is None else block[rows] for block in self)


class Inputs(NamedTuple):
    """What goes into the profiles of the vertices, or of the hyperedges, beside the structure."""

    attributes: Scale | None
    labels: np.ndarray | None  # the keys of the commonest


class Waves(NamedTuple):
    """The random Fourier features of the vertices, or of the hyperedges."""

    scale: Scale  # of their profiles
    of_profiles: np.ndarray  # (width, frequencies)
    of_attributes: np.ndarray | None = None


class _Chunk(NamedTuple):
    structure: Structure  # with standardized attributes
    profiles: tuple[Tensor, Tensor]  # a row for each vertex, and for each edge
    label_keys: Tensor


@dataclass(frozen=True)
class Smooth:
    """From hypergraphs to `Blocks`, each with a total variance of 1 on the fitted set."""

    constants: Constants
    inputs: list[Inputs]  # for the vertices, and for the hyperedges
    waves: list[Waves]  # likewise
    label_phases: np.ndarray | None  # odd numbers, which make a label's key a phase of the waves
    ranks: Ranks
    scales: list[Scale | None]  # one for each field of `Blocks`
    projections: dict[str, np.ndarray] = field(default_factory=dict)  # by block, after its scale

    @classmethod
    def fit(
        cls, batch: HypergraphBatch, constants: Constants, backend: Backend
    ) -> tuple[Self, Blocks]:
        """The fitted scales, and the batch's features under them."""
        rng, inputs = np.random.default_rng(0), [_fit_inputs(batch, kind) for kind in KINDS]
        chunks = list(_chunks(batch, inputs, constants, backend))
        waves, phases = [], None
        for i in range(len(KINDS)):
            groups = zip(*(_item_moments(chunk, i, backend) for chunk in chunks), strict=True)
            scale = Scale.of_groups(*(torch.cat(parts).cpu().numpy() for parts in groups))
            used = int(np.count_nonzero(scale.factor))
            waves.append(Waves(scale, _waves(rng, len(scale.factor), used)))
        if any(each.attributes for each in inputs):
            for i, own in enumerate(_attribute_rows(chunks[0].structure, backend)):
                waves[i] = waves[i]._replace(of_attributes=_waves(rng, own.shape[1], own.shape[1]))
            phases = rng.integers(2**62, size=_FREQUENCIES // 2) * 2 + 1

        moments, fourier, attributes = _pooled(chunks, waves, phases, constants, backend)
        rounded = moments.round(constants.decimals)
        ranks = Ranks.fit(rounded)
        raw = Blocks(ranks.apply(rounded), moments, fourier, attributes)
        scales = [
            None if block is None else Scale.of_block(block, name in ("moments", "ranks"))
            for name, block in raw._asdict().items()
        ]
        self = cls(constants, inputs, waves, phases, ranks, scales)
        return self, self._scaled(raw)

    def transform(self, batch: HypergraphBatch, backend: Backend) -> Blocks:
        chunks = _chunks(batch, self.inputs, self.constants, backend)
        moments, fourier, attributes = _pooled(
            chunks, self.waves, self.label_phases, self.constants, backend
        )
        ranks = self.ranks.apply(moments.round(self.constants.decimals))
        return self._scaled(Blocks(ranks, moments, fourier, attributes))

    def _scaled(self, raw: Blocks) -> Blocks:
        dtype = np.float32 if self.constants.float32 else np.float64
        limit = self.constants.max_score
        scaled = Blocks._make(
            None if scale is None or rows is None else scale.apply_on_host(rows, limit, dtype)
            for rows, scale in zip(raw, self.scales, strict=True)
        )
        return self._projected(scaled)

    def narrowed(self, blocks: Blocks, sample: np.ndarray) -> tuple[Self, Blocks]:
        """With the Fourier blocks cut to the directions in which a sample of them varies most."""
        rng, projections = np.random.default_rng(0), {}
        for name in "fourier", "attributes":
            if (block := getattr(blocks, name)) is not None:
                rows = torch.from_numpy(block[sample]).double()
                basis = torch.from_numpy(rng.normal(size=(rows.shape[1], _DIRECTIONS)))
                for _ in range(2):
                    basis = torch.linalg.qr(rows.T @ (rows @ basis)).Q
                projections[name] = basis.numpy().astype(block.dtype, order="C")
        narrow = replace(self, projections=projections)
        return narrow, narrow._projected(blocks)

    def _projected(self, blocks: Blocks) -> Blocks:
        for name, basis in self.projections.items():
            rows = torch.from_numpy(getattr(blocks, name)) @ torch.from_numpy(basis)
            blocks = blocks._replace(**{name: rows.numpy()})
        return blocks


def _fit_inputs(batch: HypergraphBatch, kind: str) -> Inputs:
    structure, labels = packed_of(batch)[:2]
    scale, commonest = None, None
    if (values := getattr(structure, f"{kind}_attributes")) is not None:
        scale = Scale.of_columns(values.cpu().numpy(), noise=0)
    if (codes := getattr(structure, f"{kind}_label")) is not None:
        counts = np.bincount(codes.cpu().numpy(), minlength=len(labels))
        keys = labels.keys().numpy()[counts > 0]
        if len(keys) > 1:
            commonest = keys[np.lexsort((keys, -counts[counts > 0]))[:_COMMON_LABELS]]
    return Inputs(scale, commonest)


def _chunks(
    batch: HypergraphBatch, inputs: list[Inputs], constants: Constants, backend: Backend
) -> Iterator[_Chunk]:
    structure, labels = packed_of(batch)[:2]
    keys = labels.keys().to(backend.device)

    def with_inputs(chunk: Structure) -> Structure:
        """Its attributes are standardized, and followed by a column for each common label."""
        wider: dict[str, Any] = {}
        for kind, (scale, commonest) in zip(KINDS, inputs, strict=True):
            name = f"{kind}_attributes"
            if scale is not None:
                wider[name] = scale.apply(getattr(chunk, name), constants.max_score)
            if commonest is not None:
                one_hot = (_keys_of(chunk, kind, keys)[:, None] == beside(commonest, keys)).double()
                wider[name] = one_hot if scale is None else torch.cat([wider[name], one_hot], 1)
        return replace(chunk, **wider)

    for chunk, vertex, edge in profiles.by_chunk(
        structure,
        constants.profile_levels,
        backend,
        hub_size=constants.hub_size,
        row_width=_FREQUENCIES // 2,
        prepare=with_inputs,
    ):
        scaled: dict[str, Any] = {}
        for kind, (scale, _) in zip(KINDS, inputs, strict=True):
            name = f"{kind}_attributes"
            scaled[name] = scale and getattr(chunk, name)[:, : len(scale.mean)].contiguous()
        yield _Chunk(replace(chunk, **scaled), (vertex, edge), keys)


def _item_moments(chunk: _Chunk, side: int, backend: Backend) -> tuple[Tensor, Tensor, Tensor]:
    """For each hypergraph: how many vertices or edges it has, and their means and variances."""
    ptr = (chunk.structure.vertex_ptr, chunk.structure.edge_ptr)[side]
    return ptr.diff(), *backend.arrays.moments(chunk.profiles[side], ptr)


def _pooled(
    chunks: Iterable[_Chunk],
    waves: list[Waves],
    phases: np.ndarray | None,
    constants: Constants,
    backend: Backend,
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The moments, the Fourier features and those of the attributes, before they are scaled."""
    moments, fourier, attributes = [], [], []
    for structure, item_profiles, label_keys in chunks:
        ptrs = structure.vertex_ptr, structure.edge_ptr
        moments.append(profiles.pooled(structure, *item_profiles, backend).cpu().numpy())
        means = []
        for own, rows, ptr in zip(waves, item_profiles, ptrs, strict=True):
            rows, which = distinct_rows(rows, backend)
            scaled = own.scale.apply(rows, constants.max_score).to(constants.dtype)
            means += mean_waves(scaled, beside(own.of_profiles, ptr), ptr, which=which)
        fourier.append(torch.cat(means, 1).cpu().numpy())
        if phases is None:
            continue
        means = []
        for kind, own, rows, ptr in zip(
            KINDS, waves, _attribute_rows(structure, backend), ptrs, strict=True
        ):
            shifts = _keys_of(structure, kind, label_keys), beside(phases, ptr)
            means += mean_waves(rows, beside(own.of_attributes, ptr), ptr, shifts)
        attributes.append(torch.cat(means, 1).cpu().numpy())
    of_attributes = np.concatenate(attributes) if attributes else None
    return np.concatenate(moments), np.concatenate(fourier), of_attributes


def _waves(rng: np.random.Generator, width: int, used: int) -> np.ndarray:
    return rng.normal(0, _DEVIATION / max(used, 1) ** 0.5, (width, _FREQUENCIES))


def _keys_of(structure: Structure, kind: str, label_keys: Tensor) -> Tensor:
    """The key of each item's label, which is 0 for none."""
    codes, items = getattr(structure, f"{kind}_label"), _items_of(structure, kind)
    return ops.zeros(len(items), label_keys) if codes is None else ops.take(label_keys, codes)


def _items_of(structure: Structure, kind: str) -> Any:
    return structure.memberships if kind == "vertex" else structure.members


def _attribute_rows(structure: Structure, backend: Backend) -> tuple[Tensor, Tensor]:
    """A vertex has its own and its edges' mean. An edge has its members' mean and deviation too."""
    bare, vertex, edge = without_roles(structure), [], []
    if (own := structure.vertex_attributes) is not None:
        mean = profiles.neighbor_means(own, bare.members, backend)
        variance = profiles.neighbor_means(own.square(), bare.members, backend) - mean.square()
        vertex.append(own)
        edge += [mean, variance.clamp_(min=0).sqrt_()]
    if (own := structure.edge_attributes) is not None:
        vertex.append(profiles.neighbor_means(own, bare.memberships, backend))
        edge.append(own)
    return torch.cat(vertex, 1), torch.cat(edge, 1)
