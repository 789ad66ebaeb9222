"""What a fit or a score is given: hypergraphs, their targets and their weights."""

import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch, packed_of, with_origin
from hwl_torch.data.collect import is_pair
from hwl_torch.data.dataset import Dataset, reading_of, whole_dataset
from hwl_torch.data.left_out import COLUMNS, FIELDS
from hwl_torch.exceptions import MissingValueWarning
from hwl_torch.models.targets import has_target
from hwl_torch.support.checks import brief, listed
from hwl_torch.support.warn import warn


class Labelled(NamedTuple):
    dataset: Dataset  # without its targets
    y: Any  # as the caller gave them: the model decides whether they are classes
    columns: Sequence[Any] | None  # the classes of a matrix `y`, if a `Dataset` has those
    weights: np.ndarray  # with a mean of 1
    rows: np.ndarray  # where each was in the caller's `X`


def own_weights(X: Any, sample_weight: Any) -> Any:
    """Those that are given, or else those that were read with `X`."""
    dataset = whole_dataset(X)
    return dataset.sample_weight if sample_weight is None and dataset else sample_weight


def labelled(X: Any, y: Any, sample_weight: Any = None, use: str | None = "training") -> Labelled:
    """Those that have a target and a weight. A warning says how many `use` has to do without."""
    given, columns = whole_dataset(X), None
    if y is None and given is not None:
        y, columns = given.targets, given.classes
    elif y is None and is_pair(X) and isinstance(X[0], HypergraphBatch):
        X, y = X
        given = whole_dataset(X)
    elif y is None and isinstance(X, list | tuple) and X and all(map(is_pair, X)):
        y = [target for _, target in X]
    if y is None:
        raise ValueError(
            "there are no targets: the model requires y to be passed, but the target y is None. "
            + how_to_name_targets(given)
        )
    names = None if given is None else given.names
    batch = with_origin(as_batch(X, "require"), None)  # the weights are those that are given
    dataset = Dataset(batch, names=names, _reading=reading_of(X))
    y = y.detach().cpu().numpy() if isinstance(y, Tensor) else y.toarray() if sp.issparse(y) else y
    if not hasattr(y, "__len__") or len(y) != len(dataset):
        raise ValueError(f"there are {len(dataset)} hypergraphs, but the targets are {brief(y)}")
    if len(dataset) == 0:
        raise ValueError("there are no hypergraphs")

    is_known = has_target(y)
    weights = _weights(sample_weight, is_known, names)
    if not (rows := np.flatnonzero(is_known & (weights > 0))).size:
        raise ValueError("no hypergraph has both a target and a weight above 0")
    if use is not None and not is_known.all():
        count = f"{np.count_nonzero(~is_known):,} of {len(dataset):,} hypergraphs"
        warn(MissingValueWarning(f"{count} have no target, and are left out of {use}"))
    if len(rows) < len(dataset):
        listed = np.asarray(y) if hasattr(y, "ndim") else list(y)
        y = listed[rows] if hasattr(y, "ndim") else [listed[i] for i in rows]
        dataset = dataset.select(rows)
    return Labelled(dataset, y, columns, weights[rows] / weights[rows].mean(), rows)


def how_to_name_targets(dataset: Dataset | None) -> str:
    advice = "Name a table's column of them as the 'target' in columns= (--column target=NAME)"
    entries = () if dataset is None else packed_of(dataset.hypergraphs).left_out
    unread = [name for entry in entries if entry.what in (COLUMNS, FIELDS) for name in entry.names]
    if len(unread) == 1:
        return advice.replace("target=NAME", shlex.quote(f"target={unread[0]}"))
    return f"{advice}: the unread ones are {listed(unread)}" if unread else advice


def _weights(given: Any, is_needed: np.ndarray, names: Sequence[str] | None) -> np.ndarray:
    if given is None:
        return np.ones(len(is_needed))
    weights = np.asarray(given.detach().cpu() if isinstance(given, Tensor) else given)
    if weights.shape != is_needed.shape or weights.dtype.kind not in "biuf":
        raise ValueError(
            f"sample_weight needs a number for each of {len(is_needed)} hypergraphs, "
            f"not {brief(given)}"
        )
    is_wrong = is_needed & ~(np.isfinite(weights) & (weights >= 0))
    if is_wrong.any():
        i = int(is_wrong.argmax())
        which = brief(names[i]) if names else i
        raise ValueError(
            f"the weight of hypergraph {which} is {weights[i]}: it must be finite, from 0 up"
        )
    return weights.astype(float)
