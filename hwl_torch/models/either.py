"""The classifier or the regressor, as the targets or a file call for."""

import os
from typing import Any

import numpy as np

from hwl_torch.data.dataset import whole_dataset
from hwl_torch.exceptions import AmbiguousInputWarning
from hwl_torch.models.base import read_model
from hwl_torch.models.classifier import HWLClassifier
from hwl_torch.models.regressor import HWLRegressor
from hwl_torch.models.targets import has_several
from hwl_torch.models.training import labelled
from hwl_torch.support.checks import check_choice
from hwl_torch.support.choices import TASKS
from hwl_torch.support.devices import DeviceLike
from hwl_torch.support.missing import missing_in
from hwl_torch.support.warn import warn

_MANY_CLASSES = 20


def model_for(
    X: Any,
    y: Any = None,
    *,
    task: str = "auto",
    device: DeviceLike = "auto",
    class_weight: Any = None,
) -> HWLClassifier | HWLRegressor:
    """An unfitted model. With `task="auto"`, real values get the regressor."""
    if check_choice("task", task, TASKS) == "auto":
        task = "regress" if _are_real_values(X, y) else "classify"
    if task == "classify":
        return HWLClassifier(device=device, class_weight=class_weight)
    if class_weight is not None:
        raise ValueError(
            "the targets are real values, and class_weight (--class-weight) is for classes"
        )
    return HWLRegressor(device=device)


def _are_real_values(X: Any, y: Any) -> bool:
    targets = labelled(X, y, use=None).y
    if not hasattr(targets, "ndim") and has_several(targets):
        return False
    values = np.asarray(targets)
    values = np.array(values[~missing_in(values)].tolist()) if values.dtype == object else values
    values, size = values[values == values], len(targets)
    dataset = whole_dataset(X)
    is_declared = y is None and dataset is not None and dataset.classes is None
    if values.dtype.kind == "f" and (is_declared or (values % 1 != 0).any()):
        return True
    if values.dtype.kind in "iuf" and (n := len(np.unique(values))) > max(_MANY_CLASSES, size / 10):
        warn(
            AmbiguousInputWarning(
                f"the {n:,} whole numbers among the targets could be classes or real values, and "
                "are taken as classes: choose with task='classify' or 'regress' (--task)"
            )
        )
    return False


def load_model(
    path: str | os.PathLike[str], *, device: DeviceLike = "auto"
) -> HWLClassifier | HWLRegressor:
    """A saved model of whichever kind it is."""
    return read_model(path, [HWLClassifier, HWLRegressor], device)
