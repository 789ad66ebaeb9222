"""No output takes the place of an input.

Each file is checked as it is opened, so it does not matter how a command came to read it.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar

from hwl_torch.support.atomic import check_writable

_reserved: ContextVar[Sequence[tuple[str, os.stat_result]]] = ContextVar("outputs", default=())


class NamedTwice(OSError):
    def __init__(self, output: str, other: object) -> None:
        also = "" if str(other) == output else f", once as {other}"
        super().__init__(f"{output} is named twice{also}: an output needs a file of its own")


@contextmanager
def reserving(outputs: Sequence[str]) -> Iterator[None]:
    """These are going to be written. Fail before the work if they cannot be."""
    seen: dict[str, str] = {}
    for path in outputs:
        if not os.path.isdir(os.path.dirname(path) or "."):
            raise ValueError(f"cannot write {path}: its folder does not exist")
        check_writable(path)
        if (real := os.path.realpath(path)) in seen:
            raise NamedTwice(path, seen[real])
        seen[real] = path
    token = _reserved.set([(path, os.stat(path)) for path in outputs if os.path.isfile(path)])
    try:
        yield
    finally:
        _reserved.reset(token)


def check_input(file: str | os.PathLike[str] | int) -> None:
    """Refuse a path, or the descriptor of standard input, that is a reserved output."""
    for output, reserved in _reserved.get():
        found = None
        with suppress(OSError, ValueError):  # reading it will say what is wrong
            found = os.stat(file)
        if found is not None and os.path.samestat(found, reserved):
            raise NamedTwice(output, "standard input" if isinstance(file, int) else file)
