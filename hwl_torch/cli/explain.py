"""`hwl explain`"""

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import aligned, report

if TYPE_CHECKING:
    from hwl_torch.kernel.explanation import Explanation

_ITEMS_SHOWN, _PATTERNS_SHOWN = 10, 5


@options.command("hwl explain one.edges two.edges", "hwl explain MUTAG:0 MUTAG:7")
@click.argument("a")
@click.argument("b")
@options.plot_option("the two hypergraphs, shaded by share")
@options.base_options
@options.input_options
@options.device_option
@options.json_option
def explain(
    a: str,
    b: str,
    plot: str | None,
    choice: options.KernelChoice,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Say why two hypergraphs are alike: by level, by vertex or hyperedge, and by pattern.

    A and B are files of one hypergraph, or FILE:NAME for one of a collection.
    """
    options.check_plot(plot)
    kernel = choice.make(device)
    first, second = (dataset.hypergraphs for dataset in inputs.read_singles(a, b))
    why = kernel.explain(first, second)
    if plot is not None:
        from hwl_torch import plots

        names = [os.path.basename(source) for source in (a, b)]  # a long title loses its end
        titles = names if names[0] != names[1] and all(names) else [a, b]
        plots.save(plots.shares(why, first, second, titles), plot)
    result = {
        "value": why.value,
        "levels": why.levels,
        # Pairs, since the keys of a JSON object could not tell 2 from "2".
        "a": list(why.a.items()),
        "b": list(why.b.items()),
        "patterns": [pattern._asdict() for pattern in why.patterns],
        "plot": plot,
    }
    report(result, as_json, _describe(why, a, b))


def _describe(why: "Explanation", a: str, b: str) -> Iterator[str]:
    def share(value: float) -> list[str]:
        return [f"{value:.6g}", f"{value / (why.value or 1):.1%}"]

    yield f"similarity {why.value:.6g}"
    yield from aligned([f"  level {i}", *share(value)] for i, value in enumerate(why.levels))
    for source, shares in (a, why.a), (b, why.b):
        yield f"{'vertices' if why.base == 'subtree' else 'hyperedges'} of {source}"
        largest = sorted(shares.items(), key=lambda pair: -pair[1])
        yield from aligned([f"  {name}", *share(value)] for name, value in largest[:_ITEMS_SHOWN])
        if rest := largest[_ITEMS_SHOWN:]:
            _, together = share(sum(value for _, value in rest))
            yield f"  ... and {len(rest):,} more with {together}: --json lists them all"
    yield "patterns that count most" if why.patterns else "they have no pattern in common"
    rows = (
        [f"  {share(p.share)[1]}", f"{p.count_a} in A", f"{p.count_b} in B", p.text]
        for p in why.patterns[:_PATTERNS_SHOWN]
    )
    yield from aligned(rows)
