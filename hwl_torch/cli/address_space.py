"""Running under `ulimit -v`, where a library that is short of memory may end the process itself."""

import os
import re
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

_PR_SET_PDEATHSIG = 1
_NEARLY_FULL = 2**26
_WORDINGS = re.compile("failed to map segment|cannot map zero-fill|cannot allocate memory", re.I)
_finished: int | None = None  # the pipe on which to tell the watcher that we ended in order


def limit() -> int | None:
    """In bytes. Only Linux enforces it."""
    if sys.platform != "linux":
        return None
    import resource

    soft = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if soft == resource.RLIM_INFINITY else soft


def advice() -> str:
    return f"ulimit -v allows {(limit() or 0) / 1e6:,.0f} MB, with the libraries: raise it"


def is_the_cause_of(error: BaseException | None) -> bool:
    """A library that cannot be loaded raises errors of many kinds."""
    if error is None or (most := limit()) is None:
        return False
    if isinstance(error, MemoryError):
        return not str(error)  # or else it says more
    if isinstance(error, ValueError | TypeError | FileNotFoundError):
        return False
    if _WORDINGS.search(str(error)) or is_the_cause_of(error.__cause__ or error.__context__):
        return True
    peak = re.search(rb"VmPeak:\s*(\d+) kB", Path("/proc/self/status").read_bytes())
    return peak is not None and int(peak[1]) * 1024 > most - _NEARLY_FULL


def watch(signals: list[int]) -> int | None:
    """Go on in a child, and give None there. Here, wait for it, and give its status.

    The status is negative if it did not call `finish`. These signals are passed on to it.
    """
    global _finished
    if (most := limit()) is None:
        return None
    import ctypes

    # OpenBLAS reserves room for each of its threads as it loads, and may try for ever.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", str(max(most // 2**31, 1)))
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)
        _finished = writing
        return None

    def pass_on(number: int, _: Any) -> None:
        with suppress(ProcessLookupError):
            os.kill(child, number)

    for number in signals:
        signal.signal(number, pass_on)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    os.write(writing, b"?")  # so that there is something to read
    return status if os.read(reading, 1) == b"." else -abs(status or 1)


def finish() -> None:
    if _finished is not None:
        os.write(_finished, b".")
