"""Reading with the format and the names that a model remembers, which a new file need not have."""

import re
import unicodedata
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.detect import binary_format, is_file_format, looks_like, read_as, read_file
from hwl_torch.io.files.formats import Format
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.source import Source
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.tables.header import plain

_STRUCTURE = {"vertex", "edge", "members", "source", "destination"}


def read_folder(layout: Format, place: Place, options: Reading) -> Parsed:
    try:
        return read_as(layout, place, options)
    except ValueError:
        if options.fallback is None:
            raise
    return read_as(layout, place, options.fallback)


def read_source(source: Source, options: Reading) -> Parsed:
    """A remembered format settles an ambiguity, and yields to a file that is plainly of another."""
    hint = options.hint("format")
    if options.remembered is None or not is_file_format(hint) or binary_format(source):
        return _read_by_names(source, options)
    hinted = replace(options, format=hint)
    if options.fallback is not None:
        hinted = replace(hinted, fallback=replace(options.fallback, format=hint))
    seen = looks_like(source, options.fallback or options) or ""
    if seen != "hyperedges":  # which is what a text with no sign of any format is taken for
        is_as_before = seen in (hint, *options.remembered.instead_of)
        return _read_by_names(source, hinted if is_as_before else options)
    source.keeps_data = True
    with suppress(ValueError):
        return _read_by_names(source, hinted)
    source.start_again()
    return _read_by_names(source, options)


def requiring_shown(source: Source, options: Reading) -> Reading:
    """One of several inputs must fit the names that it shows, or it could pass for a list."""
    if binary_format(source) is not None:
        return options
    fields = options.optional & _STRUCTURE & options.columns.keys()
    shown = {field for field in fields if _shows_any(source, {plain(options.columns[field])})}
    return replace(options, optional=options.optional - shown)


def _read_by_names(source: Source, options: Reading) -> Parsed:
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
    source.start_again()
    try:
        return read_file(source, fallback)
    except ValueError:
        if is_text:
            raise
    raise first  # it may well have the names, where they cannot be seen


def _names(options: Reading) -> set[str]:
    """Less those that a column has by default."""
    columns = [name for field, name in options.columns.items() if name != field]
    return set(map(plain, columns + options.names("vertex") + options.names("edge")))


def _shows_any(source: Source, names: set[str]) -> bool:
    """As a whole, since an id such as author_1 is no sign of a column of authors."""
    text = unicodedata.normalize("NFC", " ".join(chain.from_iterable(source.top_rows))).casefold()
    spellings = (re.escape(name).replace("_", "[ _.-]+") for name in names)
    return any(re.search(rf"(?<![\w.-]){each}(?![\w.-])", text) for each in spellings)
