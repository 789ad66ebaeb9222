"""Which entry of the table of formats takes a file or a folder."""

import re
from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.formats import FOLDERS, NAMED, READ, Format
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.readers import benson, ogb, tu
from hwl_torch.io.files.source import Source
from hwl_torch.io.parsed import Parsed

_BINARY = [each for each in READ + NAMED if isinstance(each.signature, bytes)]
_FILES = [each for each in READ if each not in FOLDERS + _BINARY]
_BY_NAME = {each.name: each for each in _FILES}
_SIGNATURE_SIZE = 4096


def _function(name: str | None) -> Callable[..., Any]:
    return resolve_name(f"hwl_torch.io.files.readers.{name}")


def binary_format(source: Source) -> Format | None:
    return next((f for f in _BINARY if re.match(f.signature, source.start, re.S)), None)  # type: ignore[arg-type]


def folder_format(place: Place, options: Reading) -> Format | None:
    """The layout in which several files make one dataset, if there is one."""
    named = [each for each in FOLDERS if options.format in (None, each.name)]
    if named and options.format is not None and not is_file_format(options.format):
        return named[0]
    return next((each for each in named if _function(each.sign)(place)), None)


def read_file(source: Source, options: Reading) -> Parsed:
    if (found := binary_format(source)) is None and options.format is not None:
        instead_of = (looks_like(source, options) or "",)
        return read_as(_BY_NAME[options.format], source, options)._replace(instead_of=instead_of)
    found = found or _detect(source, options)
    if found.reader is None:
        raise source.error(f"it is {found.name}, and is not read here. {found.advice}")
    return read_as(found, source, options)


def looks_like(source: Source, options: Reading) -> str | None:
    """The format that a text would be taken for. None if it would be refused unread."""
    try:
        return _detect(source, options).name
    except ValueError:
        return None


def is_file_format(name: str | None) -> bool:
    return name in _BY_NAME


def read_as(format: Format, what: Source | Place, options: Reading) -> Parsed:
    if "names" not in format.takes:
        options.refuse_names(f"the {format.name} format")
    if options.names_columns and "columns" not in format.takes:
        raise ValueError(f"the {format.name} format has no columns to name")
    parsed = _function(format.reader)(what, options)
    return parsed._replace(format=parsed.format or format.name)


def _detect(source: Source, options: Reading) -> Format:
    def by_suffix(formats: list[Format]) -> Format | None:
        name = source.place.plain_name
        return next((f for f in formats if name.endswith(tuple(f.suffixes.split()))), None)

    if found := by_suffix(NAMED):  # they need not be text
        return found
    if source.start.startswith(b"PK\x03\x04"):
        raise source.error("it is a zip inside another archive: unpack it first")
    starts = source.opening[:_SIGNATURE_SIZE], source.head.lstrip()[:_SIGNATURE_SIZE]
    for each in _FILES + NAMED:
        if isinstance(pattern := each.signature, str) and any(
            re.match(pattern, start, re.S | re.I | re.M) for start in starts
        ):
            return each
    for layout in (tu, ogb, benson):
        layout.refuse_single_file(source)
    if found := by_suffix(_FILES):
        return found
    signs = (f for f in NAMED + _FILES if f.sign and _function(f.sign)(source, options))
    return next(signs, _BY_NAME["hyperedges"])
