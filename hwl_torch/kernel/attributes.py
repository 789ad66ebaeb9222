"""New attributes, made to fit those of a fit: by name, in width, and with their gaps filled."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import torch

from hwl_torch.data.batch import HypergraphBatch, packed_of
from hwl_torch.data.naming import matched
from hwl_torch.data.schema import attribute_widths
from hwl_torch.exceptions import MissingValueWarning
from hwl_torch.support.warn import warn, warn_of_totals

KINDS = ("vertex", "edge")


class FittedAttributes(NamedTuple):
    """Each field has an entry for the vertices and one for the hyperedges. None is not known."""

    widths: Sequence[int] | None = None
    names: Sequence[Any] = (None, None)
    means: Sequence[Any] = (None, None)  # (width,) of the values that were there

    @classmethod
    def of(cls, batch: HypergraphBatch) -> Self:
        means = [
            None if values is None else values.nanmean(0).nan_to_num().cpu().numpy()
            for values in (batch.vertex_attributes, batch.edge_attributes)
        ]
        return cls(attribute_widths(batch), packed_of(batch).structure.attribute_names, means)

    def apply(self, batch: HypergraphBatch) -> HypergraphBatch:
        """The batch with its columns in our order, and their gaps filled."""
        if self.widths is not None:
            batch = _aligned(batch, self.widths, self.names)
        return _filled(batch, self.means)


def shifted(batch: HypergraphBatch, offsets: Sequence[Any]) -> HypergraphBatch:
    """With a row subtracted from the attributes of each kind that has one."""
    changed = {}
    for kind, offset in zip(KINDS, offsets, strict=True):
        if offset is not None:
            values = getattr(batch, f"{kind}_attributes")
            changed[f"{kind}_attributes"] = values - values.new_tensor(offset)
    return _with(batch, changed)


def _with(batch: HypergraphBatch, changed: dict[str, Any]) -> HypergraphBatch:
    if not changed:
        return batch
    packed = packed_of(batch)
    return HypergraphBatch(*packed._replace(structure=replace(packed.structure, **changed)))


def _aligned(
    batch: HypergraphBatch, widths: Sequence[int], names: Sequence[Any]
) -> HypergraphBatch:
    """Refuses other widths than those of the fit, but where there is no item to have any."""
    structure, changed = packed_of(batch).structure, {}
    for i, size in enumerate((batch.num_vertices, batch.num_edges)):
        field, width = f"{KINDS[i]}_attributes", attribute_widths(batch)[i]
        wanted = names[i] and tuple(names[i])
        if not size and width != widths[i]:
            empty = torch.empty(0, widths[i], dtype=torch.float64, device=batch.device)
            changed[field] = empty if widths[i] else None
        elif width and (
            order := matched(KINDS[i], structure.attribute_names[i], wanted, "training had")
        ):
            changed[field] = getattr(structure, field)[:, order]
        elif width != widths[i]:
            called = f": {', '.join(wanted)}" if wanted else ""
            raise ValueError(f"{field} has the width {width}, but the fit had {widths[i]}{called}")
    return _with(batch, changed)


def _filled(batch: HypergraphBatch, means: Sequence[Any]) -> HypergraphBatch:
    changed = {}
    for kind, mean in zip(KINDS, means, strict=True):
        values = getattr(batch, f"{kind}_attributes")
        if values is None:
            continue
        counts = {"gaps": int(values.isnan().sum()), "all": values.numel()}
        if counts["gaps"] and mean is None:
            advice = "use fit and transform, which fill them from the training data"
            raise ValueError(f"{_gaps(kind, counts)}: {advice}")
        warn_of_totals((kind, "gaps"), counts, partial(_warn_of_gaps, kind))
        if not counts["gaps"]:
            continue
        changed[f"{kind}_attributes"] = values.where(~values.isnan(), values.new_tensor(mean))
    return _with(batch, changed)


def _gaps(kind: str, counts: Any) -> str:
    return "{gaps:,} of the {all:,} values of the {} attributes are missing".format(kind, **counts)


def _warn_of_gaps(kind: str, counts: Any) -> None:
    if counts["gaps"]:
        filled = "and are filled with their means in the training data"
        warn(MissingValueWarning(f"{_gaps(kind, counts)}, {filled}"))
