"""Cutting a file into pieces, each of which is a small file of the same format."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.detect import binary_format, looks_like
from hwl_torch.io.files.places import Pipe, Place
from hwl_torch.io.files.reader import Item
from hwl_torch.io.files.source import MAX_BYTES, Source
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.pieces import HEADER_LINES, Contradiction, Pieces, TooShort

# The first piece is the least. Later ones aim at so many items, within the most.
ITEMS, LEAST_BYTES, MOST_BYTES, LEAST_ROWS, MOST_ROWS = 2**14, 2**19, 2**23, 2**15, 2**19
_TEXTS = ("table", "jsonl", "smiles", "sdf", "graph6")
_PARQUET = b"PAR1\0"

Read = Callable[[Place], Parsed]
Cut = Iterator[tuple[Parsed, int]]  # each with the bytes of the file that have been read


@dataclass
class _Piece(Place):
    whole: Place
    data: bytes
    gap: tuple[int, int] = (0, 0)
    table: Any = None

    def __str__(self) -> str:
        return str(self.whole)

    @contextmanager
    def source(self, options: Reading | None = None) -> Iterator[Source]:
        stream = io.BufferedReader(io.BytesIO(self.data))
        source = Source(self.whole, stream, len(self.data), options)
        source.gap, source.table = self.gap, self.table
        yield source


def size_of(place: Place) -> int | None:
    """None for a pipe. What is in an archive counts as nothing."""
    if place.in_archive:
        return 0
    if isinstance(place, Pipe):
        return None
    files = place.descendants() if place.is_dir() else [place]
    return sum(file.path.stat().st_size for file in files if file.path.is_file())


def cutter_for(item: Item, options: Reading) -> Callable[[Pieces, Read], Cut] | None:
    """None for what is read whole."""
    place = item.place
    if item.layout is not None:
        is_parquet = item.layout.name == "table" and place.is_dir() and not place.in_archive
        return partial(_cut_parquet, place) if is_parquet else None
    if not place.can_be_opened_twice:
        return None
    with place.stream() as (stream, size):
        if size is not None and size < LEAST_BYTES // 20:  # even if it is packed well
            return None
        source = Source(place, stream, None, options)
        if binary_format(source) is not None:
            is_parquet = source.start.startswith(b"PAR1") and not source.is_compressed
            return partial(_cut_parquet, place) if is_parquet and size else None
        is_small = size is not None and size < LEAST_BYTES and not source.is_compressed
        if is_small or source.wide_codec() is not None:
            return None
        format = options.format or looks_like(source, options.fallback or options)
        if format not in _TEXTS:
            format = options.hint("format") if format == "hyperedges" else None
    return partial(_cut_text, place, options, format) if format in _TEXTS else None


def _next_size(size: int, found: int, least: int, most: int) -> int:
    return min(max(size * ITEMS // max(found, 1), least), most)


def _cut_text(place: Place, options: Reading, format: str, pieces: Pieces, read: Read) -> Cut:
    with place.stream() as (stream, _):
        blocks = Source(place, stream, None, options).blocks(LEAST_BYTES)
        waiting, header, lines_done, size = bytearray(), b"", 0, LEAST_BYTES
        while not pieces.is_last:
            # It reads ahead, so that the last piece is not too small to be judged.
            while len(waiting) < 1.5 * size and (block := next(blocks, None)) is not None:
                waiting += block
            pieces.is_last = len(waiting) < 1.5 * size
            end = len(waiting) if pieces.is_last else _last_end(waiting, size, format)
            data, num_above = header + waiting[:end], header.count(b"\n")
            piece = _Piece(place, data, (lines_done - num_above, num_above))
            if pieces.is_last and not lines_done:  # it is all of the file
                yield read(piece), stream.tell()
                return
            try:
                if not end:
                    raise TooShort
                parsed = _read_text(piece, format, pieces, read)
            except TooShort:
                if (size := 2 * size) > MAX_BYTES:
                    raise Contradiction("it has no end of a record in 2 GiB") from None
                continue
            except Contradiction as contradiction:
                contradiction.place = contradiction.place or f"{place}, from line {lines_done + 1}"
                raise
            if pieces.used is not None:
                end = _end_of_line(data, pieces.used[1]) - len(header)
            header = _first_lines(data, pieces.decisions.get(HEADER_LINES, 0))
            lines_done += waiting.count(b"\n", 0, end)
            del waiting[:end], data, piece
            size = _next_size(end, len(parsed.hypergraphs), LEAST_BYTES // 4, MOST_BYTES)
            yield parsed, stream.tell()


def _read_text(piece: _Piece, format: str, pieces: Pieces, read: Read) -> Parsed:
    if b"\r" in piece.data and piece.data.count(b"\r") != piece.data.count(b"\r\n"):
        raise Contradiction("some lines end in a carriage return alone", "end them all alike")
    with pieces.reading():
        parsed = read(piece)
    if parsed.format not in ((format, "table") if format == "smiles" else (format,)):
        raise Contradiction(f"it is no {format} throughout")
    return parsed


def _last_end(data: bytearray, size: int, format: str) -> int:
    """That of the last whole record within `size` bytes, or 0."""
    if format == "sdf":
        mark = data.rfind(b"\n$$$$", 0, size)
        return 0 if mark < 0 else data.find(b"\n", mark + 1) + 1
    end = data.rfind(b"\n", 0, size) + 1
    if format == "table" and data.count(b'"', 0, end) % 2:  # it is within a cell
        odd = end
        while odd:
            end, odd = odd, data.rfind(b"\n", 0, odd - 1) + 1
            if data.count(b'"', odd, end) % 2:
                return odd
        return 0
    return end


def _first_lines(data: bytes, count: int) -> bytes:
    return data[: re.compile(rb"(?:[^\n]*+\n){%d}" % count).match(data).end()]  # type: ignore[union-attr]


def _end_of_line(data: bytes, line: int) -> int:
    """For a line near the end."""
    end = len(data)
    for _ in range(data.count(b"\n") - line):
        end = data.rfind(b"\n", 0, end - 1) + 1
    return end


def _cut_parquet(place: Place, pieces: Pieces, read: Read) -> Cut:
    from hwl_torch.io.files.readers import parquet

    batches, waiting = parquet.batches(place, LEAST_ROWS), list[parquet.Batch]()
    ahead, size, done = next(batches, None), LEAST_ROWS, 0
    if ahead is None:
        raise Contradiction("it has no rows")
    is_first = True
    while ahead is not None:
        while ahead is not None and (not waiting or sum(len(b.cells) for b in waiting) < size):
            waiting.append(ahead[0])
            done, ahead = done + ahead[1], next(batches, None)
        pieces.is_last, rows = ahead is None, sum(len(batch.cells) for batch in waiting)
        if pieces.is_last and is_first:
            raise Contradiction("it is small")
        piece = _Piece(place, _PARQUET, table=partial(parquet.table_of, waiting, place.is_dir()))
        try:
            with pieces.reading():
                parsed = read(piece)
        except TooShort:
            size = 2 * rows
            continue
        used = rows if pieces.used is None else pieces.used[0]
        size = _next_size(used, len(parsed.hypergraphs), LEAST_ROWS, MOST_ROWS)
        while waiting and used >= len(waiting[0].cells):
            used -= len(waiting.pop(0).cells)
        waiting, is_first = [*(b.from_row(used) for b in waiting[:1]), *waiting[1:]], False
        yield parsed, done
