"""Cross-validating an SVM on a kernel, by the library's protocol, the paper's, or a tuned one."""

import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from hwl_torch.baselines.names import make_kernel
from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.data.dataset import Dataset
from hwl_torch.engine import gram, ops
from hwl_torch.evaluation import svm, tuning
from hwl_torch.isomorphism import isomorphism_classes
from hwl_torch.kernel.estimator import Kernel, encode, plan_of
from hwl_torch.support.checks import check_choice, check_int
from hwl_torch.support.choices import PROTOCOLS
from hwl_torch.support.devices import CPU
from hwl_torch.support.memory import require_memory

PAPER_SEED = 2023
# The paper's code counts the hyperedge kernel's level 0 twice, and its level 4 never.
_PAPER_HYPEREDGE_WEIGHTS = (4, 1, 1, 1, 0)
_FIXED = {
    "default": (),
    "paper": ("n_iter", "init", "level_weights", "match", "normalize", "unseen", "dtype"),
    "tuned": ("kernel", "n_iter", "level_weights", "match", "normalize", "unseen", "dtype"),
}


def evaluate(
    X: Any,
    y: Any = None,
    *,
    kernel: str | None = None,
    protocol: str = "default",
    seeds: Sequence[int] = (PAPER_SEED,),
    **options: Any,
) -> dict[str, Any]:
    """Score an SVM by 5-fold cross-validation. The hypergraphs are refined once for all folds.

    Parameters
    ----------
    X, y
        A `Dataset`; or hypergraphs, and their classes or a 0/1 matrix of several classes each.
    kernel : str, optional
        "subtree" (the default), "hyperedge", "graph_wl", "graphlet", "rooted" or "directed_line".
    protocol : "default", "paper" or "tuned"
        "default" has stratified folds and C = 1. "paper" is what the paper's code does. "tuned"
        takes the paper's folds, and chooses the kernel and C inside each training fold.
    seeds : sequence of int
        The cross-validation is repeated with each.
    **options
        For the kernel's constructor, unless the protocol fixes them.

    Returns
    -------
    dict
        The mean of each metric, its deviation over the folds as `<metric>_std`, `folds`, `seconds`,
        and `copy_share`: the share of test items that have a WL-identical item in training.
    """
    started = time.perf_counter()
    for name in _FIXED[check_choice("protocol", protocol, PROTOCOLS)]:
        if name in options or (name == "kernel" and kernel is not None):
            raise ValueError(f"the {protocol} protocol sets {name} itself: leave it out")
    estimator = _estimator(kernel or "subtree", protocol, options)
    batch = as_batch(X)
    targets = svm.check_targets(
        X.targets if y is None and isinstance(X, Dataset) else y, len(batch)
    )
    seeds = [check_int("seed", seed, maximum=2**32 - 1) for seed in seeds]
    if not seeds:
        raise ValueError("seeds is empty")
    require_memory(
        3 * 8 * len(batch) ** 2,  # the Gram matrix, and the blocks that the folds take from it
        CPU,
        f"a kernel SVM on {len(batch):,} hypergraphs",
        "Use a sample of them, or a linear model on HWLVectorizer's features (hwl features).",
    )
    if protocol == "paper":
        batch = batch.merge_duplicates()
    splits = [s for seed in seeds for s in svm.folds(targets, seed, protocol == "default")]

    if protocol == "tuned":
        folds = tuning.nested_scores(estimator, batch, targets, splits)
    else:
        first_of_seed = [i % svm.NUM_FOLDS == 0 for i in range(len(splits))]
        drops = first_of_seed if protocol == "paper" else [estimator.unseen == "drop"] * len(splits)
        folds = _fixed_scores(estimator, batch, targets, splits, drops)

    by_metric = defaultdict(list)
    for fold in folds:
        for name in svm.metric_names(targets):
            by_metric[name].append(fold[name])
    result: dict[str, Any] = {name: float(np.mean(v)) for name, v in by_metric.items()}
    result |= {f"{name}_std": float(np.std(v)) for name, v in by_metric.items()}
    return result | {
        "copy_share": _copy_share(estimator, batch, splits),
        "kernel": "tuned" if protocol == "tuned" else kernel or "subtree",
        "protocol": protocol,
        "hypergraphs": len(batch),
        "seeds": seeds,
        "folds": folds,
        "seconds": time.perf_counter() - started,
    }


def _estimator(name: str, protocol: str, options: dict[str, Any]) -> Kernel:
    estimator = make_kernel(name, options)
    if protocol == "paper" and "init" in estimator.get_params():
        estimator.set_params(init="degree")
    if protocol == "paper" and name == "hyperedge":
        estimator.set_params(level_weights=_PAPER_HYPEREDGE_WEIGHTS)
    return estimator


def _fixed_scores(
    estimator: Kernel,
    batch: HypergraphBatch,
    targets: np.ndarray,
    splits: list[svm.Split],
    drops: list[bool],
) -> list[dict[str, Any]]:
    plan = plan_of(estimator, batch.device)._replace(dtype=torch.float64)
    index = encode(estimator, batch, plan, "gram")
    matrix = plan.matrix(index, None, CPU).numpy()

    def score(split: svm.Split, drop_unseen: bool) -> dict[str, Any]:
        scale = None
        if drop_unseen and plan.scoring.normalize:  # colors unseen in training leave the norm
            holders = index.counts.holders
            trained = ops.histogram(ops.on_host(split.train).to(index.device), len(index))
            seen = ops.nonzero(ops.segment_sum(ops.take(trained, holders.index), holders.ptr) > 0)
            whole, part = (
                gram.self_similarity(index.counts, plan.scoring, plan.backend, columns)
                for columns in (None, seen)
            )
            scale = (whole / part.where(part > 0, 1)).sqrt().cpu().numpy()[split.test, None]
        (predicted,) = svm.predict(matrix, targets, split, [1.0], scale)
        return svm.metrics(targets[split.test], predicted)

    return svm.in_threads(score, list(zip(splits, drops, strict=True)), "Folds")


def _copy_share(estimator: Kernel, batch: HypergraphBatch, splits: list[svm.Split]) -> float:
    if getattr(estimator, "init", "degree") == "degree":
        batch = batch.without_labels()
    classes = isomorphism_classes(batch, exact=False, device=estimator.device)
    copied = [np.isin(classes[test], classes[train]) for train, test in splits]
    return float(np.concatenate(copied).mean())
