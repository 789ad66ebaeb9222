"""The `hwl` command: arguments and printing only.

Commands import the library when they run, so that `hwl --help` does not wait for torch.
"""

import os
import signal
import sys
import threading
import traceback
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import click

from hwl_torch import HWLWarning, __version__
from hwl_torch.cli import address_space, process
from hwl_torch.cli.automorphisms import automorphisms
from hwl_torch.cli.bench import bench
from hwl_torch.cli.classes import classes
from hwl_torch.cli.evaluate import evaluate
from hwl_torch.cli.explain import explain
from hwl_torch.cli.info import info
from hwl_torch.cli.iso import iso
from hwl_torch.cli.label import label
from hwl_torch.cli.matrices import features, gram
from hwl_torch.cli.near import cluster, split
from hwl_torch.cli.predict import predict
from hwl_torch.cli.search import index, search
from hwl_torch.cli.train import train
from hwl_torch.support.progress import showing_progress
from hwl_torch.support.text import printable

TROUBLE = 2


@click.group(
    commands=[
        info,
        train,
        predict,
        label,
        evaluate,
        gram,
        features,
        explain,
        iso,
        classes,
        automorphisms,
        index,
        search,
        cluster,
        split,
        bench,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="hwl")
def hwl() -> None:
    """Exact hypergraph Weisfeiler-Lehman kernels and isomorphism tests.

    An input is a file, a folder, a zip, - for standard input, or the name of one of the
    paper's datasets.
    """


def _say(kind: str, message: object) -> None:
    click.echo(f"hwl: {kind}: {printable(message)}", err=True)


def _terminate(number: int, _: Any) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)  # a terminal that closes sends its signal twice
    raise SystemExit(128 + number)  # unwinds, so that no scratch file is left


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Only "not isomorphic" gives 1."""
    try:
        with warnings.catch_warnings(), showing_progress():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            with hwl.make_context(
                "hwl", list(sys.argv[1:] if arguments is None else arguments)
            ) as c:
                status = hwl.invoke(c)
        sys.stdout.flush()
        return status or 0
    except click.exceptions.Exit as stop:
        return stop.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        _say("error", error.format_message())
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # the reader has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if message := _explain(error):
            _say("error", message)
        else:
            traceback.print_exc()
    return TROUBLE


def _explain(error: Exception) -> str | None:
    """None for an error that must be a fault of ours."""
    if address_space.is_the_cause_of(error):
        return f"out of memory: {address_space.advice()}"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if isinstance(error, ValueError | TypeError | ImportError | MemoryError | HWLWarning):
        return str(error) or "out of memory"
    from hwl_torch.support.memory import is_out_of_memory

    if is_out_of_memory(error):
        return "out of memory: try a smaller --memory-budget, or fewer hypergraphs"
    return None


def _ending_signals() -> list[int]:
    """Windows lacks some, and `nohup` has us ignore one."""
    numbers = (getattr(signal, name, None) for name in ("SIGTERM", "SIGHUP", "SIGXCPU"))
    return [n for n in numbers if n is not None and signal.getsignal(n) != signal.SIG_IGN]


def _run_with_signals() -> int:
    if threading.current_thread() is threading.main_thread():
        for number in _ending_signals():
            signal.signal(number, _terminate)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    return run()


def main() -> NoReturn:
    """For a program that may catch the exit, and go on."""
    sys.exit(_run_with_signals())


def script() -> NoReturn:
    """The whole of a process, which can therefore start and end quickly."""
    process.start()
    status = address_space.watch([signal.SIGINT, *_ending_signals()])
    if status is None:
        if address_space.limit() is not None:  # Ctrl-C comes twice: the watcher passes it on too
            signal.signal(signal.SIGINT, _terminate)
        try:
            status = _run_with_signals()
        except SystemExit as stop:  # a signal
            status = int(stop.code or 0)
        address_space.finish()
    elif status < 0:
        _say("error", f"the work ended early, probably out of memory: {address_space.advice()}")
        status = TROUBLE
    process.end(status)
