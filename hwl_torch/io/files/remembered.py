"""Reading with the names that an index or a model remembers, which a new file need not use."""

import re
import unicodedata
from itertools import chain

from hwl_torch.io.files.detect import binary_format, read_as, read_file
from hwl_torch.io.files.formats import Format
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.source import Source
from hwl_torch.io.options import Options
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.tables.header import plain


def read_folder(layout: Format, place: Place, options: Options) -> Parsed:
    try:
        return read_as(layout, place, options)
    except ValueError:
        if options.fallback is None:
            raise
    return read_as(layout, place, options.fallback)


def read_source(source: Source, options: Options) -> Parsed:
    """A text that shows one of the names has to fit them all, or a table could pass for a list."""
    if (fallback := options.fallback) is None:
        return read_file(source, options)
    is_text = binary_format(source) is None
    if is_text and _shows_any(source, _names(options) - _names(fallback)):
        return read_file(source, options)
    source.keeps_data = True
    try:
        return read_file(source, options)
    except ValueError as error:
        first = error
    source.notes, source.doubts = [], []
    try:
        return read_file(source, fallback)
    except ValueError:
        if is_text:
            raise
    raise first  # it may well have the names, where they cannot be seen


def _names(options: Options) -> set[str]:
    """Less those that a column has by default."""
    columns = [name for field, name in options.columns.items() if name != field]
    return set(map(plain, columns + options.names("vertex") + options.names("edge")))


def _shows_any(source: Source, names: set[str]) -> bool:
    """As a whole, since an id such as author_1 is no sign of a column of authors."""
    text = unicodedata.normalize("NFC", " ".join(chain.from_iterable(source.top_rows))).casefold()
    spellings = (re.escape(name).replace("_", "[ _.-]+") for name in names)
    return any(re.search(rf"(?<![\w.-]){each}(?![\w.-])", text) for each in spellings)
