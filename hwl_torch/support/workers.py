"""Worker processes, for work that holds the GIL.

The pools of multiprocessing and joblib start Python with the current folder on its path, so a
`random.py` among downloaded data would run. Their workers also outlive a caller that is killed.
These talk through their standard streams, and end when those close.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_READY = b"hwl_torch is ready\n"


class Workers:
    """They start when they are first needed, and end when this is closed."""

    def __init__(self) -> None:
        self._idle: SimpleQueue[_Worker] = SimpleQueue()
        self._threads: ThreadPoolExecutor | None = None
        self._stack = ExitStack()

    def map(
        self, function: Callable[[Any], Any], tasks: Iterable[Any], count: int
    ) -> Iterator[Any]:
        """The results in order."""

        def run(task: Any) -> Any:
            worker = self._idle.get()
            try:
                return worker.call(function, task)
            finally:
                self._idle.put(worker)

        self._threads = self._threads or self._start(count)
        return self._threads.map(run, tasks)

    def _start(self, count: int) -> ThreadPoolExecutor:
        # In reverse on the way out: the workers die, so the threads end, and the pipes can close.
        pipes = self._stack.enter_context(ExitStack())
        threads = self._stack.enter_context(ThreadPoolExecutor(count))
        for _ in range(count):
            worker = _Worker()
            self._stack.callback(worker.kill)
            pipes.callback(worker.close)
            self._idle.put(worker)
        self._stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        return threads

    def close(self) -> None:
        self._stack.close()


def map_in_workers(
    function: Callable[[Any], Any], tasks: Iterable[Any], num_workers: int
) -> Generator[Any, None, None]:
    """The results in order. Close the generator to end the workers early."""
    with closing(Workers()) as workers:
        yield from workers.map(function, tasks, num_workers)


def _import_path() -> list[str]:
    """The caller's, less the entries that depend on the current folder."""
    folders = [entry for entry in sys.path if isinstance(entry, str) and os.path.isabs(entry)]
    home = str(Path(__file__).parents[2])
    return folders if home in folders else [home, *folders]


class _Worker:
    def __init__(self) -> None:
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *_import_path()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        self._is_ready = False

    def call(self, function: Callable[[Any], Any], task: Any) -> Any:
        try:
            self._wait_until_ready()
            _send((function, task), self._process.stdin)
            result, error = pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.kill()
            raise ChildProcessError(
                f"a worker process {_how_it_ended(self._process.returncode)}, perhaps for lack of "
                "memory: set OMP_NUM_THREADS=1 to work in one process"
            ) from None
        if error is not None:
            raise error
        return result

    def _wait_until_ready(self) -> None:
        """A site's own start-up code may print before that."""
        while not self._is_ready:
            if not (line := self._process.stdout.readline()):
                raise EOFError
            self._is_ready = line.endswith(_READY)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        self._process.stdout.close()
        with suppress(OSError):  # it may hold a task that nobody will read
            self._process.stdin.close()


def _how_it_ended(status: int) -> str:
    if status < 0:
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"ended with the status {status}"


def _send(message: Any, pipe: Any) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def serve() -> None:
    """The whole of a worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # what Ctrl-C means is for the caller to decide
    tasks, results = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the results
    results.write(_READY)
    results.flush()
    while tasks.peek(1):  # type: ignore[union-attr]
        try:
            function, task = pickle.load(tasks)
            _send((function(task), None), results)
        except Exception as error:
            _send((None, error), results)
