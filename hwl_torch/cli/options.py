"""The options that the commands share."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import click

from hwl_torch.cli.inputs import Inputs
from hwl_torch.exceptions import AmbiguousInputWarning
from hwl_torch.io.files import formats
from hwl_torch.support.choices import (
    BACKENDS,
    BASES,
    INITS,
    KERNELS,
    MATCHES,
    MAX_ITER,
    TASKS,
)
from hwl_torch.support.outputs import check_input, reserving
from hwl_torch.support.warn import warn

Command = Callable[..., Any]


def numbers(_: Any, __: Any, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers, such as 1,1,0.5") from None


def _pairs(_: Any, __: Any, items: Sequence[str]) -> dict[str, Any] | None:
    if not all("=" in item for item in items):
        raise click.BadParameter("write FIELD=NAME, such as vertex=author")
    given: dict[str, list[str]] = {}
    for what, name in (item.split("=", 1) for item in dict.fromkeys(items)):
        given.setdefault(what, []).append(name)
    columns: dict[str, Any] = {what: names[-1] for what, names in given.items()}
    for what, names in given.items():
        if len(names) > 1 and what == "target":
            columns[what] = names
        elif len(names) > 1:
            warn(
                AmbiguousInputWarning(f"--column {what}= is given twice, and {names[-1]!r} is used")
            )
    return columns or None


def _names(_: Any, __: Any, items: Sequence[str]) -> list[str] | None:
    return [name for item in items for name in item.split(",") if name] if items else None


def _mebibytes(_: Any, __: Any, size: int | None) -> int | None:
    return None if size is None else size * 2**20


# Each defaults to None, which leaves the choice to the library.
_INPUT = {
    "format": (
        "--format",
        {"type": click.Choice(formats.NAMES), "help": "Detected where certain."},
    ),
    "vertex_label": (
        "--vertex-label",
        {"metavar": "NAME", "help": "Attribute or column with vertex labels; '' for none."},
    ),
    "edge_label": ("--edge-label", {"metavar": "NAME", "help": "Likewise, for hyperedges."}),
    "vertex_attributes": (
        "--vertex-attributes",
        {
            "metavar": "NAME,...",
            "multiple": True,
            "callback": _names,
            "help": "Attributes or columns with real values; '' for none.  [default: the weights]",
        },
    ),
    "edge_attributes": (
        "--edge-attributes",
        {
            "metavar": "NAME,...",
            "multiple": True,
            "callback": _names,
            "help": "Likewise, for hyperedges.",
        },
    ),
    "targets": (
        "--targets",
        {"metavar": "TABLE", "help": "A table of names and their targets, or FILE:SHEET."},
    ),
    "columns": (
        "--column",
        {
            "metavar": "FIELD=NAME",
            "multiple": True,
            "callback": _pairs,
            "help": "A table's own name for a column, such as vertex=author. target= may repeat.",
        },
    ),
    "merge_duplicates": (
        "--merge-duplicates/--keep-duplicates",
        {"help": "Count repeated hyperedges once.  [default: in HIC files]"},
    ),
    "encoding": ("--encoding", {"metavar": "NAME", "help": "If not Unicode or Windows-1252."}),
    "missing": ("--missing", {"metavar": "TEXT", "help": "What marks an empty cell, such as NA."}),
    "sheet": ("--sheet", {"metavar": "NAME", "help": "Of an Excel workbook."}),
    "decimal": (
        "--decimal",
        {"type": click.Choice([".", ","]), "help": "The decimal mark, where it could be either."},
    ),
    "directed": (
        "--directed/--undirected",
        {"help": "Whether a graph's edges go from a tail to a head.  [default: undirected]"},
    ),
    "edge_names": (
        "--edge-names/--no-edge-names",
        {"help": "Whether each list of members begins with the hyperedge's name."},
    ),
    "skip_invalid": (
        "--skip-invalid",
        {"is_flag": True, "help": "Skip and count the molecules that RDKit rejects."},
    ),
    "egos": (
        "--egos",
        {
            "metavar": "RADIUS",
            "type": click.IntRange(0),
            "help": "Take each vertex's neighborhood as a hypergraph.",
        },
    ),
    "labels_as_targets": (
        "--labels-as-targets",
        {
            "is_flag": True,
            "help": "With --egos: vertex labels are the targets, and no longer input.",
        },
    ),
    "mark_center": (
        "--mark-center",
        {"is_flag": True, "help": "With --egos: tell each ego's own vertex from its others."},
    ),
    "individualize": (
        "--individualize",
        {
            "metavar": "N",
            "type": click.IntRange(1, MAX_ITER),
            "help": "See more than WL: label each item by N levels with it singled out.",
        },
    ),
}
_KERNEL = {
    "kernel": ("--kernel --base", {"type": click.Choice(KERNELS), "help": "[default: subtree]"}),
    "n_iter": (
        "--n-iter",
        {"type": int, "help": f"Levels of refinement, up to {MAX_ITER:,}.  [default: 4]"},
    ),
    "init": (
        "--init",
        {
            "type": click.Choice(INITS),
            "help": "What the first colors are made of.  [default: labels+degree]",
        },
    ),
    "level_weights": (
        "--level-weights",
        {"metavar": "W0,W1,...", "callback": numbers, "help": "One for each level."},
    ),
    "match": (
        "--match",
        {
            "type": click.Choice(MATCHES),
            "help": "Multiply counts, or take their minimum.  [default: dot]",
        },
    ),
    "normalize": ("--normalize/--no-normalize", {"help": "[default: normalize]"}),
    "tanimoto": (
        "--tanimoto",
        {"is_flag": True, "help": "Normalize as Tanimoto does, and not as a cosine."},
    ),
    "unseen": (
        "--unseen",
        {
            "type": click.Choice(["keep", "drop"]),
            "help": "Whether colors that the other side lacks count in a norm.  [default: keep]",
        },
    ),
    "dtype": (
        "--dtype",
        {"type": click.Choice(["float64", "float32"]), "help": "[default: float64]"},
    ),
    "backend": ("--backend", {"type": click.Choice(BACKENDS), "help": "[default: auto]"}),
    "memory_budget": (
        "--memory-budget",
        {
            "metavar": "MIB",
            "type": click.IntRange(1),
            "callback": _mebibytes,
            "help": "Scratch space for a chunk or tile.",
        },
    ),
}

device_option = click.option(
    "--device", default="auto", show_default=True, help="auto, cpu, cuda or cuda:N."
)
task_option = click.option(
    "--task",
    type=click.Choice(TASKS),
    default="auto",
    help="[default: regress if the targets have fractions]",
)
ignore_labels_option = click.option(
    "--ignore-labels", is_flag=True, help="Compare without vertex and hyperedge labels."
)
keep_rows_option = click.option(
    "--keep-rows", is_flag=True, help="Write the input's own rows or records, as they were."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def plot_option(what: str) -> Callable[..., Command]:
    return click.option(
        "--plot", metavar="PATH", help=f"Draw {what}: .png, .svg or .pdf. It needs the plot extra."
    )


_WITHOUT_LABELS = ("init", "degree"), ("protocol", "paper"), ("kernel", "graphlet")


class _Command(click.Command):
    """Its arguments and `--targets` and `--test` are inputs; the other paths are outputs."""

    def invoke(self, ctx: click.Context) -> Any:
        def given(*names: str | None) -> list[str]:
            values = filter(None, (ctx.params.get(str(name)) for name in names))
            return [p for value in values for p in ([value] if isinstance(value, str) else value)]

        for name, value in _WITHOUT_LABELS if ctx.params.get("individualize") else ():
            if ctx.params.get(name) == value:
                raise ValueError(f"--individualize gives labels, which --{name} {value} ignores")
        arguments = (p.name for p in self.params if isinstance(p, click.Argument))
        with reserving(given("output", "plot", "report_path")):
            for path in given(*arguments, "targets", "test"):
                check_input(path)
            for path in filter(os.path.exists, given("sample_weight")):  # or else it is a column
                check_input(path)
            return super().invoke(ctx)


def command(*examples: str) -> Callable[[Command], click.Command]:
    epilog = "\b\nExample:\n" + "\n".join(f"  {line}" for line in examples)
    return click.command(cls=_Command, epilog=epilog)


def _bundle(table: dict[str, Any], name: str, make: Callable[..., Any]) -> Callable[..., Command]:
    """A decorator that adds the options, and passes those that were given as one argument."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def bundled(**arguments: Any) -> Any:
            given = {key: value for key in table if (value := arguments.pop(key)) is not None}
            return command(**arguments, **{name: make(given)})

        result: Command = bundled
        for key, (flags, settings) in reversed(table.items()):
            settings = settings if settings.get("multiple") else {"default": None, **settings}
            result = click.option(*flags.split(), key, **settings)(result)
        return result

    return decorate


@dataclass
class KernelChoice:
    options: dict[str, Any]

    def make(self, device: str) -> Any:
        from hwl_torch.baselines.plain.names import make_kernel

        options = {**self.options, "device": device}
        return make_kernel(options.pop("kernel", "subtree"), options)

    def __post_init__(self) -> None:
        if self.options.pop("tanimoto", False):
            if self.options.get("normalize") is False:
                raise ValueError("choose one of --tanimoto and --no-normalize")
            self.options["normalize"] = "tanimoto"


input_options = _bundle(_INPUT, "inputs", Inputs)
kernel_options = _bundle(_KERNEL, "choice", KernelChoice)
_BASE = {"kernel": ("--kernel --base", {"type": click.Choice(BASES), "help": "[default: subtree]"})}
base_options = _bundle(_KERNEL | _BASE, "choice", KernelChoice)
_FOR_COUNTS = ("n_iter", "init", "backend", "memory_budget")
feature_options = _bundle(
    _BASE | {key: _KERNEL[key] for key in _FOR_COUNTS}, "choice", KernelChoice
)


def check_plot(path: str | None) -> None:
    if path is not None:
        from hwl_torch.plots.figures import check_path

        check_path(path)
