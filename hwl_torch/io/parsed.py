"""What a reader hands back, before it becomes a `Dataset`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.dataset import Dataset, target_fields
from hwl_torch.data.reading import Reading
from hwl_torch.data.targets import Targets


class Parsed(NamedTuple):
    hypergraphs: HypergraphBatch
    targets: Sequence[Any] | None = None  # as `Targets.from_rows` takes them
    names: Sequence[str] | None = None
    num_merged: int = 0
    format: str | None = None
    notes: Sequence[str] = ()
    sample_weight: np.ndarray | None = None
    instead_of: tuple[str, ...] = ()  # what it looked like, where the caller named its format

    def dataset(self, reading: Reading | None = None) -> Dataset:
        if reading is not None:  # its steps are yet to be taken
            reading = Reading.from_json(
                replace(reading, steps=(), instead_of=self.instead_of).to_json()
            )
        return Dataset(
            self.hypergraphs,
            **target_fields(Targets.from_rows(self.targets or ())),
            names=None if self.names is None else tuple(self.names),
            sample_weight=self.sample_weight,
            _num_merged=self.num_merged,
            _format=self.format,
            _notes=tuple(self.notes),
            _reading=reading,
        )
