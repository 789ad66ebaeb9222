"""The models on public sets of molecules, beside LightGBM on Morgan counts.

The sets lie beside `HWL_DATA`, in admet/ and large/. Each is scored on its own test split.
"""

import os
import time
from pathlib import Path
from statistics import mean

import numpy as np
import pandas as pd
from scipy.stats import spearmanr
from sklearn.metrics import average_precision_score, mean_absolute_error, roc_auc_score

from benchmarks.measure import Row
from hwl_torch import HWLClassifier, HWLRegressor
from hwl_torch.io import from_dataframe

MEASURES = {
    "MAE": mean_absolute_error,
    "Spearman": lambda truth, found: spearmanr(truth, found)[0],
    "ROC-AUC": roc_auc_score,
    "average precision": average_precision_score,
}
# The measure of each set in Therapeutics Data Commons' ADMET group, and its leaderboard's best.
ADMET = {
    "caco2_wang": ("MAE", 0.256),
    "ppbr_az": ("MAE", 7.44),
    "solubility_aqsoldb": ("MAE", 0.741),
    "vdss_lombardo": ("Spearman", 0.713),
    "clearance_hepatocyte_az": ("Spearman", 0.536),
    "hia_hou": ("ROC-AUC", 0.993),
    "pgp_broccatelli": ("ROC-AUC", 0.938),
    "bbb_martins": ("ROC-AUC", 0.924),
    "herg": ("ROC-AUC", 0.880),
    "cyp2d6_substrate_carbonmangels": ("average precision", 0.736),
    "cyp2c9_veith": ("average precision", 0.859),
}


def table(name: str) -> pd.DataFrame:
    """Less the molecules that RDKit rejects."""
    from rdkit import Chem, rdBase

    frame = pd.read_csv(Path(os.environ["HWL_DATA"]).resolve().parent / f"{name}.csv.gz")
    with rdBase.BlockLogs():
        return frame[[Chem.MolFromSmiles(text) is not None for text in frame.smiles]]


def _targets(frame: pd.DataFrame) -> np.ndarray:
    return frame.filter(regex=r"^y\d*$").to_numpy().squeeze()


def _ours(train: pd.DataFrame, test: pd.DataFrame, measure: str, **options) -> Row:
    X, new = (from_dataframe(part[["smiles"]]).hypergraphs for part in (train, test))
    is_real, start = measure in ("MAE", "Spearman"), time.perf_counter()
    model = (HWLRegressor if is_real else HWLClassifier)(**options).fit(X, _targets(train))
    seconds = time.perf_counter() - start
    found = model.predict(new) if is_real else model.decision_function(new)
    return {"ours": MEASURES[measure](_targets(test), found), "fit s": seconds}


def _lightgbm(train: pd.DataFrame, test: pd.DataFrame, measure: str) -> float:
    """With its defaults, on 2,048 counts of radius 2."""
    import lightgbm
    from rdkit import Chem, rdBase
    from rdkit.Chem.rdFingerprintGenerator import GetMorganGenerator

    count = GetMorganGenerator(radius=2, fpSize=2048).GetCountFingerprintAsNumPy
    with rdBase.BlockLogs():
        X, new = (
            np.array([count(Chem.MolFromSmiles(text)) for text in part.smiles], np.float32)
            for part in (train, test)
        )
    task = {"objective": "l2" if measure in ("MAE", "Spearman") else "binary", "verbose": -1}
    columns = _targets(train).reshape(len(X), -1).T
    found = [lightgbm.train(task, lightgbm.Dataset(X, y.copy())).predict(new) for y in columns]
    return MEASURES[measure](_targets(test), np.transpose(found).squeeze())


def _scores(name: str, train: pd.DataFrame, test: pd.DataFrame, measure: str) -> Row:
    row = {"set": name, "measure": measure} | _ours(train, test, measure)
    return row | {"LightGBM": _lightgbm(train, test, measure)}


def _shown(rows: list[Row]) -> list[Row]:
    return [{k: f"{v:.3f}" if isinstance(v, float) else v for k, v in r.items()} for r in rows]


def admet(rounds: int) -> list[Row]:
    """The ADMET sets. A share is the score over the best, or for an error its inverse"""
    rows = []
    for name, (measure, best) in ADMET.items():
        frame = table(f"admet/{name}")
        row = _scores(name, frame[frame.split != "test"], frame[frame.split == "test"], measure)
        share = best / row["ours"] if measure == "MAE" else row["ours"] / best
        rows.append(row | {"best": best, "share": share})
    return _shown([*rows, {"set": "mean", "share": mean(row["share"] for row in rows)}])


def large(rounds: int) -> list[Row]:
    """Sets past `max_gram`. HIV has 33,000 random items for training"""
    frame, measure = table("large/peptides-func"), "average precision"
    train, test = frame[frame.split == "train"], frame[frame.split == "test"]
    rows = [_scores("Peptides-func", train, test, measure)]
    frame = table("large/hiv")
    order = np.random.default_rng(0).permutation(len(frame))
    rows.append(_scores("HIV", frame.iloc[order[:33000]], frame.iloc[order[33000:]], measure))
    frame = table("admet/solubility_aqsoldb")
    train, test = frame[frame.split != "test"], frame[frame.split == "test"]
    for most in len(train), len(train) // 4:
        row = {"set": f"solubility, max_gram={most}", "measure": "MAE"}
        rows.append(row | _ours(train, test, "MAE", max_gram=most))
    return _shown(rows)
