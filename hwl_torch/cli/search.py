"""`hwl index` and `hwl search`"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs, file_and_name, named_chunks
from hwl_torch.cli.printing import aligned_parts, report, text_output, write_csv
from hwl_torch.support.atomic import write_all
from hwl_torch.support.spool import Spool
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
    from hwl_torch.io.files.kept import kept_bytes, records_to_keep
    from hwl_torch.kernel.plain import near, saved, search

    is_saved = identify(index_path) is not None or index_path.lower().endswith(".hwl")
    known = open_index(index_path, choice, device) if is_saved else None
    kernel = choice.make(device) if known is None else known.kernel
    if threshold is not None:
        near.check_threshold(kernel, threshold)
    known = known or saved.indexed(kernel, inputs.read(index_path))
    like_index = Inputs(inputs.flags, known.fitted.reading_for).changed(keeps_rows=keep_rows)
    find = partial(_matches, known, k, threshold)
    if keep_rows or file_and_name(query)[1]:
        (queries,), (name,) = like_index.read_named(query)
        if exclude_self is None:
            exclude_self = bool(name) and search.is_indexed(kernel, known.fitted, queries)
        parts = Spool([find(exclude_self, queries)])
    else:
        parts = like_index.changed(targets=False).in_chunks(
            lambda chunks: Spool(find(exclude_self, each) for each in named_chunks(chunks)), [query]
        )

    keys = list(next(iter(parts)))
    result: dict[str, Any] = {key: map(itemgetter(key), parts) for key in keys}
    header = [["query", "rank", "similarity", "index", *(key[:-1] for key in keys[3:])]]
    table = aligned_parts(chain([header], (_rows(part, "{:.6f}".format) for part in parts)))
    lines = []
    if threshold is not None:
        found = Counter(bool(row) for part in parts for row in part["indices"])
        result["with_near_twin"] = found[True]
        lines.append(
            f"{found[True]:,} of {found.total():,} have a near twin, at {threshold:g} or more"
        )
    if output is not None and keep_rows:
        alone = [i for part in parts for i, row in enumerate(part["indices"]) if not row]
        write_all({output: kept_bytes([(records_to_keep(queries, query), alone)], output)})
        lines.append(f"wrote the other {len(alone):,} to {output}")
    elif output is not None:
        with text_output(output) as file:
            write_csv(file, chain(header, (row for part in parts for row in _rows(part, float))))
        lines.append(f"wrote the matches to {output}")
    report(result, as_json, lines if output else chain(table, lines))


def _matches(
    known: "SavedKernel", k: int | None, threshold: float | None, exclude_self: Any, queries: Any
) -> dict[str, Any]:
    from hwl_torch.data.dataset import names_of
    from hwl_torch.kernel.plain import search

    if threshold is None:
        nearest = search.search(known.kernel, known.fitted, queries, k, bool(exclude_self))
        similarities, indices = (rows.tolist() for rows in nearest)
    else:
        found = search.within(known.kernel, known.fitted, queries, threshold, bool(exclude_self))
        similarities, indices = ([row.tolist() for row in rows] for rows in found)
    part = {"queries": list(names_of(queries)), "indices": indices, "similarities": similarities}
    for key, values in ("names", known.fitted.names), ("targets", known.note_for_each("targets")):
        if values is not None:
            part[key] = [[values[i] for i in row] for row in indices]
    return part


def _rows(part: dict[str, Any], shown: Any) -> Iterator[list[Any]]:
    for query, indices, similarities, *extras in zip(*part.values(), strict=True):
        for j, found in enumerate(indices):
            yield [query, j + 1, shown(similarities[j]), found, *(each[j] for each in extras)]
