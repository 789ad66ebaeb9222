"""Opening a file: compression, encoding, line ends and size limits, in one place."""

import bz2
import codecs
import gzip
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import IO, Any

from hwl_torch.data.left_out import LeftOuts, counted
from hwl_torch.data.reading import Reading
from hwl_torch.exceptions import AmbiguousInputWarning, HWLWarning
from hwl_torch.io.errors import ReadError
from hwl_torch.io.json_text import JsonFault, check_nesting, parse_json
from hwl_torch.io.pieces import decided
from hwl_torch.support.checks import brief
from hwl_torch.support.warn import warn

MAX_BYTES = 2**31
MAX_EXPANSION = 200  # of compressed data, once it is past FREE_BYTES
FREE_BYTES = 2**26
CELL_BYTES = 8  # what a cell of a sheet or a Parquet file counts for against these
TOP_ROWS = 1000
MAX_UNLISTED_VERTICES = 10**7
_HEAD_BYTES, _LONGEST_HEAD, _BLOCK_BYTES = 2**16, 2**22, 2**22
_COMMENTS = re.compile(
    r"(?:\s++|(?:#|%|//|c(?!\S))[^\n]*+|/\*.*?\*/|<!--.*?-->|<\?xml[^>]*+>)*+", re.S
)
_LINE = r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]++"
_BOMS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
COMPRESSIONS: dict[str, Any] = {".gz": gzip, ".bz2": bz2, ".xz": lzma}
_MAGIC = {gzip: rb"\x1f\x8b", bz2: rb"BZh[1-9](1AY&SY|\x17rE8P)", lzma: rb"\xfd7zXZ\x00"}
DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)


@dataclass
class Allowance:
    """The members of one archive share the limit on its expansion."""

    packed: int
    unpacked: int = 0


class Source:
    """A file, of which only the start is read until `text` or `data` is called.

    `notes` say what reading decided, and `left_out` what it passed over.
    `warnings` are given once it has succeeded.
    """

    def __init__(
        self,
        place: Any,
        stream: IO[bytes],
        size: int | None,
        options: Reading | None = None,
        allowance: Allowance | None = None,
    ) -> None:
        self.place, self.name = place, str(place)
        self._encoding = options and options.encoding
        self._encoding_hint = options and options.hint("encoding")
        self._allowance = allowance
        self._raw, self._stream = stream, stream
        self.notes: list[str] = []
        self.left_out: LeftOuts = ()
        self.warnings: list[HWLWarning] = []
        self.keeps_data = options is not None and options.keeps_rows
        self._kept: bytes | None = None
        # For a piece of a file: how many lines it lacks, and after which; or its table.
        self.gap = 0, 0
        self.table: Callable[[Source], Any] | None = None
        self._is_too_large = size is not None and size > MAX_BYTES
        self.max_size = MAX_BYTES if size is None else size
        first = self._read(10, "peek")
        for compression, magic in _MAGIC.items():
            if re.match(magic, first, re.S):
                self._stream = compression.open(stream)
                self.max_size = min(FREE_BYTES + self.max_size * MAX_EXPANSION, MAX_BYTES)
        self.is_compressed = self._stream is not stream
        self.start = self._read(_HEAD_BYTES)
        self.is_whole = len(self.start) < _HEAD_BYTES  # the head is all there is

    @cached_property
    def head(self) -> str:
        return self._decode(self.start, whole=False)

    @cached_property
    def opening(self) -> str:
        """The head, less the comments and blank lines before all else. They may lengthen it."""
        while True:
            rest = _COMMENTS.sub("", self.head, count=1)
            if self.is_whole or len(rest) > _HEAD_BYTES // 4 or len(self.start) > _LONGEST_HEAD:
                return rest
            self.start += (more := self._read(size := len(self.start)))
            self.is_whole = len(more) < size
            del self.head

    @cached_property
    def top_rows(self) -> list[list[str]]:
        """The tokens of the first whole lines, less those that begin with # or %."""
        lines = self.opening and self.head.split("\n")[: None if self.is_whole else -1]
        rows = (row for row in map(str.split, lines) if row and row[0][0] not in "#%")
        return list(islice(rows, TOP_ROWS))

    def check_declared(self, vertices: float, line: int | None = None) -> None:
        """Isolated vertices take no room in a file, so its size cannot vouch for them."""
        if vertices > self.max_size + MAX_UNLISTED_VERTICES:
            raise self.error(
                f"it promises {brief(int(vertices))} vertices, more than a file of this size can "
                f"hold (the limit on isolated vertices is {MAX_UNLISTED_VERTICES:,})",
                line,
            )

    def warn(
        self, message: str, line: int | None = None, kind: type[HWLWarning] = AmbiguousInputWarning
    ) -> None:
        self.warnings.append(kind(str(self.error(message, line))))

    def start_again(self) -> None:
        """Forget what a failed attempt has said. It needs `keeps_data` from before that attempt."""
        self.notes, self.warnings, self.left_out = [], [], ()

    def line(self, number: int) -> int:
        """That of the whole file."""
        return number + self.gap[0] if number > self.gap[1] else number

    def at(self, line: int | None) -> str:
        return self.name if line is None else f"{self.name}, line {self.line(line)}"

    def error(self, message: str, line: int | None = None, kind: Any = ReadError) -> ReadError:
        return kind(f"{self.at(line)}: {message}")

    @contextmanager
    def parsing(self, what: str) -> Iterator[None]:
        """Around a library, which may raise errors of any kind for a damaged file."""
        try:
            yield
        except (ReadError, ImportError, MemoryError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # Rust's panics are no `Exception`
            raise self.error(f"it is no readable {what} ({error!s:.100})") from None

    def check_size(self) -> None:
        if self._is_too_large:
            raise self._too_large()

    def check_unpacked(self, packed: int, unpacked: int) -> None:
        check_expansion(self.name, packed, unpacked)
        if unpacked > MAX_BYTES:
            raise self._too_large()

    def _too_large(self) -> ReadError:
        advice = "split it, or see read_chunks and the commands that stream"
        return self.error(f"it is past the limit of {MAX_BYTES >> 30} GiB a file: {advice}")

    def _read(self, size: int, method: str = "read") -> bytes:
        try:
            return getattr(self._stream, method)(size)
        except DAMAGE as error:
            raise self.error(f"it is truncated or damaged ({error!s:.100})") from None

    def blocks(self, size: int) -> Iterator[bytes]:
        total = len(self.start)
        yield self.start
        while block := self._read(size):
            total += len(block)
            if self.is_compressed and self._raw.seekable():
                check_expansion(self.name, self._raw.tell(), total)
            yield block

    def data(self) -> bytearray:
        """All the bytes. They can be had once, unless `keeps_data` was set."""
        if self._kept is not None:
            return bytearray(self._kept)
        self.check_size()
        data = bytearray()
        for block in self.blocks(_BLOCK_BYTES):
            data += block
            if len(data) > MAX_BYTES:
                raise self._too_large()
            if self._allowance is not None:
                self._allowance.unpacked += len(block)
                check_expansion(self.name, self._allowance.packed, self._allowance.unpacked)
        self._kept = bytes(data) if self.keeps_data else None
        return data

    def text(self) -> str:
        return self._decode(self.data(), whole=True)

    def utf8(self) -> bytes | bytearray:
        """`text` as UTF-8. What is plain ASCII is never decoded."""
        data = self.data()
        if self._encoding or not data.isascii() or b"\0" in data or data.endswith(b"\x1a"):
            return self._decode(data, whole=True).encode()
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data

    def raw_lines(self) -> list[bytes]:
        """The lines that `text` has, as the bytes that they were. It needs `keeps_data`."""
        data = bytes(self.data())
        codec = self.wide_codec()
        if codec is None:
            return data.splitlines(keepends=True)
        return [line.encode(codec) for line in re.findall(_LINE, data.decode(codec))]

    def wide_codec(self) -> str | None:
        """For UTF-16 and UTF-32, the codec that neither adds nor drops a byte-order mark."""
        by_bom = next(((bom, name) for bom, name in _BOMS if self.start.startswith(bom)), None)
        name = by_bom[1] if by_bom else self._encoding or _guess_encoding(self.start)
        name = codecs.lookup(name).name
        if name in ("utf-16", "utf-32"):
            is_big = by_bom is not None and by_bom[0].endswith(b"\xff")
            return f"{name}-{'be' if is_big else 'le'}"
        return name if name.startswith(("utf-16", "utf-32")) else None

    def json(self) -> Any:
        try:
            check_nesting(self.head.encode("ascii", "replace"))  # before the rest is read
            return parse_json(self.text())
        except JsonFault as fault:
            raise self.error(str(fault), fault.line) from None

    def typed_text(self) -> str:
        """The text, with an accented letter the same whether it came as one character or two."""
        return unicodedata.normalize("NFC", self.text())

    def content(self, comment: str | None = None, what: str = "comments") -> str:
        """`typed_text`, less what matches `comment`, which is counted. Something must remain."""
        text = self.typed_text()
        self.max_size = len(text)
        if comment is not None:
            text, count = re.subn(comment, "", text)
            self.left_out += counted(what, count)
        if not text or text.isspace():
            raise self.error("the file is empty")
        return text

    def _decode(self, data: bytes | bytearray, whole: bool) -> str:
        by_bom = next((name for bom, name in _BOMS if data.startswith(bom)), None)
        named = by_bom or self._encoding
        encoding = named or _guess_encoding(data)
        if self._encoding_hint and not named and encoding == "utf-8" and not _is_utf8(data, whole):
            encoding = named = self._encoding_hint
        try:
            text = data.decode(encoding, "strict" if whole else "replace")
        except (LookupError, TypeError):
            raise ValueError(f"unknown encoding {brief(encoding)}") from None
        except UnicodeDecodeError as error:
            text, encoding = self._as_code_page(data, error, guessed=not named), "cp1252"
        if whole and not text.isascii():
            decided("the encoding", encoding.removesuffix("-sig"), "name it with encoding=")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        text = text.replace("\ufeff", "")
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise self.error("found a NUL byte: the file is not text, or is damaged", line)
        return text.removesuffix("\x1a")  # the end-of-file mark of old Windows tools

    def _as_code_page(self, data: Any, error: UnicodeDecodeError, guessed: bool) -> str:
        line = data.count(b"\n", 0, error.start) + 1
        found = f"the byte {data[error.start]:#04x} is not valid {error.encoding}"
        # Valid multi-byte characters elsewhere mean damaged UTF-8, and not a code page.
        if guessed and error.encoding == "utf-8" and data.decode("utf-8", "ignore").isascii():
            with suppress(UnicodeDecodeError):
                text = data.decode("cp1252")
                message = f"{found}; reading it as Windows-1252. Name the encoding if it is another"
                warn(AmbiguousInputWarning(str(self.error(message, line))))
                return text
        raise self.error(f"{found}: name the file's encoding, or save it as UTF-8", line)


def _is_utf8(data: bytes | bytearray, whole: bool) -> bool:
    try:
        codecs.utf_8_decode(data, "strict", whole)
    except UnicodeDecodeError:
        return False
    return True


def _guess_encoding(data: bytes | bytearray) -> str:
    """UTF-16 without a byte-order mark shows itself by a zero in every other byte."""
    even, odd = data[0:512:2].count(0), data[1:512:2].count(0)
    if max(even, odd) * 4 > min(len(data), 512) and min(even, odd) * 8 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    if unpacked > max(FREE_BYTES, packed * MAX_EXPANSION):
        raise ReadError(
            f"{name}: it unpacks to more than {MAX_EXPANSION} times its size, which is past the "
            "limit. If you trust it, unpack it first"
        )
