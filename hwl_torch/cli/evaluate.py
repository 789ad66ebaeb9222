"""`hwl evaluate`"""

from collections.abc import Iterator
from typing import Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.printing import aligned, report
from hwl_torch.support.choices import PROTOCOLS

_TITLES = {
    "accuracy": "accuracy",
    "f1_macro": "macro F1",
    "exact_match": "exact match",
    "example_accuracy": "example accuracy",
    "example_precision": "example precision",
}


@click.command()
@click.argument("sources", metavar="[NAME|FILE]...", nargs=-1)
@click.option("--protocol", type=click.Choice(PROTOCOLS), default="default", show_default=True)
@click.option("--seed", type=int, default=2023, show_default=True, help="Of the folds.")
@click.option(
    "--seeds",
    metavar="N",
    type=click.IntRange(1, 100),
    default=1,
    help="Repeat with N seeds, counted up from --seed.",
)
@options.kernel_options
@options.input_options
@options.device_option
@options.json_option
def evaluate(
    sources: tuple[str, ...],
    protocol: str,
    seed: int,
    seeds: int,
    choice: options.KernelChoice,
    inputs: options.Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Cross-validate an SVM on a dataset.

    With no input, it generates hypergraphs of ten families.
    """
    from hwl_torch import evaluation, generators

    dataset = inputs.read(*sources) if sources else generators.rhg()
    result = evaluation.evaluate(
        dataset, protocol=protocol, seeds=range(seed, seed + seeds), device=device, **choice.options
    )
    result["dataset"] = ", ".join(sources) or "generated families"
    report(result, as_json, _describe(result))


def _describe(result: dict[str, Any]) -> Iterator[str]:
    yield (
        f"{result['dataset']}: {result['hypergraphs']:,} hypergraphs, {result['kernel']} kernel, "
        f"{result['protocol']} protocol, {len(result['folds'])} folds"
    )
    rows = [
        (title, f"{result[key]:.1%} +/- {100 * result[f'{key}_std']:.1f}")
        for key, title in _TITLES.items()
        if key in result
    ]
    rows.append(
        ("copies", f"{result['copy_share']:.1%} of test items are WL-identical to one in training")
    )
    for i, fold in enumerate(result["folds"], 1):
        if "chosen" in fold:
            rows.append((f"fold {i}", ", ".join(f"{k}={v}" for k, v in fold["chosen"].items())))
    yield from aligned([*rows, ("time", f"{result['seconds']:.1f} s")])
