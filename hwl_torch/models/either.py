"""The classifier or the regressor, as the targets or a file call for."""

import os
import warnings
from typing import Any

import numpy as np

from hwl_torch.models.base import read_model, with_targets
from hwl_torch.models.classes import has_several
from hwl_torch.models.classifier import HWLClassifier
from hwl_torch.models.regressor import HWLRegressor
from hwl_torch.support.checks import check_choice
from hwl_torch.support.choices import TASKS
from hwl_torch.support.devices import DeviceLike

_MANY_CLASSES = 20


def model_for(
    X: Any, y: Any = None, *, task: str = "auto", device: DeviceLike = "auto"
) -> HWLClassifier | HWLRegressor:
    """An unfitted model. With `task="auto"`, real values get the regressor."""
    if check_choice("task", task, TASKS) == "auto":
        targets = with_targets(X, y)[1]
        values = (
            np.asarray(targets)
            if hasattr(targets, "ndim") or not has_several(targets)
            else np.array([])
        )
        is_real = values.dtype.kind == "f" and (
            bool((values % 1 != 0).any()) or (y is None and hasattr(X, "targets"))
        )
        task = "regress" if is_real else "classify"
        if (
            not is_real
            and values.dtype.kind in "iuf"
            and (count := len(np.unique(values))) > max(_MANY_CLASSES, len(values) / 10)
        ):
            warnings.warn(
                f"the {count:,} whole numbers among the targets could be classes or amounts, and "
                "are taken as classes: choose with task='classify' or 'regress' (--task)",
                stacklevel=2,
            )
    return (HWLRegressor if task == "regress" else HWLClassifier)(device=device)


def load_model(
    path: str | os.PathLike[str], *, device: DeviceLike = "auto"
) -> HWLClassifier | HWLRegressor:
    """A saved model of whichever kind it is."""
    return read_model(path, [HWLClassifier, HWLRegressor], device)
