"""Opening a text file: compression, encoding, line ends and size limits, in one place."""

import codecs
import gzip
import lzma
import unicodedata
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from hwl_torch.support.checks import brief

MAX_BYTES = 2**31
MAX_EXPANSION = 200  # of compressed data, once it is past FREE_BYTES
FREE_BYTES = 2**26
_HEAD_BYTES, _BLOCK_BYTES = 2**16, 2**22
_BOMS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
ARCHIVE_ERRORS = (
    EOFError,
    zlib.error,
    lzma.LZMAError,
    gzip.BadGzipFile,
    zipfile.BadZipFile,
    NotImplementedError,
)


class ReadError(ValueError):
    """A fault of the input whose message already says where it is."""


class Source:
    """A text file, of which only the first lines are read until `text` is called."""

    def __init__(
        self, name: str, stream: IO[bytes], size: int | None, encoding: str | None = None
    ) -> None:
        self.name, self._encoding = name, encoding
        self._raw, self._stream = stream, stream
        if size is not None and size > MAX_BYTES:
            raise self._too_large()
        self.max_size = MAX_BYTES if size is None else size
        if stream.peek(2)[:2] == b"\x1f\x8b":  # type: ignore[attr-defined]
            self._stream = gzip.open(stream)  # type: ignore[assignment]  # noqa: SIM115
            self.max_size = min(FREE_BYTES + self.max_size * MAX_EXPANSION, MAX_BYTES)
        self._start = self._read(_HEAD_BYTES)
        self.head = self._decode(self._start, whole=False)

    def error(self, message: str, line: int | None = None) -> ReadError:
        return ReadError(f"{self.name}{'' if line is None else f', line {line}'}: {message}")

    def _too_large(self) -> ReadError:
        return self.error(f"it is past the limit of {MAX_BYTES >> 30} GiB a file: split it")

    def _read(self, size: int) -> bytes:
        try:
            return self._stream.read(size)
        except (*ARCHIVE_ERRORS, OSError) as error:
            raise self.error(f"it is truncated or damaged ({error})") from None

    def text(self) -> str:
        data = bytearray(self._start)
        while block := self._read(_BLOCK_BYTES):
            data += block
            if len(data) > MAX_BYTES:
                raise self._too_large()
            if self._stream is not self._raw:
                packed = self._raw.tell() if self._raw.seekable() else MAX_BYTES
                check_expansion(self.name, packed, len(data))
        return self._decode(data, whole=True)

    def typed_text(self) -> str:
        """The text, with an accented letter the same whether it came as one character or two."""
        return unicodedata.normalize("NFC", self.text())

    def _decode(self, data: bytes | bytearray, whole: bool) -> str:
        marked = next((name for bom, name in _BOMS if data.startswith(bom)), None)
        encoding = marked or self._encoding or _unmarked_encoding(data)
        try:
            text = data.decode(encoding, "strict" if whole else "replace")
        except LookupError:
            raise ValueError(f"unknown encoding {brief(encoding)}") from None
        except UnicodeDecodeError as error:
            text = self._as_code_page(data, error, guessed=not (marked or self._encoding))
        text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "")
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise self.error("found a NUL byte: the file is not text, or is damaged", line)
        return text.removesuffix("\x1a")  # the end-of-file mark of old Windows tools

    def _as_code_page(self, data: Any, error: UnicodeDecodeError, guessed: bool) -> str:
        line = data.count(b"\n", 0, error.start) + 1
        found = f"the byte {data[error.start]:#04x} is not valid {error.encoding}"
        # Valid multi-byte characters elsewhere mean damaged UTF-8, and not a code page.
        if guessed and error.encoding == "utf-8" and data.decode("utf-8", "ignore").isascii():
            try:
                text = data.decode("cp1252")
            except UnicodeDecodeError:
                pass
            else:
                message = f"{found}; reading it as Windows-1252. Name the encoding if it is another"
                warnings.warn(str(self.error(message, line)), stacklevel=2)
                return text
        raise self.error(f"{found}: name the file's encoding, or save it as UTF-8", line)


def _unmarked_encoding(data: bytes | bytearray) -> str:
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


@contextmanager
def open_source(path: Path, encoding: str | None) -> Iterator[Source]:
    with path.open("rb") as stream:
        yield Source(str(path), stream, path.stat().st_size if path.is_file() else None, encoding)
