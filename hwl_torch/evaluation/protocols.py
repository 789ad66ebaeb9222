"""Cross-validation, by each of the protocols."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from hwl_torch.baselines.plain.names import make_kernel
from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.data.dataset import left_out_of_copies, whole_dataset
from hwl_torch.data.targets import Targets
from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.basics import ops
from hwl_torch.engine.comparing import gram
from hwl_torch.evaluation import automatic, metrics, svm, tuning
from hwl_torch.isomorphism import isomorphism_classes
from hwl_torch.kernel.options import work_of
from hwl_torch.kernel.plain.kernel import PlainKernel
from hwl_torch.models import model_for
from hwl_torch.models.targets import check_classes, has_target
from hwl_torch.models.training import how_to_name_targets, labelled, own_weights
from hwl_torch.support.checks import brief, check_choice, check_int
from hwl_torch.support.choices import PROTOCOLS
from hwl_torch.support.devices import CPU
from hwl_torch.support.memory import require_memory
from hwl_torch.support.missing import with_none
from hwl_torch.support.progress import track

PAPER_SEED = 2023
# The paper's code counts the hyperedge kernel's level 0 twice, and its level 4 never.
_PAPER_HYPEREDGE_WEIGHTS = (4, 1, 1, 1, 0)
_FIXED = {
    "default": (),
    "paper": ("n_iter", "init", "level_weights", "match", "normalize", "unseen", "dtype"),
    "tuned": ("kernel", "n_iter", "level_weights", "match", "normalize", "unseen", "dtype"),
}


def evaluate(
    X: Hypergraphs,
    y: Iterable[Any] | None = None,
    *,
    kernel: str | None = None,
    protocol: str = "default",
    seeds: Sequence[int] = (PAPER_SEED,),
    test: Any = None,
    task: str = "auto",
    predictions: bool = False,
    class_weight: Any = None,
    sample_weight: Iterable[Any] | None = None,
    **options: Any,
) -> dict[str, Any]:
    """Score a model by 5-fold cross-validation, or on a held-out set.

    Parameters
    ----------
    X : hypergraphs
        The hypergraphs.
    y : array-like of shape (len(X),) or (len(X), k), optional
        The targets, unless `X` has them. Items with no target are left out.
    kernel : str, optional
        "subtree" (the default), "hyperedge", "graph_wl", "graphlet", "rooted" or "directed_line".
    protocol : {"default", "paper", "tuned", "auto"}
        "default" fits an SVM with C = 1 on stratified folds. "paper" does what the paper's code
        does. "tuned" chooses the kernel and C inside each training fold. "auto" fits
        `HWLClassifier` or `HWLRegressor`.
    seeds : sequence of int, default=(2023,)
        The cross-validation is repeated with each.
    test : Dataset or (hypergraph, target) pairs, optional
        With "auto": fit on all of `X`, and score on this.
    task : {"auto", "classify", "regress"}, default="auto"
        With "auto": which model to fit. By default, real-valued targets get the regressor.
    predictions : bool, default=False
        Whether also to return "classes", and each fold's "truth" and "predictions".
    class_weight : "balanced" or mapping, optional
        With "auto": as in `HWLClassifier`. It weighs the training, and not the scores.
    sample_weight : array-like of shape (len(X),), optional
        With "auto": how much each item counts in training.
    **options : dict
        Options of the kernel, unless the protocol fixes them.

    Returns
    -------
    dict
        The mean of each metric, and its standard deviation over the folds under a name such as
        "accuracy_std". "folds" has each fold's scores. "baseline" is the accuracy of the commonest
        class, or the error of the mean. "copy_share" is the share of test items that WL cannot tell
        from a training item. It also has "by_class", "seconds" and "advice".

    Examples
    --------
    >>> from hwl_torch import generators
    >>> evaluate(generators.rhg(50, ["flower", "pyramid"]))["accuracy"] > 0.9
    True
    """
    started = time.perf_counter()
    seeds = [check_int("seed", seed, maximum=2**32 - 1) for seed in seeds]
    if not seeds:
        raise ValueError("seeds is empty")
    fixed = (
        options.keys() - {"device"}
        if protocol == "auto"
        else _FIXED[check_choice("protocol", protocol, PROTOCOLS)]
    )
    for name in options if kernel is None else (*options, "kernel"):
        if name in fixed or (protocol, name) == ("auto", "kernel"):
            raise ValueError(f"the {protocol} protocol sets {name} itself: leave it out")
    sample_weight = own_weights(X, sample_weight)
    if protocol == "auto":
        model = model_for(X, y, task=task, class_weight=class_weight, **options)
        data = labelled(X, y, sample_weight, "training and the score")
        outcome, uses_labels = automatic.scores(model, data, test, seeds), True
    elif test is not None or task != "auto":
        raise ValueError("a held-out set and a task need protocol='auto' (--protocol auto)")
    elif class_weight is not None or sample_weight is not None:
        raise ValueError("weights need protocol='auto' (--protocol auto)")
    else:
        plain = _kernel_of(kernel or "subtree", protocol, options)
        outcome = _svm_scores(plain, protocol, X, y, seeds)
        uses_labels = getattr(plain, "init", "degree") != "degree"

    folds, batch = outcome.folds, outcome.batch
    scored = dict.fromkeys(name for fold in folds for name in fold if name != "chosen")
    by_metric = {name: [fold[name] for fold in folds if name in fold] for name in scored}
    result: dict[str, Any] = {name: float(np.mean(v)) for name, v in by_metric.items()}
    result |= {f"{name}_std": float(np.std(v)) for name, v in by_metric.items()}
    if predictions:
        names = np.array(outcome.classes) if outcome.classes and outcome.truth.ndim == 1 else None
        truth = outcome.truth
        if outcome.classes is not None:  # among 0 and 1, the result has -1 for what is not known
            truth = np.nan_to_num(truth, nan=-1).astype(int)
        for key, values in ("truth", truth), ("predictions", outcome.predicted):
            result[key] = with_none(values * 1) if names is None else names[values].tolist()
        result["classes"] = outcome.classes
    if outcome.classes is not None:
        result["by_class"] = metrics.by_class(outcome.truth, outcome.predicted, outcome.classes)
    device, tested = options.get("device", "auto"), len(outcome.truth) * (test is not None)
    return result | {
        "copy_share": _copy_share(
            batch if uses_labels else batch.without_labels(), outcome.splits, device
        ),
        "left_out": left_out_of_copies(batch),
        "kernel": protocol if protocol in ("tuned", "auto") else kernel or "subtree",
        "protocol": protocol,
        "advice": _advice(protocol, result.get("by_class", []), class_weight),
        "hypergraphs": len(batch),
        "held_out": tested,
        "seeds": seeds,
        "folds": folds,
        "seconds": time.perf_counter() - started,
    }


def _advice(protocol: str, by_class: list[dict[str, Any]], class_weight: Any) -> list[str]:
    advice, flags = [], "" if protocol == "auto" else "--protocol auto "
    if protocol != "auto":
        advice.append(
            "this scores an SVM on one kernel; hwl train fits the model of --protocol auto"
        )
    if class_weight is None and (rare := metrics.rarest(by_class)) is not None:
        advice.append(
            f"the class {brief(rare['class'])} is rare ({rare['share']:.1%}): to find more of it, "
            f"use class_weight='balanced' ({flags}--class-weight balanced)"
        )
    return advice


def _svm_scores(
    plain: PlainKernel, protocol: str, X: Any, y: Any, seeds: list[int]
) -> automatic.Outcome:
    """The hypergraphs are refined once for all folds."""
    batch, classes = as_batch(X), None
    if y is None and (dataset := whole_dataset(X)) is not None:
        y, classes = dataset.targets, dataset.classes
        if y is None:
            raise ValueError(f"there are no targets to predict. {how_to_name_targets(dataset)}")
        is_real = classes is None and y.dtype.kind == "f"
        if is_real and (y.ndim > 1 or (y % 1 > 0).any()):
            raise ValueError(svm.REAL_TARGETS)
    y = y.detach().cpu().numpy() if isinstance(y, torch.Tensor) else y
    if hasattr(y, "__len__") and len(y) == len(batch) and not has_target(y).all():
        known = labelled(batch, y, use="training and the score")
        batch, y = known.dataset.hypergraphs, known.y
    targets = svm.check_targets(y, len(batch))
    if targets.ndim == 1:
        check_classes(Targets(targets, tuple(np.unique(y).tolist())))
    require_memory(
        3 * 8 * len(batch) ** 2,  # the Gram matrix, and the blocks that the folds take from it
        CPU,
        f"a kernel SVM on {len(batch):,} hypergraphs",
        "Use protocol='auto' (--protocol auto), which goes over to a linear model.",
    )
    if protocol == "paper":
        batch = batch.merge_duplicates()
    splits = [s for seed in seeds for s in svm.folds(targets, seed, protocol == "default")]
    if protocol == "tuned":
        answers, chosen = tuning.nested_predictions(plain, batch, targets, splits)
    else:
        first_of_seed = [i % svm.NUM_FOLDS == 0 for i in range(len(splits))]
        drops = first_of_seed if protocol == "paper" else [plain.unseen == "drop"] * len(splits)
        answers, chosen = _fixed_predictions(plain, batch, targets, splits, drops), []
    truth = [targets[split.test] for split in splits]
    folds: list[dict[str, Any]] = [
        metrics.of_classes(targets[train], targets[test], *found)
        for (train, test), found in zip(splits, answers, strict=True)
    ]
    predicted = [found for found, _ in answers]
    for fold, setting in zip(folds, chosen, strict=False):
        fold["chosen"] = setting
    if targets.ndim == 1:
        classes = np.unique(y).tolist()
    names = list(classes or range(targets.shape[1]))
    return automatic.Outcome(
        folds, splits, batch, np.concatenate(truth), np.concatenate(predicted), names
    )


def _kernel_of(name: str, protocol: str, options: dict[str, Any]) -> PlainKernel:
    kernel: Any = make_kernel(name, options)
    if protocol == "paper" and hasattr(kernel, "init"):
        kernel = replace(kernel, init="degree")
    if protocol == "paper" and name == "hyperedge":
        kernel = replace(kernel, level_weights=_PAPER_HYPEREDGE_WEIGHTS)
    return kernel


def _fixed_predictions(
    plain: PlainKernel,
    batch: HypergraphBatch,
    targets: np.ndarray,
    splits: list[svm.Split],
    drops: list[bool],
) -> list[tuple[np.ndarray, np.ndarray]]:
    plan = plain.plan(batch.device, work_of(batch, cells=len(batch) ** 2))._replace(
        dtype=torch.float64
    )
    index = plain.encode(batch, plan, "gram")
    matrix = plan.matrix(index, None, CPU).numpy()

    def predict(split: svm.Split, drop_unseen: bool) -> tuple[np.ndarray, np.ndarray]:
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
            if plan.scoring.tanimoto:
                own, lost = whole.cpu().numpy(), (whole - part).cpu().numpy()[split.test, None]
                values = matrix[np.ix_(split.test, split.train)]
                union = (own[split.test, None] + own[split.train]) / (1 + values)
                scale = union / (union - lost).clip(min=1e-300)
        return svm.decide(matrix, targets, split, 1.0, scale)

    results = svm.in_threads(predict, zip(splits, drops, strict=True))
    return list(track(results, "Folds", len(splits)))


def _copy_share(batch: HypergraphBatch, splits: list[svm.Split], device: Any) -> float:
    classes = isomorphism_classes(batch, exact=False, device=device)
    copied = [np.isin(classes[test], classes[train]) for train, test in splits]
    return float(np.concatenate(copied).mean())
