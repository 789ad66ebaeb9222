"""`hwl bench`"""

from collections.abc import Iterator
from typing import Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.printing import aligned, report


@click.command()
@click.argument("sources", metavar="[FILE]...", nargs=-1)
@click.option(
    "--device", "devices", multiple=True, help="May be repeated.  [default: all there are]"
)
@click.option(
    "--size", type=click.IntRange(1), default=2000, show_default=True, help="To generate."
)
@click.option("--repeats", type=click.IntRange(1), default=5, show_default=True)
@options.kernel_options
@options.input_options
@options.json_option
def bench(
    sources: tuple[str, ...],
    devices: tuple[str, ...],
    size: int,
    repeats: int,
    choice: options.KernelChoice,
    inputs: options.Inputs,
    as_json: bool,
) -> None:
    """Time the Gram matrix on the devices of this machine.

    With no input, it generates random hypergraphs. A device that cannot be used is reported as
    such, and is never timed on the CPU in its place.
    """
    from hwl_torch._devices import compare_devices
    from hwl_torch.generators import random_hypergraphs

    kernel = choice.make("cpu")
    batch = inputs.read(*sources).hypergraphs if sources else random_hypergraphs(size)
    result = {
        "hypergraphs": len(batch),
        "incidences": batch.num_incidences,
        "repeats": repeats,
        "devices": compare_devices(kernel, batch, devices, repeats),
    }
    report(result, as_json, _describe(result))


def _describe(result: dict[str, Any]) -> Iterator[str]:
    yield "{hypergraphs:,} hypergraphs, {incidences:,} incidences, median of {repeats}".format(
        **result
    )
    rows = [["device", "to device", "kernel", "to host", "total", "peak memory", "hardware"]]
    for row in result["devices"]:
        if row["available"]:
            times = [f"{1000 * seconds:,.1f} ms" for seconds in row["seconds"].values()]
            peak = (
                "unknown" if row["peak_bytes"] is None else f"{row['peak_bytes'] / 2**20:,.0f} MiB"
            )
            rows.append([row["device"], *times, peak, row["hardware"]])
    yield from aligned(rows)
    for row in result["devices"]:
        if not row["available"]:
            yield f"{row['device']}: not timed, because {row['reason']}"
