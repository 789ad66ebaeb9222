"""Finding the copies in some inputs, and writing them less their copies or their leaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, NamedTuple

from hwl_torch.data.batch import packed_of
from hwl_torch.data.dataset import Dataset
from hwl_torch.data.left_out import COORDINATES, LeftOut, merge
from hwl_torch.data.schema import attribute_widths
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io.files.kept import kept_bytes, records_to_keep
from hwl_torch.io.files.writer import write_quietly
from hwl_torch.io.pieces import Contradiction
from hwl_torch.io.prepared import warn_of_ignored_attributes
from hwl_torch.io.streaming.writing import WaitingChunks
from hwl_torch.isomorphism.canonical import canonical_hash
from hwl_torch.isomorphism.copies import Copies, find_copies, items_without_leaks, unique_items
from hwl_torch.isomorphism.streamed import find_copies_in_chunks
from hwl_torch.support.atomic import write_all
from hwl_torch.support.warn import warn


class Cleaned(NamedTuple):
    copies: Copies
    keys: list[str]
    written: dict[str, Any]


@dataclass(frozen=True)
class Cleaning:
    """The job of `hwl classes`, on whole datasets or on their chunks."""

    titles: list[str]
    how: dict[str, Any]  # "exact", "labels" and "device", as `find_copies` takes them
    individualize: int | None
    gives_keys: bool
    path: str | None
    conflicts: str | None  # as in `write_clean`
    keeps_rows: bool

    def on_whole(self, datasets: list[Dataset]) -> Cleaned:
        if any(any(attribute_widths(dataset.hypergraphs)) for dataset in datasets):
            warn_of_ignored_attributes("the input")
        named = dict(zip(self.titles, datasets, strict=True))
        copies = find_copies(named, **self.how, individualize=self.individualize)
        if self.path and self.conflicts is None and self.how["labels"] and copies.doubts:
            raise ValueError(f"{copies.doubts[0]}, so leaks would be missed: see --ignore-labels")
        keys = [key for dataset in datasets for key in self._keys(dataset)]
        return Cleaned(copies, keys, self._write(copies, None))

    def on_chunks(self, chunks: Iterator[tuple[int, Dataset]]) -> Cleaned:
        first = list(islice(chunks, len(self.titles) + 1))
        if len(first) == len(self.titles):
            return self.on_whole([dataset for _, dataset in first])
        keys, waiting = list[str](), WaitingChunks(self.keeps_rows)

        def noted() -> Iterator[tuple[int, Dataset]]:
            for i, chunk in chain((first.pop(0) for _ in range(len(first))), chunks):
                if any(attribute_widths(chunk.hypergraphs)):
                    if self.conflicts is not None:
                        raise Contradiction("the attributes of copies have to be compared")
                    warn_of_ignored_attributes("the input")
                keys.extend(self._keys(chunk))
                if self.path is not None:
                    waiting.add(i, chunk)
                yield i, chunk

        copies = find_copies_in_chunks(
            noted(), self.titles, **self.how, individualize=self.individualize
        )
        return Cleaned(copies, keys, self._write(copies, waiting))

    def _keys(self, dataset: Dataset) -> list[str]:
        if not self.gives_keys:
            return []
        batch = dataset.hypergraphs.without_attributes()
        batch = batch if self.how["labels"] else batch.without_labels()
        return canonical_hash(batch, device=self.how["device"])

    def _write(self, copies: Copies, waiting: WaitingChunks | None) -> dict[str, Any]:
        if self.path is None:
            return {}
        return write_clean(copies, self.conflicts, self.path, self.keeps_rows, waiting)


def write_clean(
    copies: Copies,
    conflicts: str | None,
    path: str,
    keeps_rows: bool,
    waiting: WaitingChunks | None = None,
) -> dict[str, Any]:
    """One item of each class, or with no rule for `conflicts` the last dataset less its leaks.

    It gives how many were "written", and what the file "lacks" of the inputs. Copies that were
    found in chunks need those `waiting`.
    """
    if conflicts is None:
        datasets, items = copies.datasets[-1:], [items_without_leaks(copies)]
        titles = [copies.overlaps[-1]["name"]]
        if not len(items[0]):
            raise ValueError(f"all {len(datasets[0]):,} of {titles[0]} leak, so none is written")
    else:
        datasets, items = copies.datasets, unique_items(copies, conflicts)
        titles = [each["name"] for each in copies.overlaps]
    facts = {"written": sum(map(len, items)), "lacks": []}
    by_input = dict(enumerate(items, len(copies.datasets) - len(items)))
    if keeps_rows and waiting is not None:
        waiting.write_rows(by_input, path)
        return facts
    if keeps_rows:
        records = map(records_to_keep, datasets, titles)
        write_all({path: kept_bytes(list(zip(records, items, strict=True)), path)})
        return facts
    kept = copies.without_leaks() if conflicts is None else copies.unique(conflicts)
    if waiting is None:
        write_quietly(kept, path)
    else:
        waiting.write_table(by_input, kept, path)
    if lacks := list(map(str, _lacking(datasets))):
        advice = "--keep-rows keeps them, for an input with a row or a record for each hypergraph"
        warn(LeftOutWarning(f"{path} lacks {', and '.join(lacks)}: {advice}"))
    return facts | {"lacks": lacks}


def _lacking(datasets: list[Dataset]) -> list[LeftOut]:
    entries = merge(packed_of(dataset.hypergraphs).left_out for dataset in datasets)
    lacking = [entry for entry in entries if entry.names]
    if any(entry.what == COORDINATES for entry in entries):
        lacking.append(LeftOut("the molecules as they were written, such as the smiles column"))
    return lacking
