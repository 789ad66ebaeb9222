"""`hwl predict`"""

import sys
from collections.abc import Iterable
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs, named_chunks
from hwl_torch.cli.printing import Rows, aligned_parts, report, text_output, write_csv, write_json
from hwl_torch.support.spool import Spool
from hwl_torch.support.text import spreadsheet_text

if TYPE_CHECKING:
    from hwl_torch.data.dataset import Dataset

_NUM_REASONS = 3


@options.command("hwl predict model.hwl new.csv --probabilities -o predictions.csv")
@click.argument("model_path", metavar="MODEL")
@click.argument("sources", metavar="DATA...", nargs=-1, required=True)
@click.option(
    "-o", "--output", metavar="PATH", help="A .csv or .json file.  [default: print a table]"
)
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@click.option("--probabilities", is_flag=True, help="Add the probability of each class.")
@click.option(
    "--interval",
    "coverage",
    metavar="SHARE",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    help="Add bounds that hold this share of real values, such as 0.9.",
)
@click.option("--why", is_flag=True, help="Add the training items that weigh most in each answer.")
@options.input_options
@options.device_option
@options.json_option
def predict(
    model_path: str,
    sources: tuple[str, ...],
    output: str | None,
    as_csv: bool,
    probabilities: bool,
    coverage: float | None,
    why: bool,
    inputs: Inputs,
    device: str,
    as_json: bool,
) -> None:
    """Predict a class or a value for each hypergraph.

    The input is read with the options that hwl train was given, unless you give others.
    Any targets in it are ignored.
    """
    suffix = Path(output or "").suffix.lower()
    if output is not None and suffix not in (".csv", ".json"):
        raise ValueError(f"{output} must end in .csv or .json")
    if as_csv and as_json:
        raise ValueError("choose one of --csv and --json")
    from hwl_torch.data.targets import Targets
    from hwl_torch.models.plain import saved
    from hwl_torch.models.plain.model import Asked

    model = saved.load(model_path).model
    asked = Asked(probabilities, coverage, _NUM_REASONS if why else None)
    try:
        model.check(asked)
    except ValueError as error:
        raise ValueError(f"{model_path}: {error}") from None
    like_training = Inputs(inputs.flags | {"targets": False}, model.reading_for)
    classes = model.summary()["classes"]

    def answer(dataset: "Dataset") -> dict[str, Any]:
        answers = model.answers(dataset, device, asked)
        part: dict[str, Any] = {
            "names": list(dataset.names or ()),
            "predictions": Targets.from_array(answers.predictions, classes).to_plain(),
        }
        if answers.probabilities is not None:
            part |= {"classes": classes, "probabilities": answers.probabilities.tolist()}
        if answers.intervals is not None:
            part["intervals"] = answers.intervals.tolist()
        if why:
            part["why"] = answers.reasons
        return part

    parts: Spool[dict[str, Any]] = like_training.in_chunks(
        lambda chunks: Spool(map(answer, named_chunks(chunks))), sources, attributes="require"
    )

    def result() -> dict[str, Any]:
        keys = next(iter(parts))
        return {k: classes if k == "classes" else map(itemgetter(k), parts) for k in keys}

    if output is not None:
        with text_output(output) as file:
            _write_csv(file, parts) if suffix == ".csv" else write_json(file, result())
        count = sum(len(part["names"]) for part in parts)
        report(result(), as_json, [f"wrote {count:,} predictions to {output}"])
    elif as_csv:
        _write_csv(sys.stdout, parts)
    else:
        header = [list(_columns(next(iter(parts))))]
        report(result(), as_json, aligned_parts(chain([header], map(_shown, parts))))


def _columns(result: dict[str, Any]) -> dict[str, list[Any]]:
    def joined(cell: Any) -> Any:
        return ", ".join(map(str, cell)) if isinstance(cell, list) else cell

    columns = {"name": result["names"], "prediction": list(map(joined, result["predictions"]))}
    for j, name in enumerate(result.get("classes", ())):
        columns[f"P({name})"] = [row[j] for row in result["probabilities"]]
    for j, name in enumerate(("low", "high") if "intervals" in result else ()):
        rows = result["intervals"]
        columns[name] = [joined([p[j] for p in r]) if type(r[0]) is list else r[j] for r in rows]
    if "why" in result:
        columns["why"] = [
            joined([f"{n} ({share:.0%})" for n, share in row]) for row in result["why"]
        ]
    return columns


def _shown(part: dict[str, Any]) -> Rows:
    cells = (
        [
            f"{c:.3f}" if name.startswith("P(") else f"{c:.6g}" if isinstance(c, float) else c
            for c in column
        ]
        for name, column in _columns(part).items()
    )
    return zip(*cells, strict=True)


def _write_csv(file: TextIO, parts: Iterable[dict[str, Any]]) -> None:
    for i, columns in enumerate(map(_columns, parts)):
        if i == 0:  # only a class, which is the user's text, needs the quotes
            texts = (spreadsheet_text(name).replace('"', '""') for name in columns)
            file.write(",".join(text if text.isalpha() else f'"{text}"' for text in texts) + "\n")
        write_csv(file, zip(*columns.values(), strict=True))
