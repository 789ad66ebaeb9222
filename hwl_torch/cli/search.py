"""`hwl index` and `hwl search`"""

import warnings
from collections.abc import Iterator
from typing import Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs, names_of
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

    kernel, dataset = choice.make(device), inputs.read(*sources)
    notes = {"names": dataset.names, "targets": plain_targets(dataset)}
    kernel.fit(dataset).save(output, notes | {"inputs": inputs.of_meaning()})
    result = {"hypergraphs": len(dataset), "output": output}
    report(result, as_json, [f"indexed {len(dataset):,} hypergraphs in {output}"])


@options.command("hwl search new.csv mutag.hwl -k 3", "hwl search MUTAG:7 mutag.hwl")
@click.argument("query")
@click.argument("index_path", metavar="INDEX")
@click.option("-k", type=click.IntRange(1), help="Neighbors of each query.  [default: 5]")
@click.option(
    "--exclude-self/--include-self",
    default=None,
    help="Skip the indexed item of each query's name.  [default: for FILE:NAME, if they match]",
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
    import numpy as np

    from hwl_torch.baselines import load_kernel
    from hwl_torch.kernel.estimator import check_neighbors

    kernel = load_kernel(index_path, device=device)
    queries, name = inputs.like(kernel.notes_, needs_labels=False).read_named(query)
    own = np.array(_namesakes(kernel, queries))
    if not exclude_self and not (
        name and exclude_self is None and _is_same(kernel, queries, own[0])
    ):
        own[:] = -1
    spare = int((own >= 0).any())
    available = kernel.n_samples_fit_ - spare
    k = check_neighbors(k or max(min(5, available), 1), available)
    found = kernel.kneighbors(queries, k + spare)
    others = (found[1] == own[:, None]).argsort(axis=1, kind="stable")[:, :k]
    similarities, indices = (np.take_along_axis(part, others, 1) for part in found)
    result: dict[str, Any] = {
        "queries": list(names_of(queries)),
        "indices": indices.tolist(),
        "similarities": similarities.tolist(),
    }
    for key in ("names", "targets"):
        known = kernel.notes_.get(key)
        if isinstance(known, list) and len(known) == kernel.n_samples_fit_:
            result[key] = [[known[i] for i in row] for row in result["indices"]]
    report(result, as_json, [] if as_json else aligned(_describe(result)))


def _namesakes(kernel: Any, queries: Any) -> list[int]:
    """For each query, the indexed item of its name, or -1. Those with no name go by position."""
    indexed = kernel.notes_.get("names") or range(kernel.n_samples_fit_)
    position = {str(name): i for i, name in enumerate(indexed)}
    return [position.get(str(name), -1) for name in names_of(queries)]


def _is_same(kernel: Any, query: Any, item: int) -> bool:
    """Another file may use the same name for something else."""
    options = {"normalize": kernel.normalize, "unseen": kernel.unseen}
    with warnings.catch_warnings(action="ignore"):  # the search itself will give them
        values = kernel.set_params(normalize=True, unseen="keep").transform(query)[0]
    kernel.set_params(**options)
    return 0 <= item < len(values) and bool(values[item] == 1)


def _describe(result: dict[str, Any]) -> Iterator[list[Any]]:
    extras = [key for key in ("names", "targets") if key in result]
    yield ["query", "rank", "similarity", "index", *(key[:-1] for key in extras)]
    for i, query in enumerate(result["queries"]):
        for j, found in enumerate(result["indices"][i]):
            similarity = f"{result['similarities'][i][j]:.6f}"
            yield [query, j + 1, similarity, found, *(result[key][i][j] for key in extras)]
