"""Writing a dataset less its copies or its leaks."""

from typing import Any

from hwl_torch.data.batch import packed_of
from hwl_torch.data.dataset import Dataset
from hwl_torch.data.left_out import COORDINATES, LeftOut, merge
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io.files.kept import kept_bytes, records_to_keep
from hwl_torch.io.files.writer import write_quietly
from hwl_torch.isomorphism.copies import Copies, items_without_leaks, unique_items
from hwl_torch.support.atomic import write_all
from hwl_torch.support.warn import warn


def write_clean(
    copies: Copies, conflicts: str | None, path: str, keeps_rows: bool
) -> dict[str, Any]:
    """One item of each class, or with no rule for `conflicts` the last dataset less its leaks.

    It gives how many were "written", and what the file "lacks" of the inputs.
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
    if keeps_rows:
        records = map(records_to_keep, datasets, titles)
        write_all({path: kept_bytes(list(zip(records, items, strict=True)), path)})
        return facts
    write_quietly(copies.without_leaks() if conflicts is None else copies.unique(conflicts), path)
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
