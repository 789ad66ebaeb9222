"""The options that the commands share, and the inputs that they describe."""

import functools
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from hwl_torch.support.choices import BACKENDS, BASES, FORMATS, INITS, KERNELS, MATCHES, MAX_ITER

if TYPE_CHECKING:
    from hwl_torch.data.dataset import Dataset
    from hwl_torch.kernel.estimator import Kernel

Command = Callable[..., Any]


def _numbers(_: Any, __: Any, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of numbers, such as 1,1,0.5") from None


def _pairs(_: Any, __: Any, items: Sequence[str]) -> dict[str, str] | None:
    if not all("=" in item for item in items):
        raise click.BadParameter("write FIELD=NAME, such as vertex=author")
    return dict(item.split("=", 1) for item in items) or None


def _mebibytes(_: Any, __: Any, size: int | None) -> int | None:
    return None if size is None else size * 2**20


# Each defaults to None, which leaves the choice to the library.
_INPUT = {
    "format": ("--format", {"type": click.Choice(FORMATS), "help": "Detected where certain."}),
    "vertex_label": (
        "--vertex-label",
        {"metavar": "NAME", "help": "Attribute or column with vertex labels."},
    ),
    "edge_label": ("--edge-label", {"metavar": "NAME", "help": "Likewise, for hyperedges."}),
    "columns": (
        "--column",
        {
            "metavar": "FIELD=NAME",
            "multiple": True,
            "callback": _pairs,
            "help": "A table's own name for a column, such as vertex=author.",
        },
    ),
    "merge_duplicates": (
        "--merge-duplicates/--keep-duplicates",
        {"help": "Count repeated hyperedges once.  [default: in HIC files]"},
    ),
    "encoding": ("--encoding", {"metavar": "NAME", "help": "If not Unicode or Windows-1252."}),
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
        {"metavar": "W0,W1,...", "callback": _numbers, "help": "One for each level."},
    ),
    "match": (
        "--match",
        {
            "type": click.Choice(MATCHES),
            "help": "Multiply counts, or take their minimum.  [default: dot]",
        },
    ),
    "normalize": ("--normalize/--no-normalize", {"help": "[default: normalize]"}),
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
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")


def plot_option(what: str) -> Callable[..., Command]:
    return click.option("--plot", metavar="PATH", help=f"Draw {what}: .png, .svg or .pdf.")


def example(*lines: str) -> str:
    return "\b\nExample:\n" + "\n".join(f"  {line}" for line in lines)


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
class Inputs:
    options: dict[str, Any]

    def read(self, *sources: str, attributes: bool = False) -> "Dataset":
        from hwl_torch.datasets import locate, proper_name
        from hwl_torch.io.files import read

        paths = [locate(s) if proper_name(s) and not os.path.exists(s) else s for s in sources]
        return read(paths[0] if len(paths) == 1 else paths, **self.options)


@dataclass
class KernelChoice:
    options: dict[str, Any]

    def make(self, device: str) -> "Kernel":
        from hwl_torch.baselines.names import make_kernel

        options = {**self.options, "device": device}
        return make_kernel(options.pop("kernel", "subtree"), options)


input_options = _bundle(_INPUT, "inputs", Inputs)
kernel_options = _bundle(_KERNEL, "choice", KernelChoice)
_BASE = {"kernel": ("--kernel --base", {"type": click.Choice(BASES), "help": "[default: subtree]"})}
base_options = _bundle(_KERNEL | _BASE, "choice", KernelChoice)
_FOR_COUNTS = ("n_iter", "init", "backend", "memory_budget")
feature_options = _bundle(
    _BASE | {key: _KERNEL[key] for key in _FOR_COUNTS}, "choice", KernelChoice
)


def names_of(dataset: "Dataset") -> Sequence[Any]:
    return dataset.names or range(len(dataset))


def check_output(path: str | None, *sources: str | None) -> None:
    """Fail before the work, and never write over an input."""
    if path is None:
        return
    if not os.path.isdir(os.path.dirname(path) or "."):
        raise ValueError(f"cannot write {path}: its folder does not exist")
    if os.path.realpath(path) in [os.path.realpath(s) for s in sources if s is not None]:
        raise ValueError(f"{path} is named twice: an output needs a file of its own")


def check_plot(path: str | None, *others: str | None) -> None:
    if path is not None:
        from hwl_torch.plots.figures import check_path

        check_output(path, *others)
        check_path(path)
