"""Reading the inputs of a command, as its options describe them."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import click

from hwl_torch.cli import process

if TYPE_CHECKING:
    from hwl_torch.data.dataset import Dataset

# With other values, new input would mean something else than that of a model or an index did.
_REMEMBERED = (
    "egos",
    "labels_as_targets",
    "mark_center",
    "individualize",
    "vertex_label",
    "edge_label",
    "vertex_attributes",
    "edge_attributes",
    "columns",
    "merge_duplicates",
    "missing",
    "decimal",
)
_UNNAMED = {
    "vertex_label": None,
    "edge_label": None,
    "vertex_attributes": (),
    "edge_attributes": (),
}


@dataclass
class Inputs:
    options: dict[str, Any]
    fallback: dict[str, Any] = field(default_factory=dict)  # for a file that lacks remembered names

    @property
    def has_table(self) -> bool:
        """Whether the targets are in a table of their own."""
        return "targets" in self.options

    def without(self, key: str) -> "Inputs":
        return replace(self, options={k: value for k, value in self.options.items() if k != key})

    def read(self, *sources: str, attributes: bool = False, targets: bool = True) -> "Dataset":
        """The flags say what the command uses. Attributes that it does not use are pointed out."""
        from hwl_torch.data.attributes import AttributeFault

        given = self.options | ({} if targets else {"targets": False})
        radius, from_labels = given.pop("egos", None), given.pop("labels_as_targets", False)
        mark, _ = given.pop("mark_center", False), given.pop("individualize", None)
        if radius is None and (from_labels or mark):
            flag = "--labels-as-targets" if from_labels else "--mark-center"
            raise ValueError(f"{flag} needs --egos RADIUS")
        if radius is not None and given.get("targets"):
            raise ValueError("--targets names hypergraphs: with --egos, use --labels-as-targets")
        try:
            dataset = _read(sources, given, self.fallback)
            batch = dataset.hypergraphs
            has_attributes = (
                batch.vertex_attributes is not None or batch.edge_attributes is not None
            )
        except ValueError as error:
            if attributes or "-" in sources or not isinstance(error.__cause__, AttributeFault):
                raise
            none = {"vertex_attributes": (), "edge_attributes": ()}
            dataset, has_attributes = _read(sources, given | none, self.fallback), True
        if not attributes:
            dataset = replace(dataset, hypergraphs=dataset.hypergraphs.without_attributes())
        if has_attributes and not attributes:
            warn_of_attributes(sources[0])
        if radius is not None and from_labels and not targets:  # they need not all be there
            unlabelled = dataset.hypergraphs.without_labels(edges=False)
            dataset, from_labels = replace(dataset, hypergraphs=unlabelled), False
        if radius is not None:
            dataset = dataset.egos(radius, labels_as_targets=from_labels, mark_center=mark)
        return self.individualized(dataset)

    def individualized(self, dataset: "Dataset") -> "Dataset":
        """On the command's device and within its budget, if the option was given."""
        if (n_iter := self.options.get("individualize")) is None:
            return dataset
        given = click.get_current_context().params
        machine = {key: given[key] for key in ("device", "memory_budget") if key in given}
        return dataset.individualized(n_iter, **machine)

    def of_meaning(self) -> dict[str, Any]:
        """The options that later input has to share with this, to mean the same."""
        kept = {key: self.options[key] for key in _REMEMBERED if key in self.options}
        if columns := kept.get("columns"):  # new input has no targets, but an edge has two ends
            is_an_end = "source" in columns and "destination" not in columns
            spare = {"name", *["target"] * (not is_an_end)}
            kept["columns"] = {what: name for what, name in columns.items() if what not in spare}
        return {key: value for key, value in kept.items() if value != {}}

    def like(self, notes: dict[str, Any], needs_labels: bool = True) -> "Inputs":
        """With the options that an index or a model noted, where none is given now.

        A file may lack the noted columns, and without `needs_labels` the labels and attributes.
        """
        noted = notes.get("inputs")
        noted = noted if isinstance(noted, dict) else {}
        known = {key: noted[key] for key in _REMEMBERED if key in noted}
        if self.options.get("individualize") not in (None, known.get("individualize")):
            raise ValueError("--individualize must be as it was when the file was made: omit it")
        columns = known.get("columns", {}) | self.options.get("columns", {})
        spare = {} if needs_labels else _UNNAMED
        fallback = {key: spare[key] for key in (spare.keys() & known.keys()) - self.options.keys()}
        if "columns" in known:
            fallback["columns"] = self.options.get("columns")
        return Inputs(known | self.options | ({"columns": columns} if columns else {}), fallback)

    def read_named(self, source: str) -> tuple["Dataset", str]:
        """All of FILE, or for FILE:NAME that one hypergraph, by name or else by position."""
        path, name = _file_and_name(source)
        dataset = self.without("individualize").read(path, targets=False)
        if name:
            names = list(map(str, names_of(dataset)))
            if name not in names:
                raise ValueError(f"{path} has no hypergraph {name!r}")
            dataset = replace(dataset.select([names.index(name)]), names=(name,))
        return self.individualized(dataset), name

    def read_one(self, source: str) -> "Dataset":
        dataset, _ = self.read_named(source)
        if len(dataset) != 1:
            raise ValueError(
                f"{source} holds {len(dataset)} hypergraphs, not 1: pick one as {source}:NAME, or "
                "see hwl classes"
            )
        return dataset


def _file_and_name(source: str) -> tuple[str, str]:
    """Either may hold colons, so the file is the longest start that exists."""
    cuts = [i for i, letter in enumerate(source) if letter == ":" and i]
    cuts = [i for i in cuts if os.path.splitdrive(source)[0] != source[: i + 1]]
    if os.path.exists(source) or not cuts:
        return source, ""
    cut = max((i for i in cuts if os.path.exists(source[:i])), default=cuts[0])
    return source[:cut], source[cut + 1 :]


def _read(sources: Sequence[str], given: dict[str, Any], fallback: dict[str, Any]) -> "Dataset":
    from hwl_torch.datasets import locate, proper_name
    from hwl_torch.io.files.reader import read, read_remembered

    process.imports_are_done()
    paths = [locate(s) if proper_name(s) and not os.path.exists(s) else s for s in sources]
    path = paths[0] if len(paths) == 1 else paths
    return read_remembered(path, given, fallback) if fallback else read(path, **given)


def warn_of_attributes(source: str) -> None:
    warnings.warn(
        f"the real-valued attributes of {source} are ignored here: hwl train and "
        "hwl evaluate --protocol auto use them",
        stacklevel=1,
    )


def names_of(dataset: "Dataset") -> Sequence[Any]:
    return dataset.names or range(len(dataset))
