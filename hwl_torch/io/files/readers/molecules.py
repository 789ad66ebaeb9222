"""Files of molecules: a SMILES and a name a line, or SDF. Each is read as a table."""

import re
from dataclasses import replace
from typing import Any

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.tokens import filled_lines
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.tables.header import layout_of, plain, wanted_columns

_SMILES_LINE = re.compile(r"(\S++(?: \|[^|]*+\|)?)\s*+([^\t]*+)")  # an extension stands in bars
_PROPERTY = re.compile(r"^>[^<\n]*+<([^>\n]*+)>.*\n((?:.*\S.*\n?)*+)", re.M)


def looks_like_sdf(source: Source, options: Reading) -> bool:
    return re.match(r"(?:.*\n){3}[ \d]{6}.*V[23]000", source.head) is not None


def read_smiles(source: Source, options: Reading) -> Parsed:
    first = source.opening.partition("\n")[0].split()
    has_header = "smiles" in map(plain, first)
    if (has_header and len(first) > 2) or (
        layout_of(",".join(first).split(","), wanted_columns(options)) == ("smiles",)
        and (not has_header or options.names_columns)
    ):
        from hwl_torch.io.files.readers.delimited import read_table

        return read_table(source, options)
    lines, numbers = filled_lines(source.typed_text())
    kept = [i for i, line in enumerate(lines) if line[0] != "#"][has_header:]
    cells: list[Any] = [_SMILES_LINE.match(lines[i]) for i in kept]
    columns = {"smiles": [cell[1] for cell in cells], "name": [cell[2].strip() for cell in cells]}
    return _as_table(source, columns, numbers[kept].tolist(), options, are_blocks=False)


def read_sdf(source: Source, options: Reading) -> Parsed:
    """A record's properties are columns, so that one can be named as the target."""
    blocks, numbers, line = [], [], 1
    properties: list[dict[str, str]] = []
    for record in re.split(r"(?m)^\$\$\$\$.*\n?", source.typed_text()):
        if record.strip():
            block, end, rest = record.partition("\nM  END")
            blocks.append(f"{block}{end}\n")
            numbers.append(line)
            properties.append({name: text.strip() for name, text in _PROPERTY.findall(rest)})
        line += record.count("\n") + 1
    columns = {"smiles": blocks, "name": [block.partition("\n")[0].strip() for block in blocks]}
    asked = {*map(plain, options.column_names), "target"}
    for name in dict.fromkeys(name for record in properties for name in record):
        if plain(name) in asked - {"smiles"}:
            columns[plain(name)] = [record.get(name, "") for record in properties]
    return _as_table(source, columns, numbers, options, are_blocks=True)


def _as_table(
    source: Source,
    columns: dict[str, list[str]],
    lines: list[int],
    options: Reading,
    are_blocks: bool,
) -> Parsed:
    from hwl_torch.io.tables.cells import Cells
    from hwl_torch.io.tables.column import Column, Table
    from hwl_torch.io.tables.header import locate
    from hwl_torch.io.tables.molecules import parse_molecules

    if not lines:
        raise source.error("the file is empty")
    # A model remembers the columns of its table, and here the molecules and names have none.
    named = {
        what: name
        for what, name in options.columns.items()
        if what in ("target", "sample_weight") or (what == "hypergraph" and plain(name) in columns)
    }
    options, coded = replace(options, columns=named), list(map(Column.of_texts, columns.values()))
    table = Table(
        list(columns),
        coded.__getitem__,
        lambda row: f"{source.name}, line {lines[row]}",
        ",",
        source.name,
        warnings=source.warnings,
    )
    parsed = parse_molecules(Cells(table, options), locate(table.header, options), are_blocks)
    return parsed._replace(format=None)
