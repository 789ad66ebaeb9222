"""The classifier or the regressor, as the targets or a file call for."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from hwl_torch.data.dataset import whole_dataset
from hwl_torch.data.types import Hypergraphs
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
    X: Hypergraphs,
    y: Iterable[Any] | None = None,
    *,
    task: str = "auto",
    device: DeviceLike = "auto",
    class_weight: Any = None,
) -> HWLClassifier | HWLRegressor:
    """Choose the classifier or the regressor, by the targets.

    Parameters
    ----------
    X : hypergraphs
        The hypergraphs.
    y : array-like of shape (len(X),) or (len(X), k), optional
        The targets, unless `X` has them.
    task : {"auto", "classify", "regress"}, default="auto"
        With "auto", real values get the regressor.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.
    class_weight : "balanced" or mapping, optional
        What it costs to miss each class. "balanced" makes all classes count alike, however rare.
        The prediction is then the class with the highest probability times weight.

    Returns
    -------
    HWLClassifier or HWLRegressor
        The model, not yet fitted.

    Examples
    --------
    >>> model_for([[[0, 1]], [[0, 1, 2]]], [0.5, 1.5])
    HWLRegressor()
    """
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
    """Load a saved model, whether it is a classifier or a regressor.

    Parameters
    ----------
    path : str or path-like
        The file.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Returns
    -------
    HWLClassifier or HWLRegressor
        The fitted model.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from hwl_torch import generators
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.hwl")
    ...     HWLClassifier().fit(generators.rhg(20, ["flower", "wheel"])).save(path)
    ...     load_model(path).classes_.tolist()
    ['flower', 'wheel']
    """
    return read_model(path, [HWLClassifier, HWLRegressor], device)
