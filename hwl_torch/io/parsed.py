"""What a reader hands back, before it becomes a `Dataset`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from hwl_torch.data.batch import HypergraphBatch, leaving_out
from hwl_torch.data.dataset import Dataset, target_fields
from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.left_out import LeftOuts, told
from hwl_torch.data.reading import Reading
from hwl_torch.data.samples import Given
from hwl_torch.data.targets import Targets
from hwl_torch.exceptions import HWLWarning

# In place of a row's hypergraph: for one that is nobody's, such as a header, and for one skipped.
STAYS, SKIPPED = -1, -2


class Parsed(NamedTuple):
    hypergraphs: HypergraphBatch
    targets: Sequence[Any] | None = None  # as `Targets.from_rows` takes them
    names: Sequence[str] | None = None
    num_merged: int = 0
    format: str | None = None
    notes: Sequence[str] = ()
    sample_weight: np.ndarray | None = None
    instead_of: tuple[str, ...] = ()  # what it looked like, where the caller named its format
    left_out: LeftOuts = ()  # beside what the batch lists
    warnings: Sequence[HWLWarning] = ()  # from a reader that has no `Source` to give them to
    named: frozenset[str] = frozenset()  # the fields of `columns` whose names it has
    rows: np.ndarray | None = None  # each hypergraph's row, if some rows were skipped
    records: Any = None  # one of those in `files/kept.py`, if the reading asked for them
    # For the check of the result: the lists of members, if it has such; where an id first stands;
    # and what to say if the result shows nothing.
    given: Given | None = None
    place_of: Callable[[Any], str] | None = None
    last_doubt: str | None = None

    @classmethod
    def of_one(cls, edges: Any, **arguments: Any) -> "Parsed":
        """From the arguments of `Hypergraph`."""
        return cls(HypergraphBatch.from_list([Hypergraph(edges, **arguments)]))

    def dataset(self, reading: Reading | None = None) -> Dataset:
        if reading is not None:  # its steps are yet to be taken
            stored = replace(reading, steps=(), instead_of=self.instead_of).to_json()
            reading = Reading.from_json(stored)
        return Dataset(
            leaving_out(self.hypergraphs, told(self.left_out)),
            **target_fields(Targets.from_rows(self.targets or ())),
            names=None if self.names is None else tuple(self.names),
            sample_weight=self.sample_weight,
            _num_merged=self.num_merged,
            _format=self.format,
            _notes=tuple(self.notes),
            _reading=reading,
            _rows=self.rows,
            _records=self.records,
        )
