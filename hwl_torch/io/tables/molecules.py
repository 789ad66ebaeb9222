"""A table with a molecule in each row."""

from collections import Counter
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.left_out import counted
from hwl_torch.data.smiles import REACTIONS, chemistry_in
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io import molecules
from hwl_torch.io.chemistry.collecting import Molecules
from hwl_torch.io.parsed import SKIPPED, Parsed
from hwl_torch.io.pieces import Pieces, current
from hwl_torch.io.tables.cells import Cells
from hwl_torch.io.tables.column import Column
from hwl_torch.io.tables.header import Layout
from hwl_torch.io.tables.reals import weights
from hwl_torch.io.tables.targets import target_rows
from hwl_torch.support.checks import brief
from hwl_torch.support.warn import warn, warn_of_totals


def parse_molecules(cells: Cells, layout: Layout, are_blocks: bool = False) -> Parsed:
    """The "smiles" column may hold mol blocks instead."""
    table, options, at = cells.table, cells.options, layout.positions
    if options.names("edge") or options.names("vertex") not in ([], [molecules.FLAT]):
        message = "molecules have labels of their own; vertex_label='element' leaves stereo out"
        raise table.error(None, message)
    column = cells.column(at["smiles"])[0]
    texts = [*map(str, column.objects()), ""]
    texts = [texts[code] if are_blocks else texts[code].strip() for code in column.codes.tolist()]
    if not are_blocks and chemistry_in(texts) == "reactions":
        raise table.error(None, f"it holds {REACTIONS}")
    pieces, is_kept = current(), np.ones(len(texts), bool)
    if pieces is not None and pieces.skips_chemistry:
        batch = HypergraphBatch.from_list([[]] * len(texts))
    else:
        batch = _converted(cells, texts, are_blocks, is_kept)
    if not are_blocks:
        table.left_out += counted("CXSMILES extensions' other fields", sum("|" in t for t in texts))
    rows = np.flatnonzero(is_kept)
    given = cells.ids("hypergraph", at["hypergraph"]) if "hypergraph" in at else None
    names = _names(given, rows.tolist(), None if are_blocks else texts, pieces)
    if pieces is not None:
        pieces.rows_before += len(texts)
    has_targets = "target" in at and options.reads_own_targets
    targets = _targets(cells, layout.targets, rows) if has_targets else None
    at_weight = layout.sample_weight
    return table.parsed(batch, targets, names)._replace(
        sample_weight=None if at_weight is None else weights(cells, at_weight)[rows],
        named=layout.named,
        rows=None if is_kept.all() else rows,
        records=table.kept(options, np.where(is_kept, is_kept.cumsum() - 1, SKIPPED)),
    )


def _converted(
    cells: Cells, texts: list[str], are_blocks: bool, is_kept: np.ndarray
) -> HypergraphBatch:
    """It clears `is_kept` for those that are skipped."""
    table, options, first = cells.table, cells.options, None
    parts: list[Molecules] = []
    stereo = options.label("vertex") is None
    with closing(molecules.read_in_chunks(texts, are_blocks, stereo)) as chunks:
        for part, reasons in chunks:
            for i, reason in reasons.items():
                row = len(parts) * molecules.AT_ONCE + i
                what = "this molecule" if are_blocks else f"the SMILES {brief(texts[row])}"
                message = f"RDKit rejects {what} ({reason:.150})"
                if not options.skip_invalid:
                    advice = "correct it, or skip such rows with skip_invalid=True (--skip-invalid)"
                    raise table.error(row, f"{message}: {advice}")
                is_kept[row] = False
                first = first or partial(_skipped, table.place(row), message)
            parts.append(part)
    counts = {"skipped": int(np.count_nonzero(~is_kept)), "all": len(texts)}
    table.left_out += counted("rows that RDKit rejects", counts["skipped"])
    if current() is not None:  # the other pieces add to the counts
        warn_of_totals(table.name, counts, (lambda total: warn(first(total))) if first else None)
    elif first:
        table.warnings.append(first(counts))
    return molecules.from_molecules(parts, stereo)


def _skipped(place: str, why: str, counts: Any) -> LeftOutWarning:
    skipped = "skipped {skipped:,} of {all:,} molecules".format(**counts)
    return LeftOutWarning(f"{place}: {skipped}, the first because {why}")


def _names(
    given: Column | None, rows: list[int], smiles: list[str] | None, pieces: Pieces | None
) -> list[str]:
    """A molecule with no name goes by its SMILES or its place. Repeats get #2, #3 and so on."""
    first = 0 if pieces is None else pieces.rows_before
    names = [smiles[row] if smiles else str(first + row) for row in rows]
    if given is not None:
        own = given.by_row(str)
        names = [own[row] or name for row, name in zip(rows, names, strict=True)]
    seen = Counter[str]()
    if pieces is not None:
        here = Counter(names)
        before = pieces.seen.add(list(here), list(here.values()))
        seen.update(dict(zip(here, before.tolist(), strict=True)))
    for i, name in enumerate(names):
        seen[name] += 1
        names[i] = name if seen[name] == 1 else f"{name} #{seen[name]}"
    return names


def _targets(cells: Cells, positions: list[int], rows: np.ndarray) -> list[Any] | None:
    owner = np.full(len(cells.table.column(positions[0])), -1)
    owner[rows] = np.arange(len(rows))
    return target_rows(cells.table, positions, lambda at: cells.targets(at, owner).take(rows))
