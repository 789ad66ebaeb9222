"""What a kernel or a vectorizer keeps of the hypergraphs that it was fitted on."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import torch

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.dataset import reading_of, whole_dataset
from hwl_torch.data.reading import Reading
from hwl_torch.data.schema import Schema, warn_of_mismatch
from hwl_torch.kernel.index import Index
from hwl_torch.support.devices import CPU

_MOST_CLASSES = 1000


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
    targets: list[Any] | None = None  # a split keeps their shares, if they are classes

    @classmethod
    def of(cls, X: Any, index: Any, home: torch.device) -> Self:
        dataset = whole_dataset(X)
        names = None if dataset is None else dataset.names
        return cls(index, home, reading_of(X) or Reading(), names)

    def with_targets(self, X: Any, y: Any) -> Self:
        """`y`, or else those of `X`. A pipeline may pass anything, so nothing is refused."""
        if y is None and (dataset := whole_dataset(X)) is not None and dataset.classes is not None:
            y = dataset.targets
        y = y.tolist() if hasattr(y, "tolist") else y
        is_usable = isinstance(y, list | tuple) and len(y) == len(self)
        return replace(self, targets=list(y)) if is_usable else self

    def class_names(self) -> list[str] | None:
        """The class of each item, as text. None unless the targets are classes."""
        if self.targets is None or any(isinstance(t, float) and t % 1 > 0 for t in self.targets):
            return None
        names = list(map(str, self.targets))
        return names if len(set(names)) <= _MOST_CLASSES else None

    def class_numbers(self) -> np.ndarray:
        names = self.class_names()
        return (
            np.zeros(len(self), int) if names is None else np.unique(names, return_inverse=True)[1]
        )

    def followed_by(self, more: Self, index: Any) -> Self:
        """`index` has both. Where only one has names, the other's items go by their positions."""
        names = targets = None
        if self.names or more.names:
            positions = list(map(str, range(len(index)))) if not (self.names and more.names) else []
            names = [
                *(self.names or positions[: len(self)]),
                *(more.names or positions[len(self) :]),
            ]
        if self.targets or more.targets:
            targets = (self.targets or [None] * len(self)) + (more.targets or [None] * len(more))
        return replace(self, _index=index, names=names, targets=targets)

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
