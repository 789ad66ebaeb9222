"""Score the models that need no options, beside the tuned SVM, on the same shuffled folds."""

import argparse
import os
from pathlib import Path
from statistics import mean

from benchmarks.measure import RESULTS, Row, print_table, write_json
from benchmarks.paper import EIGHT
from hwl_torch import load_dataset, read
from hwl_torch.datasets import NAMES
from hwl_torch.evaluation import evaluate

ATTRIBUTED = ("ENZYMES", "BZR", "Synthie", "SYNTHETICnew", "PROTEINS_full")
ALL = (*NAMES, *ATTRIBUTED, "Acyclic")


def load(name: str):
    """The paper's sets by name. The others lie beside `HWL_DATA`, in tu/."""
    if name in NAMES:
        return load_dataset(name)
    root = Path(os.environ["HWL_DATA"]).resolve().parent
    return read(root / "tu" / f"{name}.zip")


def _headline(result: Row) -> float:
    return result.get("rmse") or 100 * result.get("accuracy", result.get("exact_match"))


def _row(name: str, seeds: range, tuned_seeds: int) -> Row:
    dataset, row = load(name), {"dataset": name}
    result = evaluate(dataset, protocol="auto", seeds=seeds)
    row |= {"auto": _headline(result), "auto s": result["seconds"] / len(seeds)}
    if tuned_seeds and dataset.classes is not None:
        tuned = evaluate(dataset, protocol="tuned", seeds=seeds[:tuned_seeds])
        row["auto, same folds"] = mean(map(_headline, result["folds"][: len(tuned["folds"])]))
        row |= {"tuned": _headline(tuned), "tuned s": tuned["seconds"] / len(tuned["seeds"])}
    print(row, flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=ALL, default=ALL)
    parser.add_argument("--seeds", type=int, default=3, help="counted up from --seed")
    parser.add_argument("--seed", type=int, default=2023)
    parser.add_argument("--tuned-seeds", type=int, default=1, help="for the slower protocol")
    parser.add_argument("--output", type=Path, default=RESULTS, help="folder for the JSON")
    arguments = parser.parse_args()
    seeds = range(arguments.seed, arguments.seed + arguments.seeds)
    rows = [_row(name, seeds, arguments.tuned_seeds) for name in arguments.only]
    print_table(
        "Accuracy or exact match in %, or the root mean squared error; seconds a seed", rows
    )
    summary = []
    for title, names in {"the eight": EIGHT, "attributed": ATTRIBUTED, "the 19": NAMES}.items():
        if len(chosen := [row for row in rows if row["dataset"] in names]) == len(names):
            keys = list(chosen[0])[1:]
            totals = {
                k: (sum if k.endswith(" s") else mean)(row[k] for row in chosen) for k in keys
            }
            summary.append({"sets": title, **totals})
    if summary:
        print_table("Mean scores, and total seconds a seed", summary)
    write_json(arguments.output / "accuracy.json", {"rows": rows, "summary": summary})


if __name__ == "__main__":
    main()
