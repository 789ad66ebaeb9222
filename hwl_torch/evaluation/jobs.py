"""Whole jobs, each grown until it fills a device, with where its time goes."""

import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import torch

import hwl_torch as hwl
from hwl_torch import generators, nn
from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.kernel.plain.hwl import PlainHWLKernel
from hwl_torch.kernel.plain.vectorizer import PlainVectorizer
from hwl_torch.support.devices import CPU, synchronized_time
from hwl_torch.support.memory import free_memory, is_out_of_memory, peak_bytes

ENOUGH = 1.0  # seconds of one run
_SHAPES, _LABELS, _ITEM_BYTES = 4096, 4, 2048
_MOST_ITEMS = 2**25  # whose incidences a batch can still hold
_SLOWEST = 3


class Job(NamedTuple):
    name: str
    prepare: Callable[[HypergraphBatch], Callable[[], Any]]  # what it gives is timed
    power: int = 1  # of the size, that the time follows


def _training_step(X: HypergraphBatch) -> Callable[[], Any]:
    network = nn.HWLNetwork(X[:256], 2).to(X.device)
    inputs = network.precompute(X).to(X.device)
    return lambda: network(inputs).square().sum().backward()


def _search(X: HypergraphBatch) -> Callable[[], Any]:
    kernel = PlainHWLKernel(device=X.device)
    return partial(kernel.kneighbors, kernel.fit(X), None, min(5, len(X) - 1))


def _classify(X: HypergraphBatch) -> Callable[[], Any]:
    classes = torch.arange(len(X), device=CPU).numpy() % 2
    return partial(hwl.HWLClassifier(device=X.device).fit, X, classes)


JOBS = [
    Job("Gram matrix", lambda X: partial(PlainHWLKernel(device=X.device), X), 2),
    Job("learned features", lambda X: partial(PlainVectorizer(device=X.device).fit_transform, X)),
    Job(
        "hashed features",
        lambda X: partial(PlainVectorizer(n_features=2**20, device=X.device), None, X),
    ),
    Job("nearest neighbors", _search, 2),
    Job("fingerprints", lambda X: partial(hwl.wl_hash, X, device=X.device)),
    Job("return probabilities", lambda X: partial(nn.return_probabilities, X)),
    Job("a network's training step", _training_step),
    Job("a classifier's fit", _classify, 2),
]


@cache
def _shapes() -> HypergraphBatch:
    return generators.random_hypergraphs(_SHAPES, 12, 10)


def _generated(size: int, device: torch.device) -> HypergraphBatch:
    """A few thousand shapes under random labels, which takes far less time than new shapes."""
    X = _shapes().to(device)[torch.arange(size, device=CPU) % _SHAPES]
    seed = torch.Generator().manual_seed(0)
    labels = torch.randint(_LABELS, (X.num_vertices,), generator=seed, device=CPU).to(device)
    tensors = X.hyperedge_index, X.vertex_ptr, X.edge_ptr
    return HypergraphBatch.from_incidence(*tensors, vertex_labels=labels)


def grow(job: Job, device: torch.device, size: int, deadline: float) -> Iterator[dict[str, Any]]:
    """A row for each size, until a run takes `ENOUGH`, memory is full or the time is up.

    The CPU is timed beside another device for as long as it is quick. The last row has the
    slowest operations.
    """
    with_cpu = device != CPU
    while True:
        row, start = {"job": job.name, "device": str(device), "hypergraphs": size}, time.monotonic()
        try:
            run = job.prepare(_generated(size, device))
            seconds, peak = _measured(run, device)
            row |= {"seconds": seconds, "peak_bytes": peak}
            if with_cpu:
                on_cpu = _measured(job.prepare(_generated(size, CPU)), CPU)[0]
                row["cpu_seconds"], with_cpu = on_cpu, on_cpu < ENOUGH
            growth = 4 if seconds < ENOUGH / 8 else 2  # of the time
            size, now = int(size * growth ** (1 / job.power)) + 1, time.monotonic()
            most = min((free_memory(device) or 0) // _ITEM_BYTES, _MOST_ITEMS)
            if seconds >= ENOUGH * 0.7 or size > most or now + growth * (now - start) > deadline:
                yield row | {"slowest": _slowest(run, device)}
                return
            del run
        except ImportError as error:  # of an extra
            yield row | {"result": "skipped", "detail": str(error)}
            return
        except Exception as error:  # whatever it is, the report is where it belongs
            if isinstance(error, MemoryError) or is_out_of_memory(error):
                yield row | {"result": "skipped", "detail": "it does not fit in memory"}
            else:
                yield row | failure(error)
            return
        yield row


def failure(error: Exception) -> dict[str, Any]:
    return {"result": "FAILS", "detail": f"{type(error).__name__}: {error!s:.200}"}


def _measured(run: Callable[[], Any], device: torch.device) -> tuple[float, int | None]:
    """The seconds of a second run, and its peak memory."""
    run()
    if device.type == "cuda":
        torch.cuda.reset_peak_memory_stats(device)
    start = synchronized_time(device)
    run()
    seconds = synchronized_time(device) - start
    return seconds, peak_bytes(device)


def _slowest(run: Callable[[], Any], device: torch.device) -> str:
    """Torch's operations with the most time of their own on the device."""
    try:
        with torch.profiler.profile() as profile:
            run()
            synchronized_time(device)
        field = "self_cpu_time_total" if device == CPU else "self_device_time_total"
        events = (each for each in profile.key_averages() if each.key.startswith("aten::"))
        times = sorted(((getattr(each, field), each.key) for each in events), reverse=True)
    except Exception as error:  # a container may forbid profiling, and the times still stand
        return f"no profile ({type(error).__name__})"
    slowest = [(name.removeprefix("aten::"), micros) for micros, name in times[:_SLOWEST] if micros]
    return ", ".join(f"{name} {micros / 1000:,.1f} ms" for name, micros in slowest)
