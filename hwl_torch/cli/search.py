"""`hwl index` and `hwl search`"""

from collections.abc import Iterator
from typing import Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import aligned, report


@options.command("hwl index MUTAG -o mutag.hwl")
@click.argument("sources", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="INDEX", required=True, help="The file to write.")
@options.kernel_options
@options.input_options
@options.device_option
@options.json_option
def index(
    sources: tuple[str, ...],
    output: str,
    choice: options.KernelChoice,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Refine a collection once, and save it for hwl search."""
    from hwl_torch.data.dataset import plain_targets
    from hwl_torch.kernel.plain import saved

    kernel, dataset = choice.make(device), inputs.read(*sources)
    fitted = kernel.fit(dataset)
    notes = {"names": dataset.names, "targets": plain_targets(dataset)}
    saved.save(output, kernel, fitted, notes | {"inputs": fitted.reading.to_json()})
    result = {"hypergraphs": len(dataset), "output": output}
    report(result, as_json, [f"indexed {len(dataset):,} hypergraphs in {output}"])


@options.command("hwl search new.csv mutag.hwl -k 3", "hwl search MUTAG:7 mutag.hwl")
@click.argument("query")
@click.argument("index_path", metavar="INDEX")
@click.option("-k", type=click.IntRange(1), help="Neighbors of each query.  [default: 5]")
@click.option(
    "--exclude-self/--include-self",
    default=None,
    help="Skip the indexed items of each query's name.  [default: for FILE:NAME, if they match]",
)
@options.input_options
@options.device_option
@options.json_option
def search(
    query: str,
    index_path: str,
    k: int | None,
    exclude_self: bool | None,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Find the hypergraphs in INDEX most like each one in QUERY, or like the one in FILE:NAME.

    The kernel is that of the index, and QUERY is read with the options that hwl index was given,
    unless you give others.
    """
    from hwl_torch.baselines.plain.names import load_index
    from hwl_torch.data.dataset import names_of
    from hwl_torch.kernel.plain import search

    saved = load_index(index_path, device)
    (queries,), (name,) = Inputs(inputs.flags, saved.fitted.reading_for).read_named(query)
    if exclude_self is None:
        exclude_self = bool(name) and search.is_indexed(saved.kernel, saved.fitted, queries)
    similarities, indices = search.search(saved.kernel, saved.fitted, queries, k, exclude_self)
    result: dict[str, Any] = {
        "queries": list(names_of(queries)),
        "indices": indices.tolist(),
        "similarities": similarities.tolist(),
    }
    for key, known in ("names", saved.fitted.names), ("targets", saved.note_for_each("targets")):
        if known is not None:
            result[key] = [[known[i] for i in row] for row in result["indices"]]
    report(result, as_json, [] if as_json else aligned(_describe(result)))


def _describe(result: dict[str, Any]) -> Iterator[list[Any]]:
    extras = [key for key in ("names", "targets") if key in result]
    yield ["query", "rank", "similarity", "index", *(key[:-1] for key in extras)]
    for i, query in enumerate(result["queries"]):
        for j, found in enumerate(result["indices"][i]):
            similarity = f"{result['similarities'][i][j]:.6f}"
            yield [query, j + 1, similarity, found, *(result[key][i][j] for key in extras)]
