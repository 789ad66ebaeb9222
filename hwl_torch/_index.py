"""A refined collection: the fitted state of kernels, vectorizers and layers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import torch
from torch import Tensor

from hwl_torch._labels import LabelTable
from hwl_torch.batch import HypergraphBatch
from hwl_torch.engine import gram
from hwl_torch.engine.counts import Counts
from hwl_torch.engine.device import CPU, low_overhead
from hwl_torch.engine.features import Features, extract
from hwl_torch.engine.matrix import square
from hwl_torch.engine.refine import Recipe
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.vocabulary import Table


@dataclass(frozen=True, eq=False)
class Index:
    """Counts, the vocabulary that names their columns, and the labels that it refers to."""

    features: Features
    labels: LabelTable

    @classmethod
    def build(
        cls,
        batch: HypergraphBatch,
        recipe: Recipe,
        device: torch.device,
        budget: int,
        keep_vocabulary: bool = True,
    ) -> Self:
        keys = batch._labels.keys()
        with low_overhead(device, batch.device):
            features = extract(batch._structure, keys, recipe, device, budget, keep_vocabulary)
        return cls(features, batch._labels)

    @property
    def counts(self) -> Counts:
        return self.features.counts

    def __len__(self) -> int:
        return self.counts.num_rows

    def to(self, device: torch.device) -> Self:
        if self.counts.device == device:
            return self
        return replace(self, features=self.features.to(device))

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle has to open on a machine without this device.
        return type(self), (self.to(CPU).features, self.labels)

    def shared_columns(self, known: Self) -> tuple[Tensor, Tensor]:
        return self.features.shared_columns(known.features, self.labels.indices_in(known.labels))

    def tiles(
        self, known: Self | None, scoring: gram.Scoring, drop_unseen: bool = False
    ) -> Iterator[gram.Tile]:
        """The kernel matrix against `known`, or against ourselves."""
        if known is None:
            return gram.tiles(self.counts, self.counts, scoring)
        shared = self.shared_columns(known)
        return gram.tiles(self.counts, known.counts, scoring, shared, drop_unseen=drop_unseen)

    def square(self, scoring: gram.Scoring, out: Tensor) -> Tensor:
        with low_overhead(scoring.device, self.counts.device, out.device):
            return square(self.counts, scoring, out)

    def to_plain(self) -> tuple[dict[str, Any], dict[str, Tensor]]:
        """JSON values and named tensors, for a file, a `state_dict` or another process."""
        counts, vocabulary = self.features
        tensors = _named("counts", counts.holders)
        for i, table in enumerate(vocabulary):
            tensors |= {f"step{i}.{name}": getattr(table, name) for name in ("keys", "row", "own")}
            tensors |= _named(f"step{i}", table.segments)
        header = {
            "num_rows": counts.num_rows,
            "level_ptr": counts.level_ptr,
            "steps": [table.kind for table in vocabulary],
            "labels": self.labels.to_json(),
        }
        return header, tensors

    @classmethod
    def from_plain(cls, header: Mapping[str, Any], tensors: Mapping[str, Tensor]) -> Self:
        def segments(name: str) -> Segments:
            parts = tensors[f"{name}.ptr"], tensors[f"{name}.index"], tensors.get(f"{name}.data")
            return Segments(*parts)

        counts = Counts(segments("counts"), header["num_rows"], header["level_ptr"])
        vocabulary = [
            Table(
                kind,
                tensors[f"step{i}.keys"],
                tensors[f"step{i}.row"],
                tensors[f"step{i}.own"],
                segments(f"step{i}") if f"step{i}.ptr" in tensors else None,
            )
            for i, kind in enumerate(header["steps"])
        ]
        return cls(Features(counts, vocabulary), LabelTable.from_json(header["labels"]))


def _named(name: str, segments: Segments | None) -> dict[str, Tensor]:
    parts = {f"{name}.{part}": getattr(segments, part, None) for part in ("ptr", "index", "data")}
    return {key: tensor for key, tensor in parts.items() if tensor is not None}
