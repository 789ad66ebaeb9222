"""Progress bars, which stay off unless the command line or a long call turns them on."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
DELAY_SECONDS = 0.5
_enabled = ContextVar("progress", default=False)


@contextmanager
def showing_progress() -> Iterator[None]:
    token = _enabled.set(True)
    try:
        yield
    finally:
        _enabled.reset(token)


def _is_shown() -> bool:
    """On a terminal, or in a notebook."""
    return bool(
        _enabled.get() and sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    )


@contextmanager
def tracking_bytes(total: int | None) -> Iterator[Callable[[int, int], None]]:
    """A function that takes how many bytes and how many items have been read."""
    if not _is_shown():
        yield lambda size, count: None
        return
    from tqdm import tqdm

    start = time.monotonic()
    with tqdm(None, "Reading", total, False, unit="B", unit_scale=True, delay=DELAY_SECONDS) as bar:

        def show(size: int, count: int) -> None:
            rate = count / max(time.monotonic() - start, 1e-3)
            bar.set_postfix_str(f"{count:,} items, {rate:,.0f} items/s", refresh=False)
            bar.update(size - bar.n)

        yield show


def track(items: Iterable[T], title: str, total: int | None = None) -> Iterable[T]:
    """`items`, with a bar on standard error if that is a terminal and the work is long."""
    if not _is_shown():
        return items
    from tqdm import tqdm

    return tqdm(items, title, total, leave=False, delay=DELAY_SECONDS)
