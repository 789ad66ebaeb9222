"""Faults of an input whose messages already say where they are."""

from collections.abc import Iterator
from contextlib import contextmanager

from hwl_torch.data.attributes import AttributeFault


class ReadError(ValueError):
    """Its message names the file or the row, so nobody need add that."""


class AttributeReadError(ReadError, AttributeFault):
    """A `ReadError` in input that would be fine without its attributes."""


@contextmanager
def plain_errors() -> Iterator[None]:
    """Users get a `ValueError`, without a traceback through the readers."""
    try:
        yield
    except ReadError as error:
        raise ValueError(str(error)) from None
