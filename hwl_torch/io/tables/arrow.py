"""Between Arrow and NumPy, through their buffers. PyArrow's own conversions import pandas."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()


def to_numpy(array: Any) -> np.ndarray:
    """A read-only view of numbers or booleans. What stands at a null is undefined."""
    if pa.types.is_boolean(array.type):
        return to_numpy(array.cast(pa.uint8())).view(bool)
    letter = "u" if pa.types.is_unsigned_integer(array.type) else "i"
    dtype = f"{'f' if pa.types.is_floating(array.type) else letter}{array.type.bit_width // 8}"
    whole = np.frombuffer(array.buffers()[1] or b"", dtype, array.offset + len(array))
    return whole[array.offset :]


def from_numpy(values: np.ndarray) -> Any:
    kind, data = pa.from_numpy_dtype(values.dtype), pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(kind, len(values), [None, data])


def from_texts(texts: Sequence[str]) -> Any:
    data = "".join(texts).encode()
    sizes = np.fromiter(map(len, texts if data.isascii() else map(str.encode, texts)), np.int64)
    offsets = pa.py_buffer(np.concatenate([[0], sizes.cumsum()]))
    return pa.Array.from_buffers(TEXT, len(texts), [None, offsets, pa.py_buffer(data)])


def indices_of(encoded: Any) -> np.ndarray:
    """Those of a dictionary array, with -1 for a null."""
    indices = to_numpy(encoded.indices).astype(np.int32, copy=False)
    return np.where(to_numpy(encoded.is_valid()), indices, -1) if encoded.null_count else indices


def matches(texts: Any, pattern: str) -> np.ndarray:
    """Whether each text is wholly of the pattern, which is in RE2's syntax."""
    return to_numpy(pc.match_substring_regex(texts, rf"^(?:{pattern})$"))


def owned(data: bytes | bytearray) -> Any:
    """A copy. Arrow's threads need the GIL to free Python's memory, and at exit that aborts."""
    buffer = pa.allocate_buffer(len(data))
    memoryview(buffer).cast("B")[:] = data
    return buffer


@contextmanager
def giving_memory_back() -> Iterator[None]:
    """Arrow would keep what it has freed, where torch and NumPy cannot use it."""
    try:
        yield
    finally:
        pa.default_memory_pool().release_unused()
