"""Hashed colors, computed once for use in every epoch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import torch

from hwl_torch.data.batch import HypergraphBatch, as_batch, select_rows
from hwl_torch.data.schema import attribute_widths
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.support.devices import DeviceLike
from hwl_torch.support.pickling import opened, picklable_view, stamped
from hwl_torch.support.warn import warn


@dataclass(frozen=True, eq=False)
class HashedFeatures:
    """What `HWLEmbedding.precompute` returns. It is indexed, moved and collated like a batch."""

    rows: Segments  # for each hypergraph, its columns with counts, or each vertex's at each level
    settings: dict[str, Any]  # of the layer that made them

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, key: Any) -> Self:
        rows = torch.as_tensor(select_rows(key, len(self)), device="cpu").reshape(-1)
        return replace(self, rows=self.rows.select(rows.to(self.rows.ptr.device)))

    def to(self, device: DeviceLike, non_blocking: bool = False) -> Self:
        return replace(
            self, rows=self.rows.apply(lambda t: t.to(device, non_blocking=non_blocking))
        )

    def pin_memory(self) -> Self:
        return replace(self, rows=self.rows.apply(lambda tensor: tensor.pin_memory()))

    def __getstate__(self) -> dict[str, Any]:
        rows = self.rows.apply(picklable_view)
        return stamped({"rows": (rows.ptr, rows.index, rows.data), "settings": self.settings})

    def __setstate__(self, state: Any) -> None:
        version, fields = opened(state)
        vars(self).update(fields, rows=Segments(*fields["rows"]) if version else fields["rows"])

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        for part in parts:
            check_settings(part.settings, parts[0].settings, "one of the features")
        return cls(Segments.concatenate([p.rows for p in parts]), parts[0].settings)


def check_settings(found: dict[str, Any], expected: dict[str, Any], what: str) -> None:
    for name, value in expected.items():
        if found.get(name) != value:
            raise ValueError(f"{what} was made with {name}={found.get(name)!r}, not {value!r}")


def refuse_data_parallel(layer: torch.nn.Module) -> None:
    """It splits tensors alone, so each device would get every hypergraph."""
    if getattr(layer, "_is_replica", False):
        raise RuntimeError(
            f"DataParallel cannot split the input of {type(layer).__name__} among devices: "
            "use DistributedDataParallel"
        )


def labels_only(X: Any, layer: torch.nn.Module) -> HypergraphBatch:
    """The batch for a layer that sees no attributes, with a warning if it has some."""
    batch = as_batch(X, "keep")
    if any(attribute_widths(batch)):
        warn(
            LeftOutWarning(
                f"{type(layer).__name__} ignores real-valued attributes. HWLNetwork and HWLConv "
                "use them; or pass batch.without_attributes() to accept this"
            )
        )
    return batch.without_attributes()
