"""`--class-weight` and `--sample-weight`"""

import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.options import Command

if TYPE_CHECKING:
    from hwl_torch.data.dataset import Dataset


def weight_options(command: Command) -> Command:
    of_classes = click.option(
        "--class-weight",
        metavar="balanced|CLASS=W,...",
        help="What it costs to miss each class; 'balanced' makes a rare one count as much.",
    )
    of_items = click.option(
        "--sample-weight",
        metavar="COLUMN|TABLE",
        help="How much each counts: a column beside the targets, or a table of names and weights.",
    )
    return of_classes(of_items(command))


def class_weight_of(text: str | None, dataset: "Dataset") -> Any:
    if text is None or text == "balanced":
        return text
    classes = {str(name): name for name in dataset.classes or ()}
    pairs = [part.rpartition("=") for part in text.split(",")]
    try:
        return {classes.get(name.strip(), name): float(weight) for name, _, weight in pairs}
    except ValueError:
        raise ValueError(
            f"--class-weight is 'balanced' or such as yes=5,no=1, not {text!r}"
        ) from None


def beside(inputs: Inputs, where: str | None) -> Inputs:
    """For reading all but the weights, whose column is then no surprise."""
    if where is None or os.path.isfile(where):
        return inputs
    columns = inputs.options.get("columns", {}) | {"sample_weight": where}
    return Inputs(inputs.options | {"columns": columns})


def read_weighted(
    inputs: Inputs, sources: Sequence[str], where: str | None, attributes: bool = True
) -> tuple["Dataset", Any]:
    """The weights are read as targets are, so by the same rules."""
    if where is None:
        return inputs.read(*sources, attributes=attributes), None
    if not sources or "-" in sources or "egos" in inputs.options:
        raise ValueError("--sample-weight needs hypergraphs in a file, and no --egos")
    columns = inputs.options.get("columns", {})
    own = {field: name for field, name in columns.items() if field != "target"}
    if "source" in columns and "destination" not in columns and "target" in columns:
        own["destination"] = columns["target"]
    if os.path.isfile(where):
        other = {"targets": where, "columns": own}
    else:
        other = {"columns": own | {"target": where}}
    dataset = beside(inputs, where).read(*sources, attributes=attributes)
    with warnings.catch_warnings(record=True, action="always") as said:  # it has said the rest
        weights = (
            Inputs(inputs.options | other)
            .without("individualize")
            .read(*sources, attributes=attributes)
            .targets
        )
    if weights is None or any("there is no column" in str(each.message) for each in said):
        raise ValueError(f"--sample-weight: there are no weights in {where!r}")
    if weights.dtype.kind not in "iuf":
        raise ValueError(f"--sample-weight: {where!r} needs a number for each hypergraph")
    return dataset, weights
