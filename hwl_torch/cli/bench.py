"""`hwl bench`"""

from collections.abc import Iterator
from typing import Any

import click

from hwl_torch.cli import options, process
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import aligned, report
from hwl_torch.support.choices import MAX_GENERATED, MAX_REPEATS


@options.command("hwl bench --size 8000 --plot speed.png")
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
@options.plot_option("time against size")
@options.kernel_options
@options.input_options
@options.json_option
def bench(
    sources: tuple[str, ...],
    devices: tuple[str, ...],
    size: int,
    repeats: int,
    plot: str | None,
    choice: options.KernelChoice,
    inputs: Inputs,
    as_json: bool,
) -> None:
    """Check and time the Gram matrix on the devices of this machine.

    It sweeps growing parts of the input, or of generated hypergraphs. Each device must give the
    CPU's integers before it is timed. One that cannot be used is reported as such.
    """
    from hwl_torch import plots
    from hwl_torch.evaluation import compare_devices

    process.imports_are_done()
    options.check_plot(plot)
    kernel, dataset = choice.make("cpu"), inputs.read(*sources) if sources else None
    result = compare_devices(dataset, kernel, devices=devices, size=size, repeats=repeats)
    report(result, as_json, _describe(result))
    if plot is not None:
        plots.save(plots.timings(result), plot)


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
