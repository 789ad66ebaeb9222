"""How input is read and prepared: one value, which datasets carry and models and indexes save."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from hwl_torch.support.checks import brief, check_choice, check_flag

Attribute = str | Sequence[str] | None

# With other values, later input would mean something else.
_MEANING = (
    "vertex_label", "edge_label", "vertex_attributes", "edge_attributes", "columns",
    "merge_duplicates", "missing", "decimal", "directed", "edge_names",
)  # fmt: skip
# For later input, these count only where the file itself is ambiguous.
_HINTS = ("format", "encoding", "sheet")
_THIS_INPUT = ("targets", "sample_weight", "skip_invalid", "keeps_rows")
_PREPARATION = ("egos", "labels_as_targets", "mark_center", "individualize")


class Egos(NamedTuple):
    """A call of `Dataset.egos`."""

    egos: int  # the radius
    labels_as_targets: bool = False
    mark_center: bool = False


class Individualize(NamedTuple):
    """A call of `Dataset.individualized`."""

    individualize: int  # the levels


Step = Egos | Individualize


@dataclass(frozen=True)
class Reading:
    """The arguments of `read`, and the `steps` that were then taken with its result.

    Attributes of None are those that the format has for the purpose. A label of () is none,
    by choice.
    """

    vertex_label: Attribute = None
    edge_label: Attribute = None
    vertex_attributes: Sequence[Any] | None = None
    edge_attributes: Sequence[Any] | None = None
    columns: Mapping[str, Any] = field(default_factory=dict)
    merge_duplicates: bool | None = None
    missing: str | None = None
    decimal: str | None = None
    steps: tuple[Step, ...] = ()
    directed: bool | None = None
    edge_names: bool | None = None

    format: str | None = None
    instead_of: tuple[str, ...] = ()  # the formats that the files looked like, without `format`
    encoding: str | None = None
    sheet: str | None = None

    targets: Any = None  # a table of them, None for those beside the hypergraphs, or False
    sample_weight: Any = None  # a table of them; their column is among `columns`
    skip_invalid: bool = False
    keeps_rows: bool = False  # so that some of them can be written again as they were

    # These three are for new input to a model or an index, or for one of several inputs.
    remembered: "Reading | None" = None  # how the training data was read
    optional: frozenset[str] = frozenset()  # what the input may lack: of `columns`, or "edge_names"
    fallback: "Reading | None" = None  # for input that lacks the other remembered names

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> Self:
        """From the arguments of `read`, and the flags that prepare its result."""
        unknown = arguments.keys() - {*_MEANING, *_HINTS, *_THIS_INPUT, *_PREPARATION}
        if unknown:
            raise TypeError(f"reading has no option {brief(min(unknown))}")
        given = {name: value for name, value in arguments.items() if value is not None}
        steps = _steps({name: given.pop(name) for name in _PREPARATION if name in given})
        given["columns"] = dict(given.get("columns") or {})
        weights = given.get("sample_weight")
        if isinstance(weights, str) and not _names_a_file(weights):
            given["columns"]["sample_weight"] = given.pop("sample_weight")
        for name in given.keys() & {"vertex_attributes", "edge_attributes"}:
            given[name] = as_tuple(given[name])
        for name in given.keys() & {"vertex_label", "edge_label"}:
            if isinstance(given[name], str | list) and not given[name]:
                given[name] = ()
        for name in given.keys() & {"merge_duplicates", "skip_invalid", "directed", "edge_names"}:
            check_flag(name, given[name])
        if "decimal" in given:
            check_choice("decimal mark", given["decimal"], (".", ","))
        if "name" in given["columns"] and not given.keys() & {"targets", "sample_weight"}:
            raise ValueError("the column 'name' is that of a table of targets, and none is given")
        return cls(**given, steps=steps)

    def then(self, step: Step) -> Self:
        return replace(self, steps=(*self.steps, step))

    def to_json(self) -> dict[str, Any]:
        """What a model or an index remembers, by the names of the arguments and flags."""
        kept = {name: getattr(self, name) for name in (*_MEANING, *_HINTS)}
        if self.remembered is not None:
            kept |= {name: kept[name] or getattr(self.remembered, name) for name in _HINTS}
        kept["columns"] = {k: name for k, name in self.columns.items() if k != "name"} or None
        kept["instead_of"] = self.instead_of or None
        flags = _flags(self.steps)
        kept |= (
            flags if _steps(flags) == self.steps else {"steps": [_flags([s]) for s in self.steps]}
        )
        given = {name: value for name, value in kept.items() if value is not None}
        return json.loads(json.dumps(given, default=_as_json))

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        names = stored.keys() & {*_MEANING, *_HINTS, *_PREPARATION}
        reading = cls.of({name: stored[name] for name in names})
        steps = [step for flags in stored.get("steps", ()) for step in _steps(flags)]
        instead_of = tuple(stored.get("instead_of", ()))
        return replace(reading, steps=(*reading.steps, *steps), instead_of=instead_of)

    def for_new_input(self, options: Mapping[str, Any], needs_labels: bool) -> "Reading":
        """Ours, but for the `options` that are given now.

        New input may lack our columns, and without `needs_labels` our labels and attributes.
        """
        given = {name: value for name, value in options.items() if value is not None}
        flags = _flags(self.steps)
        levels = flags.get("individualize")
        if levels is not None and given.get("individualize", levels) != levels:
            raise ValueError(f"individualize (--individualize) was {levels} in training: omit it")
        own_columns = dict(given.get("columns") or {})
        columns = dict(self.columns) | own_columns
        merged = {name: getattr(self, name) for name in _MEANING} | flags | given
        reading = replace(Reading.of(merged | {"columns": columns}), remembered=self)
        if given.keys().isdisjoint(_PREPARATION):
            reading = replace(reading, steps=self.steps)

        optional = {"sample_weight"} if reading.target_is_an_end else {"sample_weight", "target"}
        if "sample_weight" in given:
            optional.remove("sample_weight")
        if "edge_names" not in given:
            optional.add("edge_names")
        reading = replace(reading, optional=frozenset(optional - own_columns.keys()))
        spare = set() if needs_labels else set(_MEANING[:4])
        if flags.get("labels_as_targets"):
            spare.add("vertex_label")
        absent: dict[str, Any] = {
            name: None if name.endswith("label") else ()
            for name in spare - given.keys()
            if getattr(self, name) is not None
        }
        unnamed = self.columns.keys() - own_columns.keys() - reading.optional
        absent["columns"] = {k: name for k, name in reading.columns.items() if k not in unnamed}
        fallback = replace(reading, **absent)
        return replace(reading, fallback=fallback) if unnamed or len(absent) > 1 else reading

    def among_several(self) -> "Reading":
        """For one of several inputs, each of which has some of the named columns."""
        return replace(self, optional=self.optional | {*self.columns, "edge_names"})

    def hint(self, name: str) -> Any:
        """The format, encoding or sheet of the training data, unless one is given now."""
        if self.remembered is None or getattr(self, name) is not None:
            return None
        return getattr(self.remembered, name)

    @property
    def reads_own_targets(self) -> bool:
        """Whether the targets that stand with the hypergraphs are read."""
        return self.targets is None

    @property
    def has_target_table(self) -> bool:
        return self.targets is not None and self.targets is not False

    @property
    def target_is_an_end(self) -> bool:
        """Beside a "source", the "target" of `columns` is the other end of an edge."""
        return "source" in self.columns and "destination" not in self.columns

    def requires(self, column_field: str) -> bool:
        """Whether the hypergraphs' own table must have the column that is named for this field."""
        if column_field == "target" and not self.target_is_an_end:
            return self.reads_own_targets and "target" not in self.optional
        return column_field not in ("name", "sample_weight", *self.optional)

    @property
    def names_columns(self) -> bool:
        """Whether the hypergraphs have to be in a table."""
        return any(map(self.requires, self.columns))

    @property
    def column_names(self) -> list[Any]:
        """All that `columns` may be naming."""
        targets = several_names(self.columns.get("target"))
        parts = [part for name in targets for part in several_names(name)]
        return [*self.columns.values(), *targets, *parts]

    def label(self, kind: str) -> Any:
        asked = self.asked_label(kind)
        return None if asked == () else asked

    def asked_label(self, kind: str) -> Any:
        return self.vertex_label if kind == "vertex" else self.edge_label

    def attributes(self, kind: str) -> Sequence[Any] | None:
        return self.vertex_attributes if kind == "vertex" else self.edge_attributes

    def names(self, kind: str) -> list[Any]:
        """All that was asked for by name."""
        return [*(as_tuple(self.label(kind)) or ()), *(self.attributes(kind) or ())]

    def refuse_names(self, what: str, kinds: Sequence[str] = ("vertex", "edge")) -> None:
        """For input that has no named fields to take labels or attributes from."""
        if asked := [name for kind in kinds for name in self.names(kind)]:
            raise ValueError(f"{what} has no named attributes, such as {brief(asked[0])}")

    def check_weights(self, vertex: bool = False, edge: bool = False) -> None:
        """For a format whose one name is "weight". The flags say which kinds have weights."""
        for kind, present in ("vertex", vertex), ("edge", edge):
            for name in self.names(kind):
                if not (name == "weight" and present):
                    raise ValueError(
                        f"no {kind} attribute {brief(name)}: there can only be 'weight'"
                    )


def stored_reading(header: Mapping[str, Any], notes: Mapping[str, Any]) -> Reading:
    """That of a saved model or index. Where it has none, the command line's notes may."""
    stored = header.get("reading") or notes.get("inputs")
    return Reading.from_json(stored) if isinstance(stored, dict) else Reading()


def as_tuple(names: Any) -> tuple[Any, ...] | None:
    """One name, or several."""
    if names is None:
        return None
    return (names,) if isinstance(names, str) else tuple(names)


def several_names(name: Any) -> list[Any]:
    """Several columns of targets are named by a list, or as "a,b"."""
    if isinstance(name, str):
        return name.split(",")
    if isinstance(name, list):
        return name
    return [] if name is None else [name]


def _names_a_file(text: str) -> bool:
    """As FILE, or as FILE:SHEET."""
    return any(os.path.isfile(os.path.expanduser(p)) for p in (text, text.rpartition(":")[0]))


def _as_json(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _steps(flags: Mapping[str, Any]) -> tuple[Step, ...]:
    steps: list[Step] = []
    if "egos" in flags:
        steps.append(Egos(**{name: flags[name] for name in Egos._fields if name in flags}))
    for name in ("labels_as_targets", "mark_center"):
        if flags.get(name) and not steps:
            raise ValueError(f"--{name.replace('_', '-')} needs --egos RADIUS")
    if "individualize" in flags:
        steps.append(Individualize(flags["individualize"]))
    return tuple(steps)


def _flags(steps: Sequence[Step]) -> dict[str, Any]:
    return {k: value for step in steps for k, value in step._asdict().items() if value is not False}
