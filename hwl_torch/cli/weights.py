"""`--class-weight` and `--sample-weight`"""

from typing import TYPE_CHECKING, Any

import click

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
