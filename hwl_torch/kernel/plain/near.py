"""Near copies in a fitted set: pairs, clusters, splits and a diverse subset."""

import math
from bisect import bisect_left
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from hwl_torch.engine.comparing import near
from hwl_torch.engine.comparing.pairs import sparse_matrix
from hwl_torch.exceptions import HWLWarning
from hwl_torch.kernel.index import Index
from hwl_torch.kernel.plain import parts
from hwl_torch.kernel.plain.fitted import FittedSet
from hwl_torch.kernel.plain.kernel import PlainKernel, Plan
from hwl_torch.support.checks import brief, check_choice, check_int
from hwl_torch.support.choices import CLUSTERINGS
from hwl_torch.support.progress import track
from hwl_torch.support.warn import warn


def check_threshold(kernel: PlainKernel, threshold: Any) -> float:
    most = 1 if kernel.plan(work=0).scoring.normalize else math.inf
    is_number = isinstance(threshold, Real) and not isinstance(threshold, bool)
    if not (is_number and 0 < threshold <= most and threshold < math.inf):
        limit = "at most 1" if most == 1 else "finite"
        raise ValueError(f"threshold must be above 0 and {limit}, not {brief(threshold)}")
    return float(threshold)


def _sides(kernel: PlainKernel, fitted: FittedSet, X: Any = None) -> tuple[Plan, Index, Any]:
    if not isinstance(fitted.index, Index):
        raise TypeError("near copies are found from counts, so they need a built-in base")
    return kernel.sides(fitted, X)


def pairs(kernel: PlainKernel, fitted: FittedSet, X: Any, threshold: Any) -> sp.csr_matrix:
    threshold = check_threshold(kernel, threshold)
    (_, scoring, backend, dtype), index, known = _sides(kernel, fitted, X)
    return sparse_matrix(index.against(known, scoring, backend), threshold, dtype, backend)


def _distinct(kernel: PlainKernel, fitted: FittedSet) -> near.Distinct:
    (_, scoring, backend, dtype), index, _ = _sides(kernel, fitted)
    return near.Distinct.of(index.counts, scoring, dtype, backend)


def clusters(kernel: PlainKernel, fitted: FittedSet, threshold: Any, method: Any) -> np.ndarray:
    threshold = check_threshold(kernel, threshold)
    if check_choice("method", method, CLUSTERINGS) == "linked":
        return _distinct(kernel, fitted).linked(threshold)
    return _distinct(kernel, fitted).butina(threshold)


def diverse(kernel: PlainKernel, fitted: FittedSet, k: Any) -> np.ndarray:
    if check_int("k", k) > len(fitted):
        raise ValueError(f"k is {k}, but there are only {len(fitted):,} hypergraphs")
    (_, scoring, backend, dtype), index, _ = _sides(kernel, fitted)
    picks = islice(near.max_min(index.counts, scoring, dtype, backend), k)
    return np.fromiter(track(picks, "Picking", k), np.int64)


def split(kernel: PlainKernel, fitted: FittedSet, shares: Any, threshold: Any) -> list[np.ndarray]:
    threshold, wanted = check_threshold(kernel, threshold), parts.wanted_sizes(shares, len(fitted))
    distinct, classes = _distinct(kernel, fitted), fitted.class_numbers()
    cluster = distinct.linked(threshold)
    part = parts.deal(cluster, classes, wanted)
    if not parts.is_near(part, wanted):
        largest, sizes = np.bincount(cluster).max(), np.bincount(part, minlength=len(wanted))
        finding = (
            f"at a threshold of {threshold:g} the largest cluster has {largest:,} of "
            f"{len(part):,} hypergraphs, so the parts come to {_listed(sizes)}, not "
            f"{_listed(wanted)}. {_advice(distinct, classes, wanted, threshold)}"
        )
        if largest > math.ceil(wanted.max()) or not sizes.all():
            raise ValueError(finding)
        warn(HWLWarning(finding))
    return [np.flatnonzero(part == i) for i in range(len(wanted))]


def _listed(sizes: np.ndarray) -> str:
    return " + ".join(f"{size:,.0f}" for size in sizes.tolist())


def _advice(
    distinct: near.Distinct, classes: np.ndarray, wanted: np.ndarray, threshold: float
) -> str:
    """Only a threshold that was tried is named."""
    steps = np.append(np.arange(1, 100) / 100, [0.995, 0.999, 1])
    if not distinct.comparison.normalize:
        steps = np.geomspace(threshold, 1.1 * float(distinct.comparison.x_self.max()) + 1, 100)
    higher = [value for step in steps if (value := float(f"{step:.3g}")) > threshold]

    def works(value: float) -> bool:
        return parts.is_near(parts.deal(distinct.linked(value), classes, wanted), wanted)

    if (at := bisect_left(higher, True, key=works)) < len(higher):
        return f"A threshold of {higher[at]:g} would work."
    return "No threshold would work: take out the copies, or compare with more levels."
