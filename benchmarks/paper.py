"""Make the paper's table: 19 datasets, 6 methods and the tuned result, beside the published one."""

import argparse
import json
from pathlib import Path
from statistics import mean

from benchmarks.measure import RESULTS, Row, print_table, write_json
from hwl_torch import load_dataset
from hwl_torch.datasets import NAMES
from hwl_torch.evaluation import evaluate

METHODS = ("graphlet", "graph_wl", "rooted", "directed_line", "subtree", "hyperedge")
OTHER_METRICS = ("f1_macro", "example_accuracy", "example_precision")
EIGHT = (
    "RHG-10",
    "RHG-Pyramid",
    "IMDB-Dir-Form",
    "IMDB-Dir-Genre",
    "IMDB-Wri-Form",
    "IMDB-Wri-Genre",
    "Steam-Player",
    "Twitter-Friend",
)
FACTS = json.loads((Path(__file__).parents[1] / "tests/data/expected.json").read_text())


def _headline(scores: Row | None) -> float | None:
    return 100 * scores.get("accuracy", scores.get("exact_match")) if scores else None


def _beside(ours: float | None, theirs: float | None) -> str:
    return f"{ours:.1f} ({'-' if theirs is None else f'{theirs:.1f}'})"


def _other_metrics(name: str, results: Row) -> Row:
    """For the paper's two kernels: macro F1, or the two multi-label measures."""
    row = {"dataset": name}
    for method in ("subtree", "hyperedge"):
        published = FACTS[name]["published"][method]
        for key in filter(published.__contains__, OTHER_METRICS):
            row[f"{method} {key}"] = _beside(100 * results[method][key], 100 * published[key])
    return row


def _row(name: str, results: Row) -> Row:
    row: Row = {"dataset": name}
    published = {method: _headline(FACTS[name]["published"].get(method)) for method in METHODS}
    for method, theirs in published.items():
        row[method] = _beside(_headline(results[method]), theirs)
    row["paper's best"] = max(filter(None, published.values()))
    if "tuned" in results:
        row["tuned"] = _headline(results["tuned"])
        row["gain"] = f"{round(row['tuned'] - max(filter(None, published.values())), 1) + 0:+.1f}"
    return row | {"copies": f"{results['subtree']['copy_share']:.0%}"}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.paper", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--no-tuned", action="store_true", help="leave out the slowest column")
    parser.add_argument("--output", type=Path, default=RESULTS, help="folder for the JSON")
    arguments = parser.parse_args()
    results = {}
    for name in arguments.only:
        dataset = load_dataset(name)
        results[name] = {m: evaluate(dataset, kernel=m, protocol="paper") for m in METHODS}
        if not arguments.no_tuned:
            results[name]["tuned"] = evaluate(dataset, protocol="tuned")
        print(name, "done", flush=True)
    rows = [_row(name, scores) for name, scores in results.items()]
    print_table("Accuracy or exact match in %, with the published figure in brackets", rows)
    others = [_other_metrics(name, scores) for name, scores in results.items()]
    for title, size in ("Macro F1", 3), ("The multi-label measures", 5):
        if chosen := [row for row in others if len(row) == size]:
            print_table(f"{title} in %, with the published figure in brackets", chosen)
    columns = next(iter(results.values()))
    seconds = {m: sum(scores[m]["seconds"] for scores in results.values()) for m in columns}
    print_table("Seconds for each column", [seconds])
    if set(EIGHT) <= results.keys() and not arguments.no_tuned:
        eight = [row for row in rows if row["dataset"] in EIGHT]
        means = {key: mean(row[key] for row in eight) for key in ("paper's best", "tuned")}
        print_table(f"Mean over {', '.join(EIGHT)}", [means])
    write_json(arguments.output / "paper.json", {"results": results})


if __name__ == "__main__":
    main()
