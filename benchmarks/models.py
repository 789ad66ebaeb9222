"""The models on real data: their cost, their error on molecules, and how far to trust them."""

import os
import tempfile
from pathlib import Path
from statistics import mean

import numpy as np
from sklearn.metrics import balanced_accuracy_score, log_loss, root_mean_squared_error

from benchmarks.measure import Row
from benchmarks.release import RELEASE, ROOT, command, compare, tree_of
from hwl_torch import HWLClassifier, HWLRegressor, generators, load_dataset, read

SOLVERS = {"kernel": {}, "passes": {"max_gram": 0}}


def cost(rounds: int) -> list[Row]:
    """The classifier on all of NCI1, against the last release"""
    cases = {"fit": min(rounds, 3), "predict all": min(rounds, 3), "predict one": 10 * rounds}
    rows = [{"case": case} | compare(RELEASE, ("classifier", case), n) for case, n in cases.items()]
    with tempfile.TemporaryDirectory() as folder:
        path, sizes = Path(folder, "model.hwl"), []
        for tree in (tree_of(RELEASE), ROOT):
            command(tree, "train", "NCI1", "-o", path)
            sizes.append(path.stat().st_size / 2**20)
    file = {"case": "file", "x": sizes[0] / sizes[1], "release MiB": sizes[0], "ours MiB": sizes[1]}
    return [*rows, dict.fromkeys(rows[0], "") | file]


def solvers(rounds: int) -> list[Row]:
    """Fits of many kinds and sizes, against the last release"""
    cases = [("regressor", 2000), ("8 targets with gaps", 1000)]
    cases += [("300 classes, with predictions", 1200), ("HIV", 33_000)]
    cases += [("generated", 10**5), ("generated", 10**6)]
    return [
        {"case": case, "items": size} | compare(RELEASE, ("solver", case, size), min(rounds, 3))
        for case, size in cases
    ]


def generated(rounds: int) -> list[Row]:
    """Accuracy in % on the real RG sets, of a classifier trained on 1,000 generated graphs"""
    rows = []
    for name, target in ("RG-Macro", "macro"), ("RG-Sub", "sub"):
        real, row = load_dataset(name), {"dataset": name}
        for seed in range(min(rounds, 5)):
            model = HWLClassifier(device="cpu").fit(generators.rg(1000, target, seed))
            row[f"seed {seed}"] = 100 * model.score(real.hypergraphs.without_labels(), real.targets)
        rows.append(row)
    return rows


def molecules(rounds: int) -> list[Row]:
    """MoleculeACE's sets on their own splits: the error, and the share in 90% intervals"""
    rows = []
    for path in sorted((Path(os.environ["HWL_DATA"]).resolve().parent / "molecules").glob("*.csv")):
        dataset, row = read(path, columns={"target": "y"}), {"set": path.stem}
        is_train = read(path, columns={"target": "split"}).targets == "train"
        train, test = dataset.select(is_train), dataset.select(~is_train)
        for solver, options in SOLVERS.items():
            model = HWLRegressor(**options).fit(train)
            low, high = model.predict_interval(test, 0.9).T
            row[f"{solver} RMSE"] = root_mean_squared_error(test.targets, model.predict(test))
            row[f"{solver} %"] = 100 * np.mean((low <= test.targets) & (test.targets <= high))
        rows.append(row)
    means = {key: mean(row[key] for row in rows) for key in list(rows[0])[1:]}
    return [
        {k: f"{v:.4f}" if "RMSE" in k else v for k, v in row.items()}
        for row in [*rows, {"set": "mean"} | means]
    ]


def trust(rounds: int) -> list[Row]:
    """NCI1, scored on all that was not trained on, as the mean of 5 draws"""
    dataset = load_dataset("NCI1")
    classes = dataset.class_indices

    def scores(options: dict, seed: int) -> Row:
        order = np.random.default_rng(seed).permutation(len(dataset))
        rare = np.append(order[classes[order] == 0][:950], order[classes[order] == 1][:50])
        train, test = dataset.select(rare), dataset.select(np.setdiff1d(order, rare))
        row = {}
        for weight in (None, "balanced"):
            predicted = HWLClassifier(class_weight=weight, **options).fit(train).predict(test)
            row[f"950 + 50, {weight}"] = 100 * balanced_accuracy_score(test.targets, predicted)
        train, test = dataset.select(order[:2000]), dataset.select(order[2000:])
        chances = HWLClassifier(**options).fit(train).predict_proba(test)
        return row | {"2,000: log loss": log_loss(test.targets, chances)}

    rows = []
    for solver, options in SOLVERS.items():
        draws = [scores(options, seed) for seed in range(5)]
        rows.append({"solver": solver} | {k: f"{mean(d[k] for d in draws):.3f}" for k in draws[0]})
    return rows
