"""The rows or records of an input as they were, so that some of them can be written again."""

import codecs
import io
import json
import os
import re
from collections.abc import Callable, Collection, Sequence
from itertools import compress
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from hwl_torch.data.dataset import Dataset, records_of
from hwl_torch.data.reading import Reading
from hwl_torch.io.files.source import COMPRESSIONS, Source
from hwl_torch.io.parsed import STAYS
from hwl_torch.support.extras import require

_APART = "clean them one at a time"
# A workbook writes these as _x0001_, and so too the first character of a text that looks like that.
_NOT_FOR_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def _is_kept(owner: np.ndarray, items: np.ndarray) -> np.ndarray:
    return (owner == STAYS) | np.isin(owner, items)


class Lines(NamedTuple):
    suffix: str
    lines: list[bytes]
    owner: np.ndarray  # of each line
    codec: str  # in which line ends and digits are written
    has_count: bool = False  # it begins with the number of its items

    def write(self, parts: Sequence[tuple["Lines", np.ndarray]]) -> bytes:
        first, chunks = self._first_item(), list[bytes]()
        last = len(self.lines) - int((self.owner[::-1] != STAYS).argmax())
        for part, items in parts:
            if part.codec != self.codec or not (part._head() == self._head() or self.has_count):
                raise ValueError(f"the inputs have different headers or encodings: {_APART}")
            inside = slice(first, last) if part is self else slice(None)
            is_kept = _is_kept(part.owner, items) if part is self else np.isin(part.owner, items)
            chunks += compress(part._without_bom()[inside], is_kept[inside].tolist())
        ends, newline = tuple(end.encode(self.codec) for end in "\r\n"), self.newline()
        chunks[:-1] = [chunk if chunk.endswith(ends) else chunk + newline for chunk in chunks[:-1]]
        head = b"".join(self._without_bom()[:first])
        if self.has_count:
            count = str(sum(len(items) for _, items in parts))
            head = re.sub(r"\d+", count, head.decode(self.codec), count=1).encode(self.codec)
        return self._bom() + head + b"".join([*chunks, *self.lines[last:]])

    def after(self, first: "Lines", items: np.ndarray, is_same_file: bool) -> bytes | None:
        """These items, to follow those of the `first` piece. None if they cannot simply do that."""
        traits = [(each.suffix, each.codec, each._head(), each.has_count) for each in (self, first)]
        if traits[0] != traits[1] or self.has_count or self.codec != "latin-1":
            return None
        is_kept = _is_kept(self.owner, items) if is_same_file else np.isin(self.owner, items)
        if self is not first and self._head():
            is_kept[: self._first_item()] = False
        lines = self.lines if self is first else self._without_bom()
        return b"".join(compress(lines, is_kept))

    def _bom(self) -> bytes:
        bom = codecs.BOM_UTF8 if self.codec == "latin-1" else "\ufeff".encode(self.codec)
        return bom if self.lines[0].startswith(bom) else b""

    def _without_bom(self) -> list[bytes]:
        return [self.lines[0].removeprefix(self._bom()), *self.lines[1:]]

    def _first_item(self) -> int:
        return int((self.owner != STAYS).argmax())

    def _head(self) -> list[str]:
        """The header, which is the last line above the items, unless that is a comment."""
        above = self._without_bom()[: self._first_item()]
        lines = (line.decode(self.codec).strip() for line in above)
        return [line for line in lines if line and not line.startswith(("#", ">"))][-1:]

    def newline(self) -> bytes:
        windows = "\r\n".encode(self.codec)
        return windows if self.lines[0].endswith(windows) else "\n".encode(self.codec)


def kept_lines(
    source: Source, options: Reading, first: Any, last: Any, items: Any = None
) -> Lines | None:
    """Record i runs from line `first[i]` to `last[i]`, and is that of `items[i]`, or else of i."""
    if not options.keeps_rows or not len(first):
        return None
    lines = source.raw_lines()
    sizes = np.minimum(last, len(lines)) - np.asarray(first) + 1
    at = np.arange(sizes.sum()) + np.repeat(np.asarray(first) - 1 - (sizes.cumsum() - sizes), sizes)
    owner = np.full(len(lines), STAYS)
    owner[at] = np.repeat(np.arange(len(sizes)) if items is None else items, sizes)
    return Lines(source.place.suffix, lines, owner, source.wide_codec() or "latin-1")


class Entries(NamedTuple):
    """Those of one JSON array or object."""

    suffix: str
    opening: str
    entries: list[str]  # each with the white space before it
    closing: str

    def write(self, parts: Sequence[tuple["Entries", np.ndarray]]) -> bytes:
        if len(parts) > 1 and any("[" not in part.opening for part, _ in parts):
            raise ValueError(f"the names in several JSON objects could clash: {_APART}")
        entries = [part.entries[i] for part, items in parts for i in items.tolist()]
        return (self.opening + ",".join(entries) + self.closing).encode()


def kept_entries(source: Source, options: Reading) -> Entries | None:
    """For a document that is known to be valid."""
    if not options.keeps_rows:
        return None
    text, decoder, entries = source.text(), json.JSONDecoder(), []
    space = re.compile(r"[\s:,]*+")
    start = at = len(text) - len(text.lstrip()) + 1
    while text[begin := space.match(text, at).end()] not in "]}":  # type: ignore[union-attr]
        end = decoder.raw_decode(text, begin)[1]
        if text[start - 1] == "{":  # that was a name, and its value follows
            end = decoder.raw_decode(text, space.match(text, end).end())[1]  # type: ignore[union-attr]
        entries.append(text[at:begin].rpartition(",")[2] + text[begin:end])
        at = end
    return Entries(source.place.suffix, text[:start], entries, text[at:])


class ArrowRows(NamedTuple):
    load: Callable[[], Any]  # the whole table
    owner: np.ndarray
    suffix: str = ".parquet"

    def write(self, parts: Sequence[tuple["ArrowRows", np.ndarray]]) -> bytes:
        import pyarrow as pa
        import pyarrow.parquet

        tables = [part.load().filter(_is_kept(part.owner, items)) for part, items in parts]
        if any(table.schema != tables[0].schema for table in tables):
            raise ValueError(f"the inputs have different columns: {_APART}")
        file = io.BytesIO()
        pyarrow.parquet.write_table(pa.concat_tables(tables), file)
        return file.getvalue()


class SheetRows(NamedTuple):
    """The values of one sheet, without its formulas and styles."""

    name: str
    rows: list[list[Any]]
    owner: np.ndarray
    faults: Collection[tuple[int, int]]  # the cells that hold an error, or a formula with no value
    refusal: Callable[[int, int], Exception]  # for one of those
    suffix: str = ".xlsx"

    def write(self, parts: Sequence[tuple["SheetRows", np.ndarray]]) -> bytes:
        if len(parts) > 1:
            raise ValueError(f"several workbooks are not joined: {_APART}")
        book = require("openpyxl", "tables", "Writing Excel").Workbook()
        sheet, file = book.active, io.BytesIO()
        sheet.title = self.name
        kept = np.flatnonzero(_is_kept(self.owner, parts[0][1])).tolist()
        for number, i in enumerate(kept, 1):
            for j, value in enumerate(self.rows[i]):
                if (i, j) in self.faults:
                    if sheet.cell(number, j + 1, value).data_type != "e":
                        raise self.refusal(i, j)
                elif not isinstance(value, str):
                    sheet.cell(number, j + 1, value)
                elif value:
                    escaped = _NOT_FOR_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", value)
                    sheet.cell(number, j + 1, escaped).data_type = "s"  # even =A1, or #N/A
        book.save(file)
        return file.getvalue()


def records_to_keep(dataset: Dataset, title: str) -> Any:
    if records_of(dataset) is None:
        raise ValueError(
            f"{title} is not one file with a row or a record for each hypergraph, so it has no "
            "rows to keep: leave --keep-rows out"
        )
    return records_of(dataset)


def compression_for(path: str | os.PathLike[str], suffix: str) -> Any:
    """The module that its name calls for, or None. Before that, it must have the input's suffix."""
    name = PurePath(os.fspath(path).lower())
    compression = COMPRESSIONS.get(name.suffix)
    if suffix and (name.with_suffix("") if compression else name).suffix != suffix:
        raise ValueError(f"{path} must end in {suffix}, since the rows stay as they were")
    return compression


def kept_bytes(parts: Sequence[tuple[Any, Any]], path: str | os.PathLike[str]) -> bytes:
    """These items of each input's records, as a file of this name. Its suffix may compress them."""
    first = parts[0][0]
    if len({(type(records), records.suffix) for records, _ in parts}) > 1:
        raise ValueError(f"the inputs have different formats: {_APART}")
    compression = compression_for(path, first.suffix)
    data = first.write([(records, np.asarray(items, int)) for records, items in parts])
    return compression.compress(data) if compression else data
