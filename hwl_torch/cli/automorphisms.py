"""`hwl automorphisms`"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import report

if TYPE_CHECKING:
    from hwl_torch.isomorphism.symmetries import Automorphisms

_LINES_SHOWN, _IDS_SHOWN = 10, 12


@options.command("hwl automorphisms fano.edges", "hwl automorphisms MUTAG:0 --ignore-labels")
@click.argument("source", metavar="FILE")
@options.ignore_labels_option
@options.input_options
@options.device_option
@options.json_option
def automorphisms(
    source: str, ignore_labels: bool, inputs: Inputs, device: str, as_json: bool
) -> None:
    """Count a hypergraph's symmetries, and list their orbits and generators.

    FILE holds one hypergraph, or is FILE:NAME for one of a collection. Symmetries other than twins
    need the exact extra.
    """
    from hwl_torch.data.dataset import left_out_of_copies
    from hwl_torch.isomorphism import symmetries

    (dataset,) = inputs.changed(individualize=None).read_singles(source)
    h = dataset.hypergraphs.without_labels() if ignore_labels else dataset.hypergraphs
    found = symmetries.automorphisms(h, device=device)
    result = {
        # As text, where a reader of JSON might round it.
        "order": found.order if found.order <= 2**53 else f"{Decimal(found.order):f}",
        "orbits": found.orbits,
        "generators": [generator.cycles() for generator in found.generators],
        "left_out": left_out_of_copies(dataset),
    }
    lines = [
        f"order {symmetries.order_text(found.order)}",
        *_describe(found),
        *left_out_of_copies(dataset),
    ]
    report(result, as_json, lines)


def _describe(found: "Automorphisms") -> Iterator[str]:
    moved = sorted((orbit for orbit in found.orbits if len(orbit) > 1), key=len, reverse=True)
    yield f"{len(found.orbits):,} orbits, {len(moved):,} of them with several vertices"
    yield from (f"  {_listed(list(map(repr, orbit)), ', ')}" for orbit in moved[:_LINES_SHOWN])
    yield f"{len(found.generators):,} generators"
    for generator in found.generators[:_LINES_SHOWN]:
        cycles = [f"({_listed(list(map(repr, cycle)), ' ')})" for cycle in generator.cycles()]
        yield f"  {_listed(cycles, '')}"
    if max(len(moved), len(found.generators)) > _LINES_SHOWN:
        yield "--json lists them all"


def _listed(parts: Sequence[Any], between: str) -> str:
    if len(parts) > _IDS_SHOWN:
        parts = [*parts[:_IDS_SHOWN], "..."]
    return between.join(parts)
