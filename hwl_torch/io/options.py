"""What the caller asked of a reader."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hwl_torch.io.records import Attribute


@dataclass(frozen=True)
class Options:
    """The arguments of `read`. Attributes of None are those that the format has for the purpose."""

    format: str | None = None
    vertex_label: Attribute = None
    edge_label: Attribute = None
    vertex_attributes: Sequence[Any] | None = None
    edge_attributes: Sequence[Any] | None = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    merge_duplicates: bool | None = None
    encoding: str | None = None
    missing: str | None = None
    sheet: str | None = None

    def label(self, kind: str) -> Any:
        return self.vertex_label if kind == "vertex" else self.edge_label

    def attributes(self, kind: str) -> Sequence[Any] | None:
        return self.vertex_attributes if kind == "vertex" else self.edge_attributes

    def names(self, kind: str) -> list[Any]:
        """All that was asked for by name."""
        label = self.label(kind)
        labels = [] if label is None else [label] if isinstance(label, str) else list(label)
        return [*labels, *(self.attributes(kind) or ())]
