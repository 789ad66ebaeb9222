"""What a kernel or a vectorizer keeps of the hypergraphs that it was fitted on."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import torch

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.dataset import reading_of, whole_dataset
from hwl_torch.data.reading import Reading
from hwl_torch.data.schema import Schema, warn_of_mismatch
from hwl_torch.kernel.index import Index
from hwl_torch.support.devices import CPU


class DeferredIndex(NamedTuple):
    """An index that is built when it is first needed, which for some callers is never."""

    build: Callable[[], Index]
    num_rows: int
    level_ptr: list[int]


@dataclass(eq=False)
class FittedSet:
    _index: Any  # an `Index`, a `DeferredIndex`, or the `CustomIndex` of a user's own base
    home: torch.device = CPU  # where the fit ran, and so where "auto" goes on
    reading: Reading = field(default_factory=Reading)
    names: Sequence[Any] | None = None

    @classmethod
    def of(cls, X: Any, index: Any, home: torch.device) -> Self:
        dataset = whole_dataset(X)
        names = None if dataset is None else dataset.names
        return cls(index, home, reading_of(X) or Reading(), names)

    @property
    def index(self) -> Any:
        if isinstance(deferred := self._index, DeferredIndex):
            self._index = deferred.build()
        return self._index

    @property
    def level_ptr(self) -> list[int]:
        """Where the columns of each level begin, and the last ends."""
        index = self._index
        return index.level_ptr if isinstance(index, DeferredIndex) else index.counts.level_ptr

    def __len__(self) -> int:
        index = self._index
        return index.num_rows if isinstance(index, DeferredIndex) else len(index)

    def on(self, device: torch.device) -> Any:
        """The index. It follows the work to `device`, if it fits there."""
        self._index = self.index.placed(device)
        return self._index

    def data_device(self, of_query: torch.device) -> torch.device:
        return of_query if self.home == CPU else self.home

    def reading_for(self, options: Mapping[str, Any]) -> Reading:
        """How a query is read. It may lack the labels, and then gets a warning."""
        return self.reading.for_new_input(options, needs_labels=False)

    def check(self, X: Any, batch: HypergraphBatch, kinds: Collection[str]) -> None:
        """Warn of what keeps a query from matching, in these kinds of label."""
        known = self.index.schema if isinstance(self.index, Index) else Schema({})
        new = Schema.of(batch, reading_of(X))
        warn_of_mismatch(replace(known, reading=self.reading), new, kinds)
