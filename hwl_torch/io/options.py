"""What the caller asked of a reader."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from hwl_torch.io.records import Attribute, as_names
from hwl_torch.support.checks import brief, check_choice, check_flag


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
    decimal: str | None = None
    skip_invalid: bool = False
    targets: bool = True  # whether those that stand with the hypergraphs are read
    fallback: "Options | None" = None  # for input that lacks names which were only remembered

    @property
    def names_columns(self) -> bool:
        """Whether the hypergraphs have to be in a table, and not just their targets."""
        spare = {"sample_weight", *(() if self.targets else ("name", "target"))}
        return bool(self.columns.keys() - spare)

    @property
    def column_names(self) -> list[Any]:
        """All that `columns` may be naming."""
        return [*self.columns.values(), *several_names(self.columns.get("target"))]

    def label(self, kind: str) -> Any:
        return self.vertex_label if kind == "vertex" else self.edge_label

    def attributes(self, kind: str) -> Sequence[Any] | None:
        return self.vertex_attributes if kind == "vertex" else self.edge_attributes

    def names(self, kind: str) -> list[Any]:
        """All that was asked for by name."""
        label = self.label(kind)
        labels = [] if label is None else [label] if isinstance(label, str) else list(label)
        return [*labels, *(self.attributes(kind) or ())]

    def check_weights(self, vertex: bool = False, edge: bool = False) -> None:
        """For a format whose one name is "weight". The flags say which kinds have weights."""
        for kind, present in ("vertex", vertex), ("edge", edge):
            for name in (name for name in self.names(kind) if not (name == "weight" and present)):
                raise ValueError(f"no {kind} attribute {brief(name)}: there can only be 'weight'")


def several_names(name: Any) -> list[Any]:
    """Several columns of targets are named by a list, or as "a,b"."""
    if isinstance(name, str):
        return name.split(",")
    return name if isinstance(name, list) else [] if name is None else [name]


def make_options(arguments: Mapping[str, Any]) -> Options:
    """From the arguments of `read`, by name. Those that are absent have their defaults."""
    arguments = {"skip_invalid": False, **arguments}
    given: dict[str, Any] = {each.name: arguments.get(each.name) for each in fields(Options)}
    given |= {"columns": given["columns"] or {}, "targets": given["targets"] is None}
    for name in ("vertex_attributes", "edge_attributes"):
        given[name] = as_names(given[name])
    if given["merge_duplicates"] is not None:
        check_flag("merge_duplicates", given["merge_duplicates"])
    check_flag("skip_invalid", given["skip_invalid"])
    if given["decimal"] is not None:
        check_choice("decimal mark", given["decimal"], (".", ","))
    if given["targets"] and "name" in given["columns"]:
        raise ValueError("the column 'name' is that of a table of targets, and none is given")
    return Options(**given)
