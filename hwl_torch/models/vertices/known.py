"""Which vertices have a class, from what a caller gives."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, packed_of
from hwl_torch.data.packed import vertex_ids
from hwl_torch.data.targets import Targets
from hwl_torch.exceptions import AmbiguousInputWarning
from hwl_torch.models.targets import class_targets, has_several, has_target, num_single_classes
from hwl_torch.support.checks import brief
from hwl_torch.support.warn import warn


def known_classes(batch: HypergraphBatch, y: Any) -> tuple[np.ndarray, Targets]:
    """Their positions and their classes. With no `y`, those are the vertex labels."""
    y = _for_each_vertex(batch, y)
    if not len(known := np.flatnonzero(has_target(y)) if len(y) else np.zeros(0, int)):
        raise ValueError(
            "no vertex has a known class: give some in y, or as vertex labels (--vertex-label NAME)"
        )
    given = y[known] if isinstance(y, np.ndarray) else [y[i] for i in known.tolist()]
    if has_several(given):
        raise ValueError("a vertex can have one class only: fit once for each, with yes and no")
    try:
        targets = class_targets(given)
    except ValueError as error:
        raise ValueError(str(error).replace("hypergraph", "known vertex")) from None
    classes = targets.classes or ()
    if len(classes) < 2:
        raise ValueError(f"all known vertices have the class {brief(classes[0])}: two are needed")
    if alone := num_single_classes(targets.values):
        raise ValueError(
            f"{alone:,} of the {len(classes):,} classes have one vertex each, so they look like "
            "names or real values, and not like classes"
        )
    if -1 in classes and len(known) == len(y):
        warn(
            AmbiguousInputWarning("-1 is read as a class, so all are known: write None for unknown")
        )
    return known, targets


def _for_each_vertex(batch: HypergraphBatch, y: Any) -> Any:
    packed = packed_of(batch)
    if y is None:
        codes = packed.structure.vertex_label
        if codes is None:
            return []
        labels = list(map(packed.labels.values.__getitem__, codes.tolist()))
        if len(set(map(type, labels)) - {type(None)}) > 1:  # as a file's "1" beside its "a"
            return [None if label is None else str(label) for label in labels]
        return labels
    if isinstance(y, Mapping):
        if len(batch) > 1:
            raise ValueError("ids are local to a hypergraph: for several, give y as a list")
        ids = vertex_ids(packed).tolist()
        if strangers := y.keys() - set(ids):
            raise ValueError(f"y names {brief(min(strangers, key=str))}, which is no vertex")
        return list(map(y.get, ids))
    y = y.detach().cpu().numpy() if isinstance(y, Tensor) else y
    if not hasattr(y, "__len__") or len(y) != batch.num_vertices:
        raise ValueError(f"there are {batch.num_vertices:,} vertices, but y is {brief(y)}")
    return np.asarray(y) if hasattr(y, "ndim") else list(y)
