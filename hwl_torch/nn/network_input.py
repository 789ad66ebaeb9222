"""All that `HWLNetwork` takes from hypergraphs, computed once for use in every epoch."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch, select_rows
from hwl_torch.engine.basics import ops
from hwl_torch.nn.features import check_settings
from hwl_torch.support.devices import DeviceLike
from hwl_torch.support.pickling import opened, picklable_view, stamped


@dataclass(frozen=True, eq=False)
class NetworkInput:
    """What `HWLNetwork.precompute` returns. It is indexed, moved and collated like a batch."""

    batch: HypergraphBatch  # with no attributes, which are among the encodings
    vertex: Tensor  # (num_vertices, k) standardized encodings
    edge: Tensor  # (num_edges, k)
    summary: Tensor  # (len(batch), k) standardized encodings of whole hypergraphs
    similarities: Tensor  # (len(batch), k) kernel features
    settings: dict[str, Any]  # of the network that made them

    def __len__(self) -> int:
        return len(self.batch)

    def check(self, expected: dict[str, Any], what: str) -> None:
        """Rows from an older pickle do not name their kernel, and are taken on trust."""
        check_settings({"kernel": expected.get("kernel")} | self.settings, expected, what)

    def _tensors(self) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        return self.vertex, self.edge, self.summary, self.similarities

    def __getitem__(self, key: Any) -> Self:
        chosen = torch.as_tensor(select_rows(key, len(self)), device="cpu").reshape(-1)
        rows = chosen.to(self.batch.device)
        return type(self)(
            self.batch[chosen],
            ops.rows_of(self.vertex, ops.ranges_at(self.batch.vertex_ptr, rows).position),
            ops.rows_of(self.edge, ops.ranges_at(self.batch.edge_ptr, rows).position),
            ops.rows_of(self.summary, rows),
            ops.rows_of(self.similarities, rows),
            self.settings,
        )

    def _with(self, batch: HypergraphBatch, change: Callable[[Tensor], Tensor]) -> Self:
        vertex, edge, summary, similarities = map(change, self._tensors())
        return type(self)(batch, vertex, edge, summary, similarities, self.settings)

    def to(self, device: DeviceLike, non_blocking: bool = False) -> Self:
        batch = self.batch.to(device, non_blocking)
        return self._with(batch, lambda t: t.to(batch.device, non_blocking=non_blocking))

    def pin_memory(self) -> Self:
        return self._with(self.batch.pin_memory(), Tensor.pin_memory)

    def __getstate__(self) -> dict[str, Any]:
        return stamped(vars(self._with(self.batch, picklable_view)))

    def __setstate__(self, state: Any) -> None:
        vars(self).update(opened(state)[1])

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        settings = max((part.settings for part in parts), key=len)
        for part in parts:
            part.check(settings, "one of the inputs")
        columns = zip(*(part._tensors() for part in parts), strict=True)
        vertex, edge, summary, similarities = map(torch.cat, columns)
        batch = as_batch([part.batch for part in parts])
        return cls(batch, vertex, edge, summary, similarities, settings)
