"""Mini-batches for `DataLoader`."""

from collections.abc import Mapping, Sequence
from typing import Any

from torch import Tensor
from torch.utils.data import default_collate

from hwl_torch.data.batch import as_batch
from hwl_torch.data.collect import is_hypergraph_object
from hwl_torch.data.forms import is_collection
from hwl_torch.nn.features import HashedFeatures
from hwl_torch.nn.network_input import NetworkInput


def collate(items: Sequence[Any]) -> Any:
    """Join the items of a mini-batch. Pass it to ``DataLoader`` as ``collate_fn``.

    Parameters
    ----------
    items : sequence
        Hypergraphs, precomputed rows, or tuples or dicts of these with targets.

    Returns
    -------
    HypergraphBatch, or a tuple or dict with one
        Hypergraphs become a batch, and precomputed rows are joined. All else goes through torch's
        ``default_collate``. A missing real target is NaN. Classes with a missing one stay a list
        that holds None.

    Examples
    --------
    >>> from hwl_torch import Hypergraph
    >>> batch, targets = collate([(Hypergraph([[0, 1]]), 3), (Hypergraph([[0, 1, 2]]), 5)])
    >>> batch.batch.tolist(), targets.tolist()
    ([0, 0, 1, 1, 1], [3, 5])
    """
    if not items or not _is_sample(items[0]):
        return _join(items, first=True)
    return tuple(_join(column, i == 0) for i, column in enumerate(zip(*items, strict=True)))


def _is_sample(item: Any) -> bool:
    """Whether this is an input with its targets, and not a bare list of hyperedges."""
    if not isinstance(item, tuple | list) or not item:
        return False
    first = item[0]
    if (
        is_hypergraph_object(first)
        or isinstance(first, HashedFeatures | NetworkInput)
        or getattr(first, "ndim", 0) > 1
    ):
        return True
    if not all(map(is_collection, item)):
        return True
    return isinstance(item, tuple) and isinstance(first, list) and all(map(is_collection, first))


def _join(column: Sequence[Any], first: bool) -> Any:
    sample = column[0] if column else None
    if isinstance(sample, HashedFeatures | NetworkInput):
        return type(sample).concatenate(column)
    if not first and any(item is None for item in column):
        return _with_gaps(column)
    if isinstance(sample, Tensor) or not (first or is_hypergraph_object(sample)):
        return default_collate(list(column))
    if isinstance(sample, Mapping):
        return {key: _join([item[key] for item in column], False) for key in sample}
    return as_batch(list(column), "keep")


def _with_gaps(targets: Sequence[Any]) -> Any:
    """Among real values a missing one is NaN. Classes stay a list, as no number can stand in."""
    known = [target for target in targets if target is not None]
    joined = default_collate(known) if known else None
    if not isinstance(joined, Tensor) or not joined.is_floating_point():
        return list(targets)
    result = joined.new_full((len(targets), *joined.shape[1:]), float("nan"))
    result[[i for i, target in enumerate(targets) if target is not None]] = joined
    return result
