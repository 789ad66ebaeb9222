"""The inputs of a command: from its arguments and flags to a `Reading`."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self, TypeVar

import click

from hwl_torch.cli import process

if TYPE_CHECKING:
    from hwl_torch.data.attributes import Use
    from hwl_torch.data.dataset import Dataset
    from hwl_torch.data.reading import Reading

T = TypeVar("T")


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

    def read(self, *sources: str, attributes: "Use" = "ignore") -> "Dataset":
        return self.read_each(sources, attributes=attributes)[0]

    def read_each(
        self, *groups: Sequence[str], attributes: "Use" = "ignore", **more: Any
    ) -> list["Dataset"]:
        """A dataset for each group of sources. `more` is for `read_all_prepared`."""
        from hwl_torch.io.prepared import read_all_prepared

        return read_all_prepared(_inputs(groups), self.reading, attributes, **more, **machine())

    def in_chunks(
        self,
        job: Callable[[Any], T],
        *groups: Sequence[str],
        attributes: "Use" = "ignore",
        **more: Any,
    ) -> T:
        """What the job gives for their chunks. `more` is for `run_on_chunks`."""
        from hwl_torch.io.streaming.chunks import run_on_chunks

        return run_on_chunks(job, _inputs(groups), self.reading, attributes, **more, **machine())

    def read_named(self, *sources: str) -> tuple[list["Dataset"], list[str]]:
        """All of each FILE, or for FILE:NAME that one item, without targets; and the names."""
        paths, names = zip(*map(file_and_name, sources), strict=True)
        return self.changed(targets=False).read_each(*zip(paths), picks=names), list(names)

    def read_singles(self, *sources: str) -> list["Dataset"]:
        datasets, _ = self.read_named(*sources)
        for source, dataset in zip(sources, datasets, strict=True):
            if len(dataset) != 1:
                raise ValueError(
                    f"{source} holds {len(dataset)} hypergraphs, not 1: pick one as {source}:NAME, "
                    "or see hwl classes"
                )
        return datasets


def machine() -> dict[str, Any]:
    """The command's device and memory budget, if it has them."""
    given = click.get_current_context().params
    return {key: given[key] for key in ("device", "memory_budget") if key in given}


def named_chunks(chunks: "Iterable[tuple[int, Dataset]]") -> "Iterator[Dataset]":
    """Those with no names get their positions in the whole input."""
    done = 0
    for _, chunk in chunks:
        names: Any = chunk.names or range(done, done + len(chunk))
        yield replace(chunk, names=tuple(names))
        done += len(chunk)


def _inputs(groups: Iterable[Sequence[str]]) -> list[Any]:
    return [paths[0] if len(paths) == 1 else paths for paths in map(_paths, groups)]


def _paths(sources: Sequence[str]) -> list[Any]:
    """The name of one of the paper's datasets stands for its file."""
    from hwl_torch.datasets import locate, proper_name

    process.imports_are_done()
    return [locate(s) if proper_name(s) and not os.path.exists(s) else s for s in sources]


def file_and_name(source: str) -> tuple[str, str]:
    """Either may hold colons, so the file is the longest start that exists."""
    cuts = [i for i, letter in enumerate(source) if letter == ":" and i]
    cuts = [i for i in cuts if os.path.splitdrive(source)[0] != source[: i + 1]]
    if os.path.exists(source) or not cuts:
        return source, ""
    cut = max((i for i in cuts if os.path.exists(source[:i])), default=cuts[0])
    return source[:cut], source[cut + 1 :]
