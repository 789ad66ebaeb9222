"""A table of targets or of weights: which row belongs to which hypergraph."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from hwl_torch.data.left_out import counted, named
from hwl_torch.data.reading import Reading
from hwl_torch.exceptions import LeftOutWarning, MissingValueWarning
from hwl_torch.io.coding import first_rows
from hwl_torch.io.tables.cells import Cells
from hwl_torch.io.tables.column import Column, Table
from hwl_torch.io.tables.header import plain, target_names, wanted_columns, weight_column
from hwl_torch.io.tables.reals import weights
from hwl_torch.io.tables.targets import target_rows
from hwl_torch.io.values import as_label
from hwl_torch.support.checks import brief, first_true, listed

NAME_COLUMNS = (
    "name", "file", "filename", "file_name", "hypergraph", "graph", "graph_id", "id", "path",
)  # fmt: skip
TARGET_COLUMNS = ("target", "class", "label", "y")
WEIGHT_COLUMNS = ("sample_weight", "weight", "weights")
_PICK_NAMES = "pick one as the 'name' in columns= (--column)"


class Names:
    """A row may give a hypergraph's name whole, or without its folder or suffix.

    Where several files were read, the name that it has in its own file serves too.
    """

    def __init__(self, names: Sequence[str], in_own_file: Sequence[str | None] = ()) -> None:
        self.names = names
        whole = [unicodedata.normalize("NFC", name) for name in names]
        forms = [(form, i) for i, name in enumerate(whole) for form in _short_forms(name)]
        forms += [(unicodedata.normalize("NFC", n), i) for i, n in enumerate(in_own_file) if n]
        forms = list(dict.fromkeys(forms))
        counts = Counter(form for form, _ in forms)
        self._items = {form: i for form, i in forms if counts[form] == 1}
        self._items |= {name: i for i, name in enumerate(whole)}

    def find(self, cell: Any) -> int:
        text = str(cell).strip().replace("\\", "/")
        for form in (str(cell), text):
            if form in self._items:
                return self._items[form]
        return self._items.get(str(as_label(text)), -1)

    def of_rows(self, column: Column) -> np.ndarray:
        return column.spread(np.fromiter(map(self.find, column.objects()), np.int64), -1)

    def rows_in(self, table: Table, at: int) -> np.ndarray | None:
        """The first row of each hypergraph, if this column names them all."""
        with suppress(ValueError):  # a column that is not valid is not the one
            if len((column := table.column(at)).values) >= len(self.names):
                rows = first_rows(self.of_rows(column), len(self.names))
                return rows if (rows >= 0).all() else None
        return None


def _short_forms(name: str) -> set[str]:
    if "." not in name and "/" not in name:
        return set()
    base = name.rpartition("/")[2]
    return {base, *(re.sub(r"(\.\w+)?(\.(gz|bz2|xz))?$", "", t, count=1) for t in (name, base))}


def _match_rows(
    table: Table, at_name: int, names: Names, what: str
) -> tuple[np.ndarray, np.ndarray]:
    """The hypergraph of each row, and the first row of each hypergraph. -1 stands for none."""
    keys = table.column(at_name)
    item = names.of_rows(keys)
    table.left_out += counted(f"rows of {table.name}", np.count_nonzero(item < 0))
    first, spare = first_rows(item, len(names.names)), np.flatnonzero(item < 0)
    if len(absent := np.flatnonzero(first < 0)):
        message = f"it has no row for {brief(names.names[absent[0]])}"
        if len(spare) or len(absent) == len(first):  # more likely misnamed than left out
            raise table.error(None, message)
        message += f": {len(absent):,} hypergraphs are left without a {what}"
        table.warn(None, message, MissingValueWarning)
    if len(spare):
        example = brief(keys.cell(spare[0]) or "")
        message = f"{len(spare):,} rows name no hypergraph, such as {example}"
        table.warn(None, message, LeftOutWarning)
    return item, first


def _list_unread(table: Table, used: set[Any]) -> None:
    unread = (name for at, name in enumerate(table.header) if name != "" and at not in used)
    table.left_out += named(f"columns of {table.name}", unread)


def _refuse_second_value(table: Table, at_name: int, differs: np.ndarray, what: str) -> None:
    if (row := first_true(differs)) is not None:
        name = brief(table.column(at_name).cell(row))
        raise table.error(row, f"{name} has another {what} here than above")


def join_weights(table: Table, names: Names, options: Reading, has_targets: bool) -> np.ndarray:
    """The weight of each hypergraph. `has_targets` says that the targets are in this table too."""
    header = list(map(plain, table.header))
    at_weight = _weight_position(options, header)
    if has_targets:
        at_name, taken = _choose_columns(table, names, options)
    else:
        at_name, taken = _name_column(table, names, options, {at_weight})[0], []
    if at_weight is None:
        rest = _candidates(header, {at_name, *taken})
        if len(rest) != 1:
            found = brief(table.header)
            message = f"it needs a column 'weight', or just one beside the names; found {found}"
            raise table.error(None, f"{message}: pick one with --column sample_weight=NAME")
        at_weight = rest[0]
        if header[at_weight] in TARGET_COLUMNS:
            name = brief(table.header[at_weight])
            table.warn(None, f"the column {name} is read as the weights: call it 'weight' if it is")
    item, first = _match_rows(table, at_name, names, "weight")
    if not has_targets:
        _list_unread(table, {at_name, at_weight})
    values = weights(Cells(replace(table, delimiter=table.delimiter or ","), options), at_weight)
    same = np.isclose(values, values[first][item], 0, 0, equal_nan=True)
    _refuse_second_value(table, at_name, (item >= 0) & ~same, "weight")
    return np.append(values, np.nan)[first]


def _weight_position(options: Reading, header: list[str]) -> int | None:
    """That of the named column. Only a table that is given for its weights needs no name."""
    named = weight_column(options, header)
    if named is not None or options.sample_weight is None:
        return named
    return _position(header, *WEIGHT_COLUMNS)


def join_targets(table: Table, names: Names, options: Reading) -> list[Any]:
    """The targets of each hypergraph."""
    at_name, positions = _choose_columns(table, names, options)
    item, first = _match_rows(table, at_name, names, "target")
    header = list(map(plain, table.header))
    _list_unread(table, {at_name, *positions, _weight_position(options, header)})

    def of_hypergraphs(at: int) -> Column:
        used = table.column(at)
        if not used.is_numeric and not any(isinstance(v, list | tuple) for v in used.objects()):
            used = Column.of_texts(list(map(str, used.objects())), strip=True).take(used.codes)
        as_text = replace(table, column=lambda _: used, delimiter=table.delimiter or ",")
        column = Cells(as_text, options).targets(at, item)
        differs = (item >= 0) & (column.codes != column.codes[first][item])
        _refuse_second_value(table, at_name, differs, "target")
        return column.take(first)

    if (rows := target_rows(table, positions, of_hypergraphs)) is None:
        raise table.error(None, f"the column {brief(table.header[positions[0]])} has no target")
    return rows


def _position(header: list[str], *choices: Any) -> int | None:
    found = (plain(choice) for choice in choices if choice is not None)
    return next((header.index(name) for name in found if name in header), None)


def _titles(table: Table, positions: Sequence[int]) -> str:
    return brief([table.header[at] for at in positions])


def _candidates(header: list[str], taken: set[Any]) -> list[int]:
    """Among columns with names, one without is an index."""
    return [at for at, name in enumerate(header) if (name or len(header) <= 2) and at not in taken]


def _require(table: Table, *asked: Any) -> None:
    for name in asked:
        if name is not None and plain(name) not in map(plain, table.header):
            message = f"there is no column {brief(name)}; found {listed(table.header)}"
            raise table.error(None, message)


def _name_column(
    table: Table, names: Names, options: Reading, taken: set[Any]
) -> tuple[int, list[int]]:
    """The column of names, and any others that would match rows and hypergraphs otherwise."""
    header, key = list(map(plain, table.header)), options.columns.get("name")
    _require(table, key)
    if (chosen := _position(header, key, options.columns.get("hypergraph"))) is not None:
        return chosen, []
    rows_in: Any = cache(lambda at: names.rows_in(table, at))
    others, at_name = _candidates(header, taken), _position(header, *NAME_COLUMNS)
    rivals = [at for at in others if at != at_name and rows_in(at) is not None]
    if at_name is None or (rivals and rows_in(at_name) is None):
        if len(rivals) > 1 and len(header) > 2:
            message = f"the columns {_titles(table, rivals)} could each name the hypergraphs"
            raise table.error(None, f"{message}: {_PICK_NAMES}")
        at_name = (rivals or others or [0])[0]
    return at_name, [at for at in rivals if not np.array_equal(rows_in(at), rows_in(at_name))]


def _choose_columns(table: Table, names: Names, options: Reading) -> tuple[int, list[int]]:
    """The column of names, and those of targets."""
    header = list(map(plain, table.header))
    target, *more = target_names(wanted_columns(options), header) or [None]
    if more:
        _require(table, target, *more)
    further = [header.index(plain(name)) for name in more]
    at_target = _position(header, target, *TARGET_COLUMNS)
    taken = {at_target, *further, _weight_position(options, header)}
    at_name, rivals = _name_column(table, names, options, taken)
    if at_target is None:
        rest = _candidates(header, {*taken, at_name})
        if not rest:
            message = "a table of targets needs a column of names, and one of targets"
            raise table.error(None, message)
        if len(rest) > 1:
            message = f"the columns {_titles(table, rest)} could each hold the targets"
            advice = "pick one as the 'target' in columns= (--column target=NAME)"
            raise table.error(None, f"{message}: {advice}")
        at_target = rest[0]
    if target is not None and plain(target) not in header and "target" not in options.optional:
        message = f"there is no column {brief(target)}, so {_titles(table, [at_target])} is read"
        table.warn(None, message)
    if rivals := [at for at in rivals if at != at_target]:
        both = f"the columns {_titles(table, [at_name, rivals[0]])} could each name the hypergraphs"
        table.warn(None, f"{both}, and the first is read: {_PICK_NAMES}")
    return at_name, [at_target, *further]
