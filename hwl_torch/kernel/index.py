"""A refined collection: the fitted state of kernels, vectorizers and layers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, packed_of
from hwl_torch.data.individualized import without_fingerprint
from hwl_torch.data.labels import LabelTable
from hwl_torch.data.schema import EDGE_LABEL, KINDS, ROLE, VERTEX_LABEL, Schema
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.comparing import gram
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Comparison, Counts
from hwl_torch.engine.contract.messages import Kind, Recipe
from hwl_torch.engine.counting import stored
from hwl_torch.engine.counting.features import (
    Features,
    Purpose,
    extract,
    extract_both,
    extract_piece,
)
from hwl_torch.engine.counting.growing import grown
from hwl_torch.engine.refining.chunks import chunks
from hwl_torch.support.devices import CPU
from hwl_torch.support.pickling import picklable_view


@dataclass(frozen=True, eq=False)
class Index:
    """Counts, the vocabulary that names their columns, and the labels that it refers to."""

    features: Features
    labels: LabelTable

    @classmethod
    def build(
        cls, batch: HypergraphBatch, recipe: Recipe, backend: Backend, purpose: Purpose
    ) -> Self:
        structure, labels, *_ = packed_of(batch)
        return cls(extract(structure, labels.keys(), recipe, backend, purpose), labels)

    @classmethod
    def build_both(
        cls, batch: HypergraphBatch, recipe: Recipe, backend: Backend, purpose: Purpose
    ) -> list[Self]:
        """For each of `BASES`, from one refinement."""
        structure, labels, *_ = packed_of(batch)
        both = extract_both(structure, labels.keys(), recipe, backend, purpose)
        return [cls(features, labels) for features in both]

    @property
    def counts(self) -> Counts:
        return self.features.counts

    @property
    def device(self) -> torch.device:
        return self.counts.device

    def __len__(self) -> int:
        return self.counts.num_rows

    def placed(self, device: torch.device) -> Self:
        """On `device` if there is room to spare, and otherwise on the host."""
        features = self.features.placed(device)
        return self if features is self.features else replace(self, features=features)

    def followed_by(self, more: Self, backend: Backend) -> Self:
        """What one index of both collections would be. It stays on our device."""
        if self.device != backend.device:
            backend = choose_backend(self.device)
        labels = LabelTable([*self.labels.values, *more.labels.values])
        added = more.features.to(self.device)
        return type(self)(
            grown(self.features, added, more.labels.indices_in(labels), backend), labels
        )

    def find_colors(self, known: Self, backend: Backend) -> dict[Kind, list[Tensor]]:
        labels = self.labels.indices_in(known.labels)
        return self.features.find_colors(known.features, labels, backend)

    def shared_columns(self, known: Self, backend: Backend) -> tuple[Tensor, Tensor]:
        found = self.find_colors(known, backend)
        return self.features.shared_columns(known.features, found, backend)

    def columns_of(self, batch: HypergraphBatch, recipe: Recipe, backend: Backend) -> Tensor:
        """(num_items, num_levels): our column for each counted item of the batch, or -1."""
        structure, labels, *_ = packed_of(batch)
        keys, parts = labels.keys().to(backend.device), []
        for chunk in chunks(structure, recipe, backend):
            features, levels = extract_piece(chunk, keys, recipe, backend, "query")
            theirs, ours = type(self)(features, labels).shared_columns(self, backend)
            level_ptr = features.counts.level_ptr
            column = theirs.new_full((level_ptr[-1],), -1).scatter_(0, theirs, ours.to(theirs))
            pairs = zip(level_ptr, levels, strict=False)
            parts.append(torch.stack([ops.pick(column[at:], g.color) for at, g in pairs], dim=1))
        return torch.cat(parts)

    def rows_in(self, known: Self, backend: Backend) -> Segments:
        """For each of our hypergraphs, its columns of `known` in order, with their counts."""
        ours, theirs = self.shared_columns(known, backend)
        if self.device != backend.device:  # there was no room
            backend = choose_backend(self.device)
        arrays, theirs = backend.arrays, theirs.to(self.device)
        # Both follow their keys, so only a collision can put them out of order.
        if bool((theirs[1:] < theirs[:-1]).any()):
            theirs, order = ops.stable_sort(theirs)
            ours = ops.take(ours, order)
        rows = arrays.transpose(arrays.select(self.counts.holders, ours), len(self))
        return replace(rows, index=arrays.take(theirs, rows.index))

    @cached_property
    def schema(self) -> Schema:
        """The labels and roles that its colors are made of. How often each occurs is not kept."""
        tables = self.features.vocabulary
        roles = next((t.segments for t in tables if t.segments is not None), None)
        used = {VERTEX_LABEL: ops.high(tables[1].own), EDGE_LABEL: ops.high(tables[0].own)}
        if roles is not None:
            used[ROLE] = roles.data_or_zeros()
        labels = {}
        for kind, codes in used.items():
            distinct = np.flatnonzero(np.bincount(codes.cpu().numpy())).tolist()
            labels[kind] = {without_fingerprint(self.labels.values[code]): 1 for code in distinct}
        return Schema(labels)

    def digest(self, recipe: Recipe) -> str:
        """Equal for indexes of the same hypergraphs in the same order, wherever they were made."""
        features = self.features.to(CPU)
        keys = [table.keys for table in features.vocabulary if table.kind == recipe.counted]
        digest = sha256()
        for tensor in *keys, *features.counts.holders.tensors():
            digest.update(tensor.numpy().astype("<i8").tobytes())
        return digest.hexdigest()[:16]

    def against(self, known: Self | None, scoring: gram.Scoring, backend: Backend) -> Comparison:
        """Ready for the kernel matrix against `known`, or against ourselves."""
        if known is None:
            return gram.compare(self.counts, self.counts, None, scoring, backend)
        shared = self.shared_columns(known, backend)
        return gram.compare(self.counts, known.counts, shared, scoring, backend)

    def fill(
        self, known: Self | None, scoring: gram.Scoring, backend: Backend, out: Tensor
    ) -> None:
        backend.fill(self.against(known, scoring, backend), out)

    def top_k(
        self, known: Self | None, scoring: gram.Scoring, backend: Backend, k: int
    ) -> tuple[Tensor, Tensor]:
        """Against ourselves, each row leaves itself out."""
        return backend.top_k(self.against(known, scoring, backend), k, 0 if known is None else None)

    def to_plain(self) -> tuple[dict[str, Any], dict[str, Tensor]]:
        """JSON values and named tensors, for a file, a pickle or another process."""
        header, tensors = stored.to_plain(self.features.to(CPU))
        views = {name: picklable_view(tensor) for name, tensor in tensors.items()}
        return header | {"labels": self.labels.to_json()}, views

    @classmethod
    def from_plain(
        cls, header: Mapping[str, Any], tensors: Mapping[str, Tensor], recipe: Recipe
    ) -> Self:
        """Raises `ValueError` unless it is a whole index of this recipe, with all in range."""
        try:
            labels = LabelTable.from_json(header["labels"])
            return cls(stored.from_plain(header, tensors, recipe, len(labels)), labels)
        except (KeyError, TypeError, AttributeError, OverflowError, RecursionError) as error:
            raise ValueError(f"the stored index is incomplete: {error!r}") from None


def label_kinds(recipe: Recipe) -> tuple[str, ...]:
    """The kinds of label that the colors of this recipe depend on."""
    kinds = (ROLE,) if recipe.init == "degree" else KINDS
    if recipe.base == "subtree" and recipe.n_iter == 0:
        return tuple(kind for kind in kinds if kind == VERTEX_LABEL)
    return kinds
