"""The last steps from what a reader found to a `Dataset`, for files and frames alike."""

import os
from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from hwl_torch.data.batch import packed_of
from hwl_torch.data.dataset import Dataset
from hwl_torch.data.misreads import Mark, advice_for, find_mark
from hwl_torch.data.reading import Reading
from hwl_torch.data.samples import given_in_arrays
from hwl_torch.exceptions import AmbiguousInputWarning, HWLWarning
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief
from hwl_torch.support.warn import warn

_MAX_WARNINGS = 5
# Each hypergraph's name among all that were read together, and the one in its own file, if any.
RowNames = tuple[Sequence[str], Sequence[str | None]]


def checked(parsed: Parsed, options: Reading, name: str | None, said: list[HWLWarning]) -> Parsed:
    """Add to the warnings that were `said` of an input, if it has the mark of a misread."""
    packed, doubt, mark = packed_of(parsed.hypergraphs), parsed.last_doubt, None
    start = "" if name is None else f"{name}: "
    if parsed.given is not None:
        mark = find_mark(parsed.given, packed)
    elif packed.ids is not None and packed.ids.dtype == object:
        mark = find_mark(given_in_arrays(packed), packed, is_declared=True)
    if mark is not None and not _is_settled(mark, options):
        place = start if parsed.place_of is None else f"{parsed.place_of(mark.example)}: "
        is_told = any(f" {brief(mark.example)} is" in str(warning) for warning in said)
        doubt = None if is_told else place + advice_for(mark, parsed.format)
    if doubt is not None:
        said.append(AmbiguousInputWarning(doubt))
    if options.directed and packed.structure.members.data is None and parsed.hypergraphs.num_edges:
        message = "directed=True (--directed) is for tables and lists of pairs, and changes nothing"
        said.append(AmbiguousInputWarning(f"{start}{message} here"))
    return _merged(parsed._replace(given=None, place_of=None), options)


def _is_settled(mark: Mark, options: Reading) -> bool:
    if mark.kind == "names":  # a format says nothing about those, unless it takes every token
        return options.edge_names is False or options.format == "edgelist"
    return options.format is not None or (mark.kind == "padding" and options.missing == "")


def _merged(parsed: Parsed, options: Reading) -> Parsed:
    wanted = options.merge_duplicates
    if not (parsed.format == "hic" if wanted is None else wanted):
        return parsed
    batch = parsed.hypergraphs.merge_duplicates()
    return parsed._replace(
        hypergraphs=batch, num_merged=parsed.hypergraphs.num_edges - batch.num_edges
    )


def names_alone(parsed: Parsed) -> RowNames:
    return parsed.names or list(map(str, range(len(parsed.hypergraphs)))), ()


def finish(
    parts: list[Parsed], names: RowNames, options: Reading, warnings: list[HWLWarning]
) -> list[Dataset]:
    """A table of targets or of weights speaks for all the `parts`, by their `names`."""
    if options.has_target_table or options.sample_weight is not None:
        parts = _with_side_tables(parts, names, options, warnings)
    column = options.columns.get("sample_weight")
    is_absent = all(part.sample_weight is None for part in parts)
    if column is not None and "sample_weight" not in options.optional and is_absent:
        raise ValueError(
            f"sample_weight (--sample-weight) is {brief(column)}, which is no file, and no column "
            "of the hypergraphs or of their targets"
        )
    give_warnings(warnings)
    return [part.dataset(options) for part in parts]


def give_warnings(warnings: list[HWLWarning]) -> None:
    distinct = list({(type(each), str(each)): each for each in warnings}.values())
    for warning in distinct[:_MAX_WARNINGS]:
        warn(warning)
    for kind, count in Counter(map(type, distinct[_MAX_WARNINGS:])).items():
        warn(kind(f"there are {count:,} more warnings"))


def _with_side_tables(
    parts: list[Parsed], row_names: RowNames, options: Reading, warnings: list[HWLWarning]
) -> list[Parsed]:
    from hwl_torch.io.files.targets import side_table
    from hwl_torch.io.tables.header import plain, weight_column
    from hwl_torch.io.tables.joining import Names, join_targets, join_weights

    names, tables = Names(*row_names), {}
    found: dict[str, Any] = {}
    is_one_table = _is_same(options.targets, options.sample_weight)
    if options.has_target_table:
        tables["targets"] = table = side_table(options.targets, names, options)
        found["targets"] = join_targets(table, names, options)
        has_weights = weight_column(options, list(map(plain, table.header))) is not None
        if is_one_table or (has_weights and options.sample_weight is None):
            found["sample_weight"] = join_weights(table, names, options, has_targets=True)
    if options.sample_weight is not None and not is_one_table:
        tables["weights"] = table = side_table(options.sample_weight, names, options)
        found["sample_weight"] = join_weights(table, names, options, has_targets=False)
    notes = [n for k, t in tables.items() for n in (f"took the {k} from {t.name}", *t.notes)]
    left_out = tuple(entry for table in tables.values() for entry in table.left_out)
    warnings += [warning for table in tables.values() for warning in table.warnings]
    bounds = pairwise(accumulate((len(part.hypergraphs) for part in parts), initial=0))
    return [
        part._replace(
            notes=[*part.notes, *notes],
            left_out=part.left_out + left_out,
            **{k: v[start:stop] for k, v in found.items()},
        )
        for part, (start, stop) in zip(parts, bounds, strict=True)
    ]


def _is_same(table: object, other: object) -> bool:
    if isinstance(table, str | os.PathLike) and isinstance(other, str | os.PathLike):
        return os.path.realpath(table) == os.path.realpath(other)
    return table is other
