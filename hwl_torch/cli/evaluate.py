"""`hwl evaluate`"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import click

from hwl_torch.cli import options, process, weights
from hwl_torch.cli.inputs import Inputs, machine
from hwl_torch.cli.printing import aligned, report
from hwl_torch.support.choices import PROTOCOLS

_TITLES = {
    "accuracy": "accuracy",
    "f1_macro": "macro F1",
    "exact_match": "exact match",
    "example_accuracy": "example accuracy",
    "example_precision": "example precision",
    "balanced_accuracy": "balanced accuracy",
    "rmse": "root mean squared error",
    "mae": "mean absolute error",
    "r2": "R squared",
    "roc_auc": "ROC-AUC",
}
_CLASSES_SHOWN = 20


@options.command("hwl evaluate train.csv --protocol auto --test test.csv")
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
@click.option("--test", metavar="DATA", help="With --protocol auto: score on this held-out set.")
@options.task_option
@weights.weight_options
@options.plot_option("a confusion matrix, or predicted against true")
@options.kernel_options
@options.input_options
@options.device_option
@options.json_option
def evaluate(
    sources: tuple[str, ...],
    protocol: str,
    seed: int,
    seeds: int,
    test: str | None,
    task: str,
    class_weight: str | None,
    sample_weight: str | None,
    plot: str | None,
    choice: options.KernelChoice,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Cross-validate a model on a dataset, or score it on a held-out one.

    --protocol auto scores the model of hwl train; the others, an SVM on one kernel. With no input,
    it generates hypergraphs of ten families.
    """
    options.check_plot(plot)
    from hwl_torch import generators, plots
    from hwl_torch.evaluation import protocols
    from hwl_torch.io.prepared import prepare

    process.imports_are_done()
    inputs = inputs.changed(sample_weight=sample_weight)
    attributes: Any = "require" if protocol == "auto" else "ignore"
    held_out = None
    if sources and test is not None:
        unweighted = replace(
            inputs.reading, sample_weight=None, optional=frozenset({"sample_weight"})
        )
        dataset, held_out = inputs.read_each(
            sources, [test], attributes=attributes, later=unweighted
        )
    elif sources:
        dataset = inputs.read(*sources, attributes=attributes)
    elif sample_weight is not None:
        raise ValueError("--sample-weight needs hypergraphs in a file")
    else:
        dataset = prepare(generators.rhg(), inputs.changed(egos=None).reading, **machine())
        held_out = None if test is None else inputs.read(test, attributes=attributes)
    result = protocols.evaluate(
        dataset,
        class_weight=weights.class_weight_of(class_weight, dataset),
        protocol=protocol,
        seeds=range(seed, seed + seeds),
        test=held_out,
        task=task,
        predictions=plot is not None,
        device=device,
        **choice.options,
    )
    result |= {"dataset": ", ".join(sources) or "generated families", "test": test}
    if plot is not None:
        plots.save(plots.predictions(result), plot)
    report(result, as_json, _describe(result))


def _describe(result: dict[str, Any]) -> Iterator[str]:
    is_held_out, folds = result["test"] is not None, result["folds"]
    kernel = "" if result["protocol"] == "auto" else f"{result['kernel']} kernel, "
    scored = (
        "tested on {held_out:,} in {test}".format(**result)
        if is_held_out
        else f"{len(folds)} folds"
    )
    title = f"{result['dataset']}: {result['hypergraphs'] - result['held_out']:,} hypergraphs"
    yield f"{title}, {kernel}{result['protocol']} protocol, {scored}"
    rows = []
    for key in (key for key in _TITLES if key in result):
        mean, spread = result[key], result[f"{key}_std"]
        is_share = key not in ("rmse", "mae", "r2", "roc_auc")
        parts = (
            (f"{mean:.1%}", f"{100 * spread:.1f}") if is_share else (f"{mean:.4g}", f"{spread:.2g}")
        )
        rows.append((_TITLES[key], parts[0] if is_held_out else " +/- ".join(parts)))
    if "rmse" in result:
        rows.append(("baseline", f"{result['baseline']:.4g}, the error of the training mean"))
    else:
        rows.append(("baseline", f"{result['baseline']:.1%}, by always giving the commonest"))
    rows.append(
        ("copies", f"{result['copy_share']:.1%} of test items are WL-identical to one in training")
    )
    rows += [("", note) for note in result["left_out"]]
    for i, fold in enumerate(folds, 1):
        if "chosen" in fold:
            setting = ", ".join(
                f"{k}={v:g}" if isinstance(v, float) and not kernel else f"{k}={v}"
                for k, v in fold["chosen"].items()
            )
            rows.append(("chose" if is_held_out else f"fold {i}", setting))
    yield from aligned([*rows, ("time", f"{result['seconds']:.1f} s")])
    yield from _by_class(result.get("by_class", []))
    yield from (f"note: {advice}" for advice in result["advice"])


def _by_class(rows: list[dict[str, Any]]) -> Iterator[str]:
    keys = ("share", "recall", "precision")
    shown = [
        (row["class"], *("-" if row[key] is None else f"{row[key]:.1%}" for key in keys))
        for row in rows[:_CLASSES_SHOWN]
    ]
    yield from ["", *aligned([("class", *keys), *shown])] if rows else ()
    if len(rows) > _CLASSES_SHOWN:
        yield "...  --json lists them all"
