"""The inputs of a command: from its arguments and flags to a `Reading`."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import click

from hwl_torch.cli import process

if TYPE_CHECKING:
    from hwl_torch.data.attributes import Use
    from hwl_torch.data.dataset import Dataset
    from hwl_torch.data.reading import Reading


@dataclass(frozen=True)
class Inputs:
    flags: dict[str, Any]  # those that were given, by the names that `Reading.of` takes
    reading_for: "Callable[[Mapping[str, Any]], Reading] | None" = None  # of a model or an index

    @property
    def reading(self) -> "Reading":
        from hwl_torch.data.reading import Reading

        return (self.reading_for or Reading.of)(self.flags)

    def changed(self, **flags: Any) -> Self:
        return replace(self, flags=self.flags | flags)

    def without_own_targets(self) -> Self:
        """For a command that uses none. A table of them that was named is still checked."""
        return self if "targets" in self.flags else self.changed(targets=False)

    def read(
        self, *sources: str, attributes: "Use" = "ignore", pick: str | None = None
    ) -> "Dataset":
        from hwl_torch.io.prepared import read_prepared

        paths = _paths(sources)
        path = paths[0] if len(paths) == 1 else paths
        return read_prepared(path, self.reading, attributes, pick, **machine())

    def read_each(self, *sources: str) -> list["Dataset"]:
        from hwl_torch.io.prepared import read_all_prepared

        return read_all_prepared(_paths(sources), self.reading)

    def read_named(self, source: str) -> tuple["Dataset", str]:
        """All of FILE, or for FILE:NAME that one hypergraph. No targets are read."""
        path, name = _file_and_name(source)
        return self.changed(targets=False).read(path, pick=name or None), name

    def read_one(self, source: str) -> "Dataset":
        dataset, _ = self.read_named(source)
        if len(dataset) != 1:
            raise ValueError(
                f"{source} holds {len(dataset)} hypergraphs, not 1: pick one as {source}:NAME, or "
                "see hwl classes"
            )
        return dataset


def machine() -> dict[str, Any]:
    """The command's device and memory budget, if it has them."""
    given = click.get_current_context().params
    return {key: given[key] for key in ("device", "memory_budget") if key in given}


def _paths(sources: tuple[str, ...]) -> list[Any]:
    """The name of one of the paper's datasets stands for its file."""
    from hwl_torch.datasets import locate, proper_name

    process.imports_are_done()
    return [locate(s) if proper_name(s) and not os.path.exists(s) else s for s in sources]


def _file_and_name(source: str) -> tuple[str, str]:
    """Either may hold colons, so the file is the longest start that exists."""
    cuts = [i for i, letter in enumerate(source) if letter == ":" and i]
    cuts = [i for i in cuts if os.path.splitdrive(source)[0] != source[: i + 1]]
    if os.path.exists(source) or not cuts:
        return source, ""
    cut = max((i for i in cuts if os.path.exists(source[:i])), default=cuts[0])
    return source[:cut], source[cut + 1 :]
