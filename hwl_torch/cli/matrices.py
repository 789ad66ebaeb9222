"""`hwl gram` and `hwl features`"""

import csv
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import report
from hwl_torch.support.atomic import replacing
from hwl_torch.support.progress import track
from hwl_torch.support.spool import Spool
from hwl_torch.support.text import spreadsheet_text

if TYPE_CHECKING:
    from hwl_torch.data.dataset import Dataset
    from hwl_torch.kernel.plain.kernel import PlainKernel


@options.command("hwl gram MUTAG -o gram.npy")
@click.argument("rows", metavar="FILE")
@click.argument("columns_source", metavar="[FILE2]", required=False)
@click.option("-o", "--output", metavar="PATH", help="A .npy or .csv file.  [default: print CSV]")
@click.option("--memmap", is_flag=True, help="Fill the .npy on disk, if memory is too small.")
@options.plot_option("a heat map, ordered by class")
@options.kernel_options
@options.input_options
@options.device_option
@options.json_option
def gram(
    rows: str,
    columns_source: str | None,
    output: str | None,
    memmap: bool,
    plot: str | None,
    choice: options.KernelChoice,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Compute the kernel matrix of one input, or between two."""
    suffix = Path(output or "").suffix.lower()
    if output is not None and suffix not in (".npy", ".csv"):
        raise ValueError(f"{output} must end in .npy or .csv")
    if memmap and suffix != ".npy":
        raise ValueError("--memmap needs an output that ends in .npy")
    options.check_plot(plot)
    import numpy as np

    kernel = choice.make(device)
    of_rows = inputs if plot else inputs.without_own_targets()
    if columns_source is None:
        x = y = of_rows.read(rows)
    else:  # a table of targets is that of the rows
        later = inputs if plot and "targets" not in inputs.flags else inputs.changed(targets=False)
        x, y = of_rows.read_each([rows], [columns_source], later=later.reading)

    with ExitStack() as outputs:  # no file is replaced until all are complete
        scratch = outputs.enter_context(replacing(output)) if output else None
        if memmap and scratch:
            matrix = _fill_on_disk(kernel, x, y, scratch)
        elif y is x:
            matrix = kernel.fit_transform(x)[1]
        else:
            matrix = kernel.transform(kernel.fit(y), x)
        if scratch and suffix == ".csv":
            with scratch.open("w", newline="", encoding="utf-8") as text:
                _write_csv(text, matrix, x, y)
        elif scratch and not memmap:
            with scratch.open("wb") as binary:
                np.save(binary, matrix)
        if plot is not None:
            from hwl_torch import plots

            plots.save(plots.kernel_matrix(matrix, x, y), plot)
        result = {"shape": matrix.shape, "output": output, "plot": plot}
        if memmap:
            del matrix  # Windows cannot rename a file that is mapped

    written = " and ".join(filter(None, (output, plot)))
    if written:
        report(result, as_json, [f"wrote the {len(x):,} x {len(y):,} kernel matrix to {written}"])
    elif as_json:
        report(result | {"gram": matrix.tolist()}, as_json, [])
    else:
        _write_csv(sys.stdout, matrix, x, y)


def _fill_on_disk(kernel: "PlainKernel", x: "Dataset", y: "Dataset", path: Path) -> Any:
    import numpy as np

    dtype, shape = np.dtype(str(kernel.dtype)), (len(x), len(y))
    size, free = len(x) * len(y) * dtype.itemsize, shutil.disk_usage(path).free
    if size > free:
        raise OSError(
            f"the matrix needs {size / 1e9:,.1f} GB, and the disk has {free / 1e9:,.1f} GB"
        )
    matrix = np.lib.format.open_memmap(path, "w+", dtype, shape)
    kernel(x, None if y is x else y, out=matrix)
    matrix.flush()
    return matrix


def _write_csv(file: TextIO, matrix: Any, x: "Dataset", y: "Dataset") -> None:
    """Bare numbers, unless the hypergraphs have names to head the rows and columns."""
    from hwl_torch.data.dataset import names_of

    writer, named = csv.writer(file, lineterminator="\n"), bool(x.names or y.names)
    if named:
        # Quoted, so that a spreadsheet which splits on semicolons cannot split a name either.
        writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(["", *map(spreadsheet_text, names_of(y))])
    for name, row in track(zip(names_of(x), matrix, strict=True), "Writing", len(x)):
        writer.writerow([spreadsheet_text(name), *row.tolist()] if named else row.tolist())


@options.command("hwl features MUTAG -o features.npz --n-features 4096")
@click.argument("sources", metavar="FILE...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="PATH", required=True, help="A sparse .npz file.")
@click.option("--n-features", type=int, help="Hash into this many columns, alike for all files.")
@options.feature_options
@options.input_options
@options.device_option
@options.json_option
def features(
    sources: tuple[str, ...],
    output: str,
    n_features: int | None,
    choice: options.KernelChoice,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Write the counts of WL colors, for scipy.sparse.load_npz."""
    if Path(output).suffix.lower() != ".npz":
        raise ValueError(f"{output} must end in .npz")
    from hwl_torch.kernel.plain.sparse_file import save_rows
    from hwl_torch.kernel.plain.vectorizer import PlainVectorizer

    given = dict(choice.options)
    base = given.pop("kernel", "subtree")
    vectorizer = PlainVectorizer(base=base, n_features=n_features, device=device, **given)
    inputs = inputs.without_own_targets()
    parts: Any
    if n_features is None:
        parts = [vectorizer.fit_transform(inputs.read(*sources))[1]]
    else:
        parts = inputs.in_chunks(
            lambda chunks: Spool(vectorizer.transform(None, chunk) for _, chunk in chunks), sources
        )
    shape, nonzeros = save_rows(output, parts)
    line = "wrote {:,} x {:,} features to {}".format(*shape, output)
    report({"shape": shape, "nonzeros": nonzeros, "output": output}, as_json, [line])
