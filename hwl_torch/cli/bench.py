"""`hwl bench`"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import click

from hwl_torch.cli import options, process
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import aligned, report
from hwl_torch.support.choices import MAX_GENERATED, MAX_REPEATS

_REPORT_SECONDS = 300


@options.command("hwl bench --report gpu.md", "hwl bench --size 8000 --plot speed.png")
@click.argument("sources", metavar="[FILE]...", nargs=-1)
@click.option(
    "--device", "devices", multiple=True, help="May be repeated.  [default: all there are]"
)
@click.option(
    "--size",
    type=click.IntRange(1, MAX_GENERATED),
    default=2000,
    show_default=True,
    help="Hypergraphs to generate.",
)
@click.option("--repeats", type=click.IntRange(1, MAX_REPEATS), default=5, show_default=True)
@click.option(
    "--report",
    "report_path",
    metavar="PATH",
    help="Also check every public call and time large jobs, and write each row as Markdown.",
)
@click.option(
    "--seconds",
    type=click.FloatRange(0, min_open=True),
    help="Begin nothing new after so long.  [default: 300 with --report]",
)
@options.plot_option("time against size")
@options.kernel_options
@options.input_options
@options.json_option
def bench(
    sources: tuple[str, ...],
    devices: tuple[str, ...],
    size: int,
    repeats: int,
    report_path: str | None,
    seconds: float | None,
    plot: str | None,
    choice: options.KernelChoice,
    inputs: Inputs,
    as_json: bool,
) -> None:
    """Check and time the Gram matrix on the devices of this machine.

    It sweeps growing parts of the input, or of generated hypergraphs. Each device must give the
    CPU's integers before it is timed. One that cannot be used is reported as such. With
    --report, the exit status is 1 if any call fails or differs from the CPU's.
    """
    from hwl_torch import plots
    from hwl_torch.evaluation import compare_devices

    process.imports_are_done()
    options.check_plot(plot)
    kernel, dataset = choice.make("cpu"), inputs.read(*sources) if sources else None
    if seconds is None and report_path is not None:
        seconds = _REPORT_SECONDS
    limits: dict[str, Any] = {"size": size, "repeats": repeats, "seconds": seconds}
    result = compare_devices(dataset, kernel, devices=devices, report=report_path, **limits)
    report(result, as_json, _describe(result))
    if plot is not None:
        plots.save(plots.timings(result), plot)
    if report_path is not None:
        from hwl_torch.evaluation import device_report

        if device_report.has_failed(result):
            click.get_current_context().exit(1)


def _describe(result: dict[str, Any]) -> Iterator[str]:
    yield "{hypergraphs:,} hypergraphs, {incidences:,} incidences, median of {repeats}".format(
        **result
    )
    stages = ["to device", "kernel", "to host", "total"]
    rows = [["hypergraphs", "device", "back end", *stages, "peak memory", "hardware"]]
    for row in result["sweep"]:
        times = [f"{1000 * seconds:,.1f} ms" for seconds in row["seconds"].values()]
        peak = "unknown" if row["peak_bytes"] is None else f"{row['peak_bytes'] / 2**20:,.0f} MiB"
        size = f"{row['hypergraphs']:,}"
        rows.append([size, row["device"], row["backend"], *times, peak, row["hardware"]])
    if result["sweep"]:
        yield from aligned(rows)
        yield "Each of these gave the CPU's integers."
    for device, size in result["crossover"].items():
        verdict = f"beat the CPU from {size:,} hypergraphs on" if size else "did not beat the CPU"
        yield f"{device}: {verdict}"
    for row in result["devices"]:
        if not row["available"]:
            yield f"{row['device']}: not timed, because {row['reason']}"
    if "calls" in result:
        counts = Counter(row["result"] for row in result["calls"])
        yield f"public calls: {', '.join(f'{n} {said}' for said, n in counts.items())}"
