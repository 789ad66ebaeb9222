"""Values that wait on disk, until all have come and can be gone through again."""

import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")
_IN_MEMORY = 2**20  # bytes


class Spool(Generic[T]):
    """Its file has no name, so nobody else can write what it unpickles, and no crash leaves it."""

    def __init__(self, values: Iterable[T] = ()) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._ends = [0]
        for value in values:
            self.append(value)

    def append(self, value: T) -> None:
        self._file.seek(self._ends[-1])
        pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)
        self._ends.append(self._file.tell())

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __iter__(self) -> Iterator[T]:
        for start in self._ends[:-1]:
            self._file.seek(start)
            yield pickle.load(self._file)
