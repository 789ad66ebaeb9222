"""What a batch that was sliced from a dataset keeps of it."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

import numpy as np

from hwl_torch.data.reading import Reading, Step


@dataclass(frozen=True, eq=False)
class Origin:
    classes: tuple[Hashable, ...] | None = None  # of the targets that the slice came with
    names: tuple[str, ...] | None = None
    sample_weight: np.ndarray | None = None  # (num_hypergraphs,)
    reading: Reading | None = None

    def select(self, rows: np.ndarray) -> Self:
        names = self.names and tuple(map(self.names.__getitem__, rows.tolist()))
        weights = None if self.sample_weight is None else self.sample_weight[rows]
        return replace(self, names=names, sample_weight=weights)

    def after(self, step: Step) -> Self:
        return replace(self, reading=(self.reading or Reading()).then(step))

    def to_plain(self) -> dict[str, Any]:
        return vars(self) | {"reading": self.reading and self.reading.to_json()}

    @classmethod
    def from_plain(cls, state: dict[str, Any]) -> Self:
        reading = None if state["reading"] is None else Reading.from_json(state["reading"])
        return cls(state["classes"], state["names"], state["sample_weight"], reading)


def joined(origins: Sequence[Origin | None], sizes: Sequence[int]) -> Origin | None:
    """Items without a name go by their positions, and those without a weight count once."""
    if not any(origins):
        return None
    parts = [origin or Origin() for origin in origins]
    first, names, weights = parts[0], None, None
    if any(part.names for part in parts):
        stops = np.cumsum(sizes).tolist()
        names = tuple(
            chain.from_iterable(
                part.names or map(str, range(stop - size, stop))
                for part, size, stop in zip(parts, sizes, stops, strict=True)
            )
        )
    if any(part.sample_weight is not None for part in parts):
        weights = np.concatenate(
            [
                np.ones(size) if part.sample_weight is None else part.sample_weight
                for part, size in zip(parts, sizes, strict=True)
            ]
        )
    classes = first.classes if all(part.classes == first.classes for part in parts) else None
    readings = [part.to_plain()["reading"] for part in parts]
    reading = first.reading if all(each == readings[0] for each in readings) else None
    return Origin(classes, names, weights, reading)
