"""`hwl label`"""

from typing import Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import aligned, csv_bytes, report
from hwl_torch.support.atomic import write_all


@options.command("hwl label network.csv --vertex-label party -o parties.csv")
@click.argument("source", metavar="FILE")
@click.option("-o", "--output", metavar="PATH", help="A .csv file.  [default: print a table]")
@options.input_options
@options.device_option
@options.json_option
def label(source: str, output: str | None, inputs: Inputs, device: str, as_json: bool) -> None:
    """Fill in the missing vertex labels of a hypergraph, from those that it has.

    It also scores the method, on known labels that it hides from itself.
    """
    if output is not None and not output.lower().endswith(".csv"):
        raise ValueError(f"{output} must end in .csv")
    if {"egos", "individualize"} & inputs.flags.keys():
        raise ValueError(
            "--egos and --individualize change the labels, so they do not go with this"
        )
    from hwl_torch.models.vertices.table import labelled_vertices

    columns, score = labelled_vertices(
        inputs.without_own_targets().read(source, attributes="require"), device
    )
    rows: list[Any] = [list(columns), *zip(*columns.values(), strict=True)]
    lines = []
    if output is not None:
        write_all({output: csv_bytes(rows)})
    elif not as_json:
        lines = aligned([f"{c:.3f}" if isinstance(c, float) else c for c in row] for row in rows)
    count, where = columns["source"].count("predicted"), f", in {output}" if output else ""
    lines.append(f"filled in {count:,} of {len(rows) - 1:,} labels{where}")
    if score is None:
        lines.append("too few labels are known for a held-out score")
    else:
        line = "held-out accuracy {accuracy:.1%} on {held_out:,}; majority class {majority:.1%}"
        lines.append(line.format(**score))
    report(columns | {"score": score, "output": output}, as_json, lines)
