"""Which kind of JSON a file holds: one document, or one on each line."""

import re
from contextlib import suppress
from typing import Any

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.kept import kept_entries, kept_lines
from hwl_torch.io.files.readers import hif, json_records, plain_json
from hwl_torch.io.files.readers.hyperedges import read_list
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.tokens import filled_lines
from hwl_torch.io.json_text import parse_json
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.collector import collector_paused

_START = re.compile(r'\s*+(\{\s*+(\}|"[^"\n]*+"\s*+:)|\[\s*+[\[{\]])')
# A whole flat collection on the first line, with more below, is a list of printed hyperedges.
_FLAT_LINE = re.compile(r"\s*+(\[[^\[\]{}\n]*+\]|\{\s*+\})[^\S\n]*+\n\s*+\S")
_NESTED = re.compile(r"^\s*+\[\s*+\[", re.M)


def _is_list(head: str) -> bool:
    return _FLAT_LINE.match(head) is not None and not _NESTED.search(head)


def looks_like_json(source: Source, options: Reading) -> bool:
    return _START.match(source.head) is not None and not _is_list(source.head)


def looks_like_lines(source: Source, options: Reading) -> bool:
    first, _, rest = source.head.lstrip().partition("\n")
    with suppress(ValueError):
        if rest.strip() and looks_like_json(source, options):
            return parse_json(first) is not None
    return False


@collector_paused()  # until the document is gone
def read_hif_file(source: Source, options: Reading) -> Parsed:
    return hif.read_hif(source, source.json(), options)


@collector_paused()
def read_json(source: Source, options: Reading) -> Parsed:
    if (options.format is None and _is_list(source.head)) or looks_like_lines(source, options):
        return read_lines(source, options)
    document = source.json()
    plain_json.refuse_other_json(document)
    json_records.refuse_smiles(document)
    if plain_json.is_hypergraphx(document):
        return plain_json.read_hypergraphx(source, document, options)
    if (records := json_records.records_in(document, options)) is not None:
        kept = None if records[0][0] is document else kept_entries(source, options)
        return json_records.Records(source, *records, options, kept).read()
    if hif.is_hif(document):
        return hif.read_hif(source, document, options)._replace(format="hif")
    if options.names_columns:
        raise ValueError("only records of JSON have columns to name")
    return plain_json.read_plain_json(source, document, options)


@collector_paused()
def read_lines(source: Source, options: Reading) -> Parsed:
    if _is_list(source.head + "\n."):
        return read_list(source, options)
    if re.match(r"\s*+[\[{]\s*?\n", source.head):  # one document, whatever its suffix
        return read_json(source, options)
    lines, numbers = filled_lines(source.text())
    if not lines:
        raise source.error("the file is empty")
    records: list[Any] = []
    try:
        records.extend(map(parse_json, lines))
    except ValueError as error:
        raise source.error(str(error), numbers[len(records)]) from None
    json_records.refuse_smiles(records)
    places = [f"line {source.line(number)}" for number in numbers.tolist()]
    kept = kept_lines(source, options, numbers, numbers)
    parsed = json_records.Records(source, records, places, None, options, kept).read()
    return parsed._replace(format="jsonl")
