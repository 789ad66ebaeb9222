"""Files of molecules, read as tables: SDF, or a SMILES, a name and further fields a line."""

import re
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from typing import Any

from hwl_torch.data.left_out import COLUMNS, named
from hwl_torch.data.reading import Reading
from hwl_torch.io.files.kept import kept_lines
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.tokens import filled_lines
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.pieces import HEADER_LINES, decided, needs_whole
from hwl_torch.io.tables.header import layout_of, plain, wanted_columns
from hwl_torch.io.values import MISSING_WORDS, NUMBER

_TABS = "separate the fields by tabs, and give every line the same ones"
_SMILES_LINE = re.compile(r"(\S++(?: \|[^|]*+\|)?)[ ]*+\t?(.*)")  # an extension stands in bars
_PROPERTY = re.compile(r"^>[^<\n]*+<([^>\n]*+)>.*\n((?:.*\S.*\n?)*+)", re.M)


def looks_like_sdf(source: Source, options: Reading) -> bool:
    return re.match(r"(?:.*\n){3}[ \d]{6}.*V[23]000", source.head) is not None


def read_smiles(source: Source, options: Reading) -> Parsed:
    first = source.opening.partition("\n")[0].split()
    has_header = "smiles" in map(plain, first)
    fits = layout_of(",".join(first).split(","), wanted_columns(options)) == ("smiles",)
    if (has_header and len(first) > 2) or (fits and (not has_header or options.names_columns)):
        from hwl_torch.io.files.readers.delimited import read_table

        return read_table(source, options)
    lines, numbers = filled_lines(source.content(r"(?m)^[^\S\n]*+#.*", "comment lines"))
    decided(HEADER_LINES, int(numbers[0]) if has_header else 0)
    lines, numbers = lines[int(has_header) :], numbers[int(has_header) :]
    cells: list[Any] = list(map(_SMILES_LINE.match, lines))
    asked = set(map(plain, options.column_names))
    fields = _further_fields([cell[2].strip(" ") for cell in cells], asked)
    titles = [f"field_{i + 2}" for i in range(len(fields))]
    if has_header and len(first) == 2 and plain(first[1]) in {*asked, "target"}:
        titles[0] = first[1]
    elif "field_2" not in asked and not _are_real_values(fields[0]):
        titles[0] = "name"
    decided("what follows the SMILES", titles, _TABS)
    columns = {"smiles": [cell[1] for cell in cells], **dict(zip(titles, fields, strict=True))}
    return _as_table(source, columns, numbers, numbers, options, is_sdf=False)


def _further_fields(rests: list[str], asked: set[str]) -> list[list[str]]:
    """The columns after the SMILES. Tabs separate them, and else a name may have spaces."""
    if decided("what separates the fields", any("\t" in rest for rest in rests), _TABS):
        rows = [list(map(str.strip, rest.split("\t"))) for rest in rests]
        return list(map(list, zip_longest(*rows, fillvalue="")))
    rows = [rest.split() for rest in rests]
    numbers: list[list[str]] = []
    while rows and all(len(row) > 1 and _is_value(row[-1]) for row in rows):
        numbers.insert(0, [row.pop() for row in rows])
    names = [" ".join(row) for row in rows]
    decided("how many numbers end a line", len(numbers), _TABS)
    # In "compound 1" and "compound 2", the numbers are what tells the names apart.
    if numbers and (len(set(names)) == len(names) > 1 or any(map(_are_real_values, numbers))):
        if not any(map(_are_real_values, numbers)):
            needs_whole("only its whole tells whether the numbers belong to the names")
        return [names, *numbers]
    if any(re.fullmatch(r"field_([3-9]|\d\d+)", name) for name in asked):
        return list(map(list, zip_longest(*map(str.split, rests), fillvalue=""))) or [rests]
    return [rests]


def _is_value(token: str) -> bool:
    return token in MISSING_WORDS or NUMBER.fullmatch(token) is not None


def _are_real_values(cells: list[str]) -> bool:
    return all(_is_value(cell) for cell in cells if cell) and any("." in cell for cell in cells)


def read_sdf(source: Source, options: Reading) -> Parsed:
    """A record's properties are columns, so that one can be named as the target."""
    blocks, numbers, ends, line = [], [], [], 1
    properties: list[dict[str, str]] = []
    for record in re.split(r"(?m)^\$\$\$\$.*\n?", source.typed_text()):
        if record.strip():
            block, end, rest = record.partition("\nM  END")
            blocks.append(f"{block}{end}\n")
            numbers.append(line)
            ends.append(line + record.count("\n"))
            properties.append({name: text.strip() for name, text in _PROPERTY.findall(rest)})
        line += record.count("\n") + 1
    columns = {"smiles": blocks, "name": [block.partition("\n")[0].strip() for block in blocks]}
    asked = set(map(plain, options.column_names))
    for name in dict.fromkeys(name for record in properties for name in record):
        cells = [record.get(name, "") for record in properties]
        if plain(name) == "name" and "name" in asked:
            columns["name"] = cells
        elif plain(name) in map(plain, columns):
            source.left_out += named(COLUMNS, [name])
        else:
            columns[name] = cells
    return _as_table(source, columns, numbers, ends, options, is_sdf=True)


def _as_table(
    source: Source, columns: dict[str, Any], lines: Any, ends: Any, options: Reading, is_sdf: bool
) -> Parsed:
    from hwl_torch.io.tables.cells import Cells
    from hwl_torch.io.tables.column import Column, Table
    from hwl_torch.io.tables.header import locate
    from hwl_torch.io.tables.molecules import parse_molecules

    if not len(lines):
        raise source.error("the file is empty")
    # A model remembers the columns of its table, and here the molecules and names have none.
    ours = {
        what: name
        for what, name in options.columns.items()
        if what in ("target", "sample_weight")
        or (what == "hypergraph" and plain(name) in map(plain, columns))
    }
    options, coded = replace(options, columns=ours), list(map(Column.of_texts, columns.values()))
    table = Table(list(columns), coded.__getitem__, lambda i: source.at(lines[i]), ",", source.name)
    table.warnings = source.warnings
    table.records = partial(kept_lines, source, options, lines, ends)
    layout = locate(table.header, options)
    decided("which properties are read", layout.describe(table.header))
    table.left_out = named(COLUMNS, (table.header[at] for at in layout.unread(table.header)))
    return parse_molecules(Cells(table, options), layout, is_sdf)._replace(format=None)
