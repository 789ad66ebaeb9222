"""Nested cross-validation: the kernel and C are chosen on training folds only."""

from itertools import product
from typing import Any

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.evaluation import svm
from hwl_torch.kernel.index import Index
from hwl_torch.kernel.options import work_of
from hwl_torch.kernel.plain.kernel import PlainKernel
from hwl_torch.support.choices import BASES, MATCHES
from hwl_torch.support.devices import CPU
from hwl_torch.support.progress import track

# One grid for every dataset. A tie goes to the earlier entry.
DEPTHS, PENALTIES = (1, 4), (1.0, 10.0)
KERNELS = list(product((*BASES, "sum"), MATCHES, DEPTHS))
# The inner folds of a small set are drawn several times, since its scores are noisy.
_INNER_PREDICTIONS, _MAX_REPEATS = 2000, 5


def nested_predictions(
    settings: PlainKernel, batch: HypergraphBatch, targets: np.ndarray, splits: list[svm.Split]
) -> tuple[list[tuple[np.ndarray, np.ndarray]], list[dict[str, Any]]]:
    """For each outer fold, its predictions with their scores, and what was chosen."""
    plan = settings.plan(batch.device, work_of(batch, cells=len(batch) ** 2))
    recipes = {base: plan.recipe._replace(base=base, n_iter=max(DEPTHS)) for base in BASES}
    indexes = {base: Index.build(batch, recipes[base], plan.backend, "gram") for base in BASES}

    def of_base(base: str, match: str, n_iter: int) -> np.ndarray:
        weights = tuple(float(level <= n_iter) for level in range(max(DEPTHS) + 1))
        scoring = plan.scoring._replace(match=match, level_weights=weights)
        return plan._replace(scoring=scoring).matrix(indexes[base], None, CPU).numpy()

    def matrix_of(base: str, match: str, n_iter: int) -> np.ndarray:
        if base == "sum":
            return (of_base("subtree", match, n_iter) + of_base("hyperedge", match, n_iter)) / 2
        return of_base(base, match, n_iter)

    def count_hits(matrix: np.ndarray, split: svm.Split) -> list[int]:
        predictions = svm.predict(matrix, targets, split, PENALTIES)
        return [svm.hits(targets[split.test], predicted).sum() for predicted in predictions]

    inner = [_inner_splits(split.train, targets) for split in splits]
    hits = np.zeros((len(splits), len(KERNELS), len(PENALTIES)), np.int64)
    for j, kernel in enumerate(track(KERNELS, "Tuning")):
        matrix = matrix_of(*kernel)
        for i, parts in enumerate(inner):
            by_fold = svm.in_threads(count_hits, [(matrix, s) for s in parts])
            hits[i, j] = np.sum(list(by_fold), axis=0)

    predicted, chosen = [], []
    for split, table in zip(splits, hits, strict=True):
        best_kernel, best_penalty = divmod(int(table.argmax()), len(PENALTIES))
        kernel, C = KERNELS[best_kernel], PENALTIES[best_penalty]
        predicted.append(svm.decide(matrix_of(*kernel), targets, split, C))
        chosen.append(dict(zip(("base", "match", "n_iter", "C"), (*kernel, C), strict=True)))
    return predicted, chosen


def _inner_splits(train: np.ndarray, targets: np.ndarray) -> list[svm.Split]:
    repeats = min(max(_INNER_PREDICTIONS // len(train), 1), _MAX_REPEATS)
    return [
        svm.Split(train[split.train], train[split.test])
        for seed in range(repeats)
        for split in svm.folds(targets[train], seed, stratify=True)
    ]
