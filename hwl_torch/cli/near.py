"""`hwl cluster` and `hwl split`"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import aligned, csv_bytes, report
from hwl_torch.cli.search import open_index
from hwl_torch.support.atomic import write_all
from hwl_torch.support.choices import CLUSTERINGS
from hwl_torch.support.trailer import identify

_sources = click.argument("sources", metavar="FILE...", nargs=-1, required=True)
_threshold = click.option(
    "--threshold", type=float, required=True, help="The least similarity of two near copies."
)


def _collection(
    sources: Sequence[str],
    outputs: Sequence[str],
    threshold: float,
    keep_rows: bool,
    choice: options.KernelChoice,
    inputs: Inputs,
    device: str,
) -> tuple[Any, Any, Any]:
    """The kernel, the fitted set, and the records to keep; from an index or from inputs."""
    if keep_rows and not outputs:
        raise ValueError("--keep-rows needs -o")
    for path in () if keep_rows else outputs:
        if not path.lower().endswith(".csv"):
            raise ValueError(f"{path} must end in .csv: see also --keep-rows")
    from hwl_torch.io.files.kept import records_to_keep
    from hwl_torch.kernel.plain.near import check_threshold

    if len(sources) == 1 and identify(sources[0]):
        if keep_rows:
            raise ValueError(f"{sources[0]} is an index, so it has no rows to keep")
        found = open_index(sources[0], choice, device)
        return found.kernel, found.fitted, None
    check_threshold(kernel := choice.make(device), threshold)
    dataset = inputs.changed(keeps_rows=keep_rows).read(*sources)
    records = records_to_keep(dataset, " and ".join(sources)) if keep_rows else None
    return kernel, kernel.fit(dataset), records


@options.command(
    "hwl cluster all.csv --threshold 0.7 --match min --tanimoto -o clusters.csv",
    "hwl cluster all.csv --threshold 0.9 --keep-rows -o thinned.csv",
)
@_sources
@_threshold
@click.option(
    "--method",
    type=click.Choice(CLUSTERINGS),
    default="linked",
    help="Join all near copies, or only those of a center.  [default: linked]",
)
@click.option("-o", "--output", metavar="PATH", help="A .csv file.  [default: print a table]")
@click.option(
    "--keep-rows", is_flag=True, help="Write the input's own row for the first of each cluster."
)
@options.kernel_options
@options.input_options
@options.device_option
@options.json_option
def cluster(
    sources: tuple[str, ...],
    threshold: float,
    method: str,
    output: str | None,
    keep_rows: bool,
    choice: options.KernelChoice,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Give each hypergraph of an input or an index the number of its cluster of near copies."""
    outputs = [output] if output else []
    kernel, fitted, records = _collection(
        sources, outputs, threshold, keep_rows, choice, inputs, device
    )
    import numpy as np

    from hwl_torch.io.files.kept import kept_bytes
    from hwl_torch.kernel.plain import near

    numbers = near.clusters(kernel, fitted, threshold, method)
    _, firsts, sizes = np.unique(numbers, return_index=True, return_counts=True)
    names = list(fitted.names or range(len(fitted)))
    rows = [("name", "cluster"), *zip(names, numbers.tolist(), strict=True)]
    lines = [] if as_json or output else aligned(rows)
    lines.append(
        f"{len(names):,} hypergraphs in {len(sizes):,} clusters: the largest has "
        f"{sizes.max(initial=0):,}, and {(sizes == 1).sum():,} are alone"
    )
    if output is not None:
        write_all(
            {output: kept_bytes([(records, firsts)], output) if keep_rows else csv_bytes(rows)}
        )
        lines.append(f"wrote {'the first of each' if keep_rows else 'their numbers'} to {output}")
    result = {"names": names, "clusters": numbers.tolist(), "sizes": sizes.tolist()}
    report(result | {"output": output}, as_json, lines)


@options.command(
    "hwl split all.csv --threshold 0.7 --match min --tanimoto -o parts.csv",
    "hwl split all.csv --threshold 0.9 --keep-rows -o train.csv -o test.csv",
)
@_sources
@_threshold
@click.option(
    "--shares",
    metavar="A,B,...",
    default="0.8,0.2",
    callback=options.numbers,
    help="Of the parts.  [default: 0.8,0.2]",
)
@click.option(
    "-o",
    "--output",
    metavar="PATH",
    multiple=True,
    help="One .csv file for all, or a file for each part.  [default: print a table]",
)
@options.keep_rows_option
@options.kernel_options
@options.input_options
@options.device_option
@options.json_option
def split(
    sources: tuple[str, ...],
    threshold: float,
    shares: list[float],
    output: tuple[str, ...],
    keep_rows: bool,
    choice: options.KernelChoice,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Split an input or an index so that no item has a near copy in another part.

    Each part gets the classes in the same shares, as far as the clusters allow.
    """
    if len(output) != len(shares) and (keep_rows or len(output) > 1):
        raise ValueError(f"give -o once for each of the {len(shares)} parts")
    kernel, fitted, records = _collection(
        sources, output, threshold, keep_rows, choice, inputs, device
    )
    from hwl_torch.io.files.kept import kept_bytes
    from hwl_torch.kernel.plain import near

    parts = [part.tolist() for part in near.split(kernel, fitted, shares, threshold)]
    names, classes = list(fitted.names or range(len(fitted))), fitted.class_names()

    def rows(*numbers: int) -> list[tuple[Any, Any]]:
        items = sorted((i, number) for number in numbers for i in parts[number])
        return [("name", "part"), *((names[i], number) for i, number in items)]

    lines = [] if as_json or output else aligned(rows(*range(len(parts))))
    if len(output) == 1:
        write_all({output[0]: csv_bytes(rows(*range(len(parts))))})
    elif keep_rows:
        write_all({path: kept_bytes([(records, parts[i])], path) for i, path in enumerate(output)})
    else:
        write_all({path: csv_bytes(rows(i)) for i, path in enumerate(output)})
    for i, part in enumerate(parts):
        line = f"part {i}: {len(part):,} hypergraphs"
        if classes is not None:
            counts = sorted(Counter(classes[j] for j in part).most_common(5))
            line += f" ({', '.join(f'{name}: {n / len(part):.1%}' for name, n in counts)})"
        lines.append(f"{line}, in {output[i % len(output)]}" if output else line)
    report({"names": names, "parts": parts, "output": list(output)}, as_json, lines)
