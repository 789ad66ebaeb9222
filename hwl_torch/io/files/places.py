"""Files and folders, on disk, inside a zip or on standard input, behind one interface."""

import io
import os
import re
import sys
import weakref
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from hwl_torch.data.reading import Reading
from hwl_torch.io.errors import ReadError
from hwl_torch.io.files.source import DAMAGE, MAX_BYTES, Allowance, Source, check_expansion
from hwl_torch.support.outputs import check_input
from hwl_torch.support.text import natural_key

_NOT_DATA = re.compile(
    r"\..*|~\$.*|(readme|licen[cs]e|data-description)(\..*)?|thumbs\.db|desktop\.ini|__macosx|"
    r"_success|_(common_)?metadata|_(committed|started)_\d+",  # as Spark and Dask leave them
    re.I,
)
_KEPT_IN_MEMORY = 2**24
_ZIP_ERRORS = (*DAMAGE, RuntimeError, ValueError)


class Place:
    """A path on disk."""

    in_archive = False

    def __init__(self, path: Any) -> None:
        self.path = path

    def __str__(self) -> str:
        return str(self.path)

    @property
    def name(self) -> str:
        return self.path.name

    @property
    def plain_name(self) -> str:
        """In lower case, and less the suffix of any compression."""
        return re.sub(r"\.(gz|bz2|xz)$", "", self.name.lower())

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.plain_name).suffix

    @property
    def can_be_opened_twice(self) -> bool:
        """Whether it is a file outside any archive, whose start may be looked at beforehand."""
        return isinstance(self, Pipe) or (not self.in_archive and self.path.is_file())

    def has_beside(self, name: str) -> bool:
        return self.path.with_name(name).exists()

    def is_dir(self) -> bool:
        return self.path.is_dir()

    def _all_children(self) -> list["Place"]:
        return list(map(Place, self.path.iterdir()))

    def children(self) -> list["Place"]:
        """In natural order, so "2" before "10", and less hidden files and README."""
        found = [child for child in self._all_children() if not _NOT_DATA.fullmatch(child.name)]
        return sorted(found, key=lambda f: (natural_key(f.name), f.name))

    def descendants(self) -> list["Place"]:
        found: list[Place] = []
        pending = [self]
        while pending:
            for child in pending.pop().children():
                (pending if child.is_dir() else found).append(child)
        return found

    def siblings(self) -> list["Place"]:
        try:
            return Place(self.path.parent).children()
        except OSError:
            return []

    @contextmanager
    def stream(self) -> Iterator[tuple[IO[bytes], int | None]]:
        check_input(self.path)
        with self.path.open("rb") as stream:
            yield stream, self.path.stat().st_size if self.path.is_file() else None

    @contextmanager
    def source(self, options: Reading | None = None) -> Iterator[Source]:
        with self.stream() as (stream, size):
            yield Source(self, stream, size, options)


class Pipe(Place):
    """What is read of it is kept, on disk if that is much, so that it can be read again.

    While it `is_live`, no more is read than is asked for, and no more than `most_kept` is kept.
    """

    def __init__(self, path: Path | None = None) -> None:
        super().__init__(path or Path("standard input"))
        self.is_live, self.most_kept, self._num_read = False, MAX_BYTES, 0
        self._kept: Any = SpooledTemporaryFile(_KEPT_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._kept.close)
        self._input: Any = getattr(sys.stdin, "buffer", sys.stdin)
        if path is not None:
            self._input = path.open("rb")
            weakref.finalize(self, self._input.close)
        with suppress(AttributeError, io.UnsupportedOperation):  # it is no file
            check_input(self._input.fileno())

    def __fspath__(self) -> str:
        return str(self)

    @property
    def can_be_read_again(self) -> bool:
        return self._num_read == self._kept.seek(0, os.SEEK_END)

    def read_at(self, start: int, size: int) -> bytes:
        if start < self._num_read:
            self._kept.seek(start)
            return self._kept.read(size)
        block = self._input.read(size)
        block = block.encode() if isinstance(block, str) else block
        if self.can_be_read_again and (self._num_read <= self.most_kept or not self.is_live):
            self._kept.write(block)
        self._num_read += len(block)
        return block

    def is_dir(self) -> bool:
        return False

    def siblings(self) -> list[Place]:
        return []

    @contextmanager
    def stream(self) -> Iterator[tuple[IO[bytes], int | None]]:
        while not self.is_live and self._num_read <= MAX_BYTES:
            if not self.read_at(self._num_read, 2**22):
                break
        size = None if self.is_live else self._num_read
        yield io.BufferedReader(_FromTheStart(self, size)), size


class _FromTheStart(io.RawIOBase):
    def __init__(self, pipe: Pipe, size: int | None) -> None:
        self._pipe, self._size, self._at = pipe, size or 0, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = max(offset + (0, self._at, self._size)[whence], 0)
        return self._at

    def readinto(self, room: Any) -> int:
        block = self._pipe.read_at(self._at, len(room))[: len(room)]
        room[: len(block)] = block
        self._at += len(block)
        return len(block)


def place_of(path: str | os.PathLike[str]) -> Place:
    if isinstance(path, Pipe):
        return path
    return Pipe() if path == "-" else Place(Path(path).expanduser())


def locate_table(given: Any) -> tuple[Place, str | None] | None:
    """The file and any sheet of a table of targets or weights, which may be "FILE:SHEET"."""
    if not isinstance(given, str | os.PathLike):
        return None
    path, _, sheet = os.fspath(given).rpartition(":")
    if not os.path.exists(given) and os.path.isfile(os.path.expanduser(path)):
        return place_of(path), sheet
    return place_of(given), None


@dataclass
class _Archive:
    name: str
    file: zipfile.ZipFile
    allowance: Allowance


@dataclass
class _Member(Place):
    archive: _Archive
    path: PurePosixPath
    parent: "_Member | None" = None
    info: zipfile.ZipInfo | None = None  # None for a folder
    below: dict[str, "_Member"] = field(default_factory=dict)
    in_archive = True

    def __str__(self) -> str:
        return self.archive.name if self.parent is None else f"{self.archive.name}/{self.path}"

    def is_dir(self) -> bool:
        return self.info is None

    def _all_children(self) -> list[Place]:
        return list(self.below.values())

    def has_beside(self, name: str) -> bool:
        return self.parent is not None and name in self.parent.below

    def siblings(self) -> list[Place]:
        return [] if self.parent is None else self.parent.children()

    @contextmanager
    def source(self, options: Reading | None = None) -> Iterator[Source]:
        assert self.info is not None
        try:
            stream = self.archive.file.open(self.info)
        except _ZIP_ERRORS as error:
            raise _unreadable(self.archive.name, error) from None
        with stream:
            yield Source(self, stream, self.info.file_size, options, self.archive.allowance)


def _unreadable(name: str, error: Exception) -> ReadError:
    return ReadError(f"{name}: it is no folder, and no readable zip ({error!s:.100})")


@contextmanager
def open_zip(name: str, stream: IO[bytes], size: int) -> Iterator[zipfile.ZipFile]:
    """The limit on expansion holds for all the members together."""
    try:
        file = zipfile.ZipFile(stream)
    except _ZIP_ERRORS as error:
        raise _unreadable(name, error) from None
    check_expansion(name, size, sum(info.file_size for info in file.infolist()))
    with file:
        yield file


@contextmanager
def as_folder(place: Place) -> Iterator[Place]:
    """What a zip holds."""
    with place.stream() as (stream, size), open_zip(str(place), stream, size or 0) as file:
        allowance = Allowance(size or 0)
        root = _Member(_Archive(str(place), file, allowance), PurePosixPath())
        for info in (info for info in file.infolist() if not info.filename.endswith("/")):
            node = root
            for part in PurePosixPath(info.filename).parts:
                node = node.below.setdefault(part, _Member(root.archive, node.path / part, node))
            if node.info is not None:
                raise ReadError(f"{node}: the zip holds two files of this name")
            node.info = None if node is root else info
        yield root
