"""Writing some of the items of many chunks as one file."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hwl_torch.data.batch import packed_of
from hwl_torch.data.dataset import Dataset, records_of
from hwl_torch.data.packed import vertex_ids
from hwl_torch.io.files.kept import Lines, compression_for
from hwl_torch.io.files.writer import write_quietly
from hwl_torch.io.pieces import Contradiction
from hwl_torch.support.atomic import replacing
from hwl_torch.support.spool import Spool

_UNLIKE = "its chunks cannot be written one after another"


class WaitingChunks:
    """Chunks on disk, until it is known which of their items to keep."""

    def __init__(self, keeps_rows: bool) -> None:
        self._keeps_rows, self._spool = keeps_rows, Spool[tuple[int, int, Dataset | Lines]]()

    def add(self, which: int, chunk: Dataset) -> None:
        """`which` is the number of its input."""
        if self._keeps_rows and not isinstance(records_of(chunk), Lines):
            raise Contradiction("only the rows of a text can be kept a chunk at a time")
        self._spool.append((which, len(chunk), records_of(chunk) if self._keeps_rows else chunk))

    def _kept(
        self, items: dict[int, np.ndarray]
    ) -> Iterator[tuple[int, np.ndarray, Dataset | Lines]]:
        done = dict.fromkeys(items, 0)
        for which, size, chunk in self._spool:
            if which in items:
                start, stop = items[which].searchsorted([done[which], done[which] + size])
                yield which, items[which][start:stop] - done[which], chunk
                done[which] += size

    def write_rows(self, items: dict[int, np.ndarray], path: str) -> None:
        """`items` has the ascending positions to keep, for some of the inputs."""
        first = next(self._kept(items))[2]
        assert isinstance(first, Lines)

        def parts() -> Iterator[bytes]:
            has_ended = True
            for i, (which, kept, lines) in enumerate(self._kept(items)):
                assert isinstance(lines, Lines)
                text = (lines if i else first).after(first, kept, which == min(items))
                if text is None:
                    raise Contradiction(_UNLIKE)
                if text:
                    yield text if has_ended else first.newline() + text
                    has_ended = text.endswith((b"\n", b"\r"))

        _write(parts(), path, compression_for(path, first.suffix))

    def write_table(self, items: dict[int, np.ndarray], outline: Dataset, path: str) -> None:
        """`outline` has the names and the targets of the kept items."""
        if Path(path).suffix.lower() not in (".csv", ".tsv"):
            raise Contradiction("only a table can be written a chunk at a time")

        def parts(scratch: Path) -> Iterator[bytes]:
            done, first = 0, None
            for _, kept, chunk in (each for each in self._kept(items) if len(each[1])):
                assert isinstance(chunk, Dataset)
                own, some = outline.select(slice(done, done + len(kept))), chunk.select(kept)
                fields: Any = {"names": own.names, "targets": own.targets, "classes": own.classes}
                write_quietly(replace(some, **fields), scratch)
                header, _, rows = scratch.read_bytes().partition(b"\n")
                form = header, set(map(type, vertex_ids(packed_of(some.hypergraphs)).tolist()))
                if first not in (None, form):
                    raise Contradiction(_UNLIKE)
                yield rows if first else header + b"\n" + rows
                done, first = done + len(kept), form

        with tempfile.TemporaryDirectory() as folder:
            _write(parts(Path(folder, Path(path).name)), path, None)


def _write(parts: Iterable[bytes], path: str, compression: Any) -> None:
    with replacing(path) as scratch, scratch.open("wb") as plain:
        file = plain if compression is None else compression.open(plain, "wb")
        file.writelines(parts)
        file.close()
