"""`hwl index` and `hwl search`"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import aligned, csv_bytes, report
from hwl_torch.support.atomic import write_all
from hwl_torch.support.trailer import identify

if TYPE_CHECKING:
    from hwl_torch.kernel.plain.saved import SavedKernel


@options.command("hwl index MUTAG -o mutag.hwl", "hwl index more.csv -o all.hwl --add")
@click.argument("sources", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="INDEX", required=True, help="The file to write.")
@click.option("--add", is_flag=True, help="Add them to that index, read as its own data was.")
@options.kernel_options
@options.input_options
@options.device_option
@options.json_option
def index(
    sources: tuple[str, ...],
    output: str,
    add: bool,
    choice: options.KernelChoice,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Refine a collection once, and save it for hwl search."""
    from hwl_torch.kernel.plain import saved

    if add:
        old = open_index(output, choice, device)
        dataset = Inputs(inputs.flags, old.fitted.reading_for).read(*sources)
        new = old.with_more(dataset)
    else:
        new = saved.indexed(choice.make(device), dataset := inputs.read(*sources))
    saved.save(output, new.kernel, new.fitted, new.notes)
    result: dict[str, Any] = {"hypergraphs": len(new.fitted), "output": output}
    line = f"indexed {len(dataset):,} hypergraphs in {output}"
    if add:
        result["added"], line = len(dataset), f"{line}, which now has {len(new.fitted):,}"
    report(result, as_json, [line])


def open_index(path: str, choice: options.KernelChoice, device: str) -> "SavedKernel":
    """The kernel is that of the index, so an option may only repeat it."""
    from hwl_torch.baselines.plain.names import load_index
    from hwl_torch.kernel.options import MACHINE_OPTIONS

    found = load_index(path, device)
    machine = {name: value for name, value in choice.options.items() if name in MACHINE_OPTIONS}
    own = found.kernel.portable_options()["options"]
    for name, value in choice.options.items():
        if name not in machine and value != own.get("base" if name == "kernel" else name):
            raise ValueError(f"{path} keeps its own {name}: to change it, run hwl index anew")
    return found._replace(kernel=replace(found.kernel, **machine))


@options.command(
    "hwl search new.csv mutag.hwl -k 3",
    "hwl search MUTAG:7 mutag.hwl",
    "hwl search test.csv train.csv --threshold 0.7 --match min --tanimoto",
)
@click.argument("query")
@click.argument("index_path", metavar="INDEX")
@click.option("-k", type=click.IntRange(1), help="Neighbors of each query.  [default: 5]")
@click.option("--threshold", type=float, help="List all that are at least so similar instead.")
@click.option(
    "--exclude-self/--include-self",
    default=None,
    help="Skip the indexed items of each query's name.  [default: for FILE:NAME, if they match]",
)
@click.option("-o", "--output", metavar="PATH", help="A .csv file.  [default: print a table]")
@click.option(
    "--keep-rows",
    is_flag=True,
    help="With --threshold: write QUERY's own rows instead, less those that have a near twin.",
)
@options.kernel_options
@options.input_options
@options.device_option
@options.json_option
def search(
    query: str,
    index_path: str,
    k: int | None,
    threshold: float | None,
    exclude_self: bool | None,
    output: str | None,
    keep_rows: bool,
    choice: options.KernelChoice,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Find the hypergraphs in INDEX most like each one in QUERY, or like the one in FILE:NAME.

    The kernel is that of the index, and QUERY is read with the options that hwl index was given,
    unless you give others. INDEX may also be an input, which is then indexed first.
    """
    if k is not None and threshold is not None:
        raise ValueError("choose one of -k and --threshold")
    if keep_rows and (threshold is None or output is None):
        raise ValueError("--keep-rows needs --threshold and -o")
    if output is not None and not keep_rows and not output.lower().endswith(".csv"):
        raise ValueError(f"{output} must end in .csv")
    from hwl_torch.data.dataset import names_of
    from hwl_torch.io.files.kept import kept_bytes, records_to_keep
    from hwl_torch.kernel.plain import near, saved, search

    is_saved = identify(index_path) is not None or index_path.lower().endswith(".hwl")
    known = open_index(index_path, choice, device) if is_saved else None
    kernel = choice.make(device) if known is None else known.kernel
    if threshold is not None:
        near.check_threshold(kernel, threshold)
    known = known or saved.indexed(kernel, inputs.read(index_path))
    like_index = Inputs(inputs.flags, known.fitted.reading_for).changed(keeps_rows=keep_rows)
    (queries,), (name,) = like_index.read_named(query)
    if exclude_self is None:
        exclude_self = bool(name) and search.is_indexed(kernel, known.fitted, queries)
    found: Any
    if threshold is None:
        found = search.search(kernel, known.fitted, queries, k, exclude_self)
    else:
        found = search.within(kernel, known.fitted, queries, threshold, exclude_self)
    similarities, indices = ([row.tolist() for row in rows] for rows in found)
    result: dict[str, Any] = {"queries": list(names_of(queries)), "indices": indices}
    result["similarities"] = similarities
    for key, values in ("names", known.fitted.names), ("targets", known.note_for_each("targets")):
        if values is not None:
            result[key] = [[values[i] for i in row] for row in indices]

    lines = [] if as_json or output else aligned(_rows(result, "{:.6f}".format))
    if threshold is not None:
        result["with_near_twin"] = twins = sum(map(bool, indices))
        lines.append(f"{twins:,} of {len(queries):,} have a near twin, at {threshold:g} or more")
    if output is not None and keep_rows:
        alone = [i for i, row in enumerate(indices) if not row]
        write_all({output: kept_bytes([(records_to_keep(queries, query), alone)], output)})
        lines.append(f"wrote the other {len(alone):,} to {output}")
    elif output is not None:
        write_all({output: csv_bytes(_rows(result, float))})
        lines.append(f"wrote {sum(map(len, indices)):,} matches to {output}")
    report(result, as_json, lines)


def _rows(result: dict[str, Any], shown: Any) -> Iterator[list[Any]]:
    extras = [key for key in ("names", "targets") if key in result]
    yield ["query", "rank", "similarity", "index", *(key[:-1] for key in extras)]
    for i, query in enumerate(result["queries"]):
        for j, found in enumerate(result["indices"][i]):
            similarity = shown(result["similarities"][i][j])
            yield [query, j + 1, similarity, found, *(result[key][i][j] for key in extras)]
