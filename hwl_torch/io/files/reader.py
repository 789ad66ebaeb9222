"""`read`: which files there are, and how they make one dataset."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

from hwl_torch.data.attributes import AttributeFault
from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.data.dataset import Dataset
from hwl_torch.io.files.detect import binary_format, folder_format
from hwl_torch.io.files.finishing import Targets, finish, merged
from hwl_torch.io.files.formats import NAMES, Format
from hwl_torch.io.files.places import Place, StandardInput, as_folder, place_of
from hwl_torch.io.files.readers import benson
from hwl_torch.io.files.remembered import read_folder, read_source
from hwl_torch.io.files.source import ReadError, plain_errors
from hwl_torch.io.options import Options, make_options
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.records import Attribute
from hwl_torch.io.values import as_label
from hwl_torch.support.checks import brief, check_choice
from hwl_torch.support.forks import fork_safe
from hwl_torch.support.progress import track

PathLike = str | os.PathLike[str]
_MAX_NOTES = 20
_SIDE_FILE = re.compile(
    r"(.*[-_.])?(weights|labels|targets|classes|names|times)\.(txt|csv|tsv|dat)"
)
_SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation"}


@fork_safe
def read(
    path: PathLike | Iterable[PathLike],
    format: str | None = None,
    *,
    vertex_label: Attribute = None,
    edge_label: Attribute = None,
    vertex_attributes: Attribute = None,
    edge_attributes: Attribute = None,
    targets: Any = None,
    columns: Mapping[str, str] | None = None,
    merge_duplicates: bool | None = None,
    encoding: str | None = None,
    missing: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    skip_invalid: bool = False,
) -> Dataset:
    """Read a file, a folder, a zip, "-" for standard input, or a list of these.

    A folder may have a subfolder for each class. `Dataset.summary()` says how the input was read.

    Parameters
    ----------
    format : str, optional
        Needed only where the file does not make it certain, such as "hyperedges", "graph" or
        "table". The manual and ``hwl info --help`` list them all.
    vertex_label, edge_label : str, optional
        The HIF attribute or table column that holds the labels, or "weight" for hMETIS.
    vertex_attributes, edge_attributes : str or list of str, optional
        The attributes or columns that hold real values. By default they are the weights and a
        TUDataset's attribute files; ``()`` reads none.
    targets : path, DataFrame or False, optional
        A table of the hypergraphs' names and their targets; "FILE:SHEET" picks a workbook's sheet.
        False reads no targets.
    columns : mapping, optional
        A table's own names, such as ``{"vertex": "author", "edge": "paper"}``. "name" and
        "target" pick those of a table of targets.
    merge_duplicates : bool, optional
        Whether repeated hyperedges count once. By default they do in HIC files alone.
    encoding : str, optional
        For files that are not UTF-8, UTF-16 or Windows-1252.
    missing : str, optional
        The text that marks an empty cell of a table, such as "NA".
    sheet : str, optional
        Of an Excel workbook that has several tables.
    decimal : "." or ",", optional
        The decimal mark, for a column such as 1.500 and 2.250 that could have either.
    skip_invalid : bool
        Skip the molecules that RDKit rejects, and count them in a warning.
    """
    options = make_options(locals())
    table = Targets.of(targets)
    parsed, doubts = _parse(path, options, table)
    return finish(parsed, table, options, doubts)


@fork_safe
def read_remembered(
    path: PathLike | Iterable[PathLike], arguments: dict[str, Any], fallback: dict[str, Any]
) -> Dataset:
    """`read`, but a file that does not fit `arguments` is read with `fallback` laid over them."""
    options = replace(make_options(arguments), fallback=make_options(arguments | fallback))
    table = Targets.of(arguments.get("targets"))
    parsed, doubts = _parse(path, options, table)
    return finish(parsed, table, options, doubts)


def _parse(
    path: PathLike | Iterable[PathLike], options: Options, table: Targets | None
) -> tuple[Parsed, list[str]]:
    if options.format is not None:
        check_choice("format", options.format, NAMES)
    given = [path] if isinstance(path, str | os.PathLike) else path
    if not isinstance(given, Iterable):
        raise TypeError(f"path must be a path or a list of paths, not {brief(path)}")
    with plain_errors(), ExitStack() as archives:
        reader = _Reader(options, archives, table and table.place)
        items = [item for each in given for item in reader.expand(place_of(each))]
        if not items:
            raise ValueError(f"{path}: there are no files to read there")
        parts = [reader.read(item) for item in track(items, "Reading")]
        is_alone = isinstance(path, str | os.PathLike) and len(items) == 1 and items[0].is_whole
        return parts[0] if is_alone else reader.join(items, parts), reader.doubts


def _is_side_file(place: Place) -> bool:
    if place.is_dir() or not _SIDE_FILE.fullmatch(place.plain_name):
        return False
    with place.source(None) as source:
        return all(len(row) == 1 and "," not in row[0] for row in source.top_rows)


@dataclass
class _Item:
    """A file, or the files that make one dataset together."""

    place: Place
    layout: Format | None = None  # for the latter
    is_whole: bool = True  # it is all that the caller named
    folder: str | None = None  # the subfolder that gives its class


@dataclass
class _Reader:
    options: Options
    archives: ExitStack
    targets: Place | None
    doubts: list[str] = field(default_factory=list)

    def expand(self, place: Place) -> list[_Item]:
        place = self._unpacked(place)
        layout = self._layout(place)
        if layout or not place.is_dir():
            return [_Item(place, layout)]
        children = self._children(place)
        if place.in_archive and len(children) == 1:  # a zip of one file, or of one folder
            return self.expand(children[0])
        folders = [child for child in children if child.is_dir() and not self._layout(child)]
        if not folders:
            return [item for child in children for item in self._in_folder(child, None)]
        if len(folders) < len(children):
            raise ValueError(
                f"{place} holds the folder {folders[0].name!r} beside files: name the files to "
                "read, or keep a subfolder for each class and nothing else"
            )
        if _SPLITS & {folder.name.lower() for folder in folders} and self.options.targets:
            names = brief([folder.name for folder in folders])
            raise ValueError(
                f"{place}: the subfolders {names} could be classes or splits: read one of them"
            )
        return [
            i
            for f in folders
            for child in self._children(f)
            for i in self._in_folder(child, f.name)
        ]

    def _children(self, folder: Place) -> list[Place]:
        table = None if self.targets is None else os.path.realpath(str(self.targets))
        children = [
            child
            for child in folder.children()
            if os.path.realpath(str(child)) != table
            and not child.name.endswith("_collection_information.json")
        ]
        aside = [child for child in children if len(children) > 1 and _is_side_file(child)]
        self.doubts += [
            f"{file}: it has a value a line, and is left out as a side file" for file in aside
        ]
        return [child for child in benson.less_side_files(children) if child not in aside]

    def _in_folder(self, place: Place, folder: str | None) -> list[_Item]:
        if place.is_dir() and not self._layout(place):
            raise ValueError(f"{place} is a folder within a class: name the folders to read")
        return [_Item(item.place, item.layout, False, folder) for item in self.expand(place)]

    def _unpacked(self, place: Place) -> Place:
        if (
            place.in_archive
            or place.is_dir()
            or not (isinstance(place, StandardInput) or place.path.is_file())
        ):
            return place
        with place.source(None) as source:
            has_magic = source.start.startswith(b"PK\x03\x04") and not source.is_compressed
            is_zip = place.suffix == ".zip" or (
                has_magic and place.suffix not in (".pt", ".pth", ".npz", ".ods", ".hwl")
            )
            if not is_zip or binary_format(source):
                return place
        return self.archives.enter_context(as_folder(place))

    def _layout(self, place: Place) -> Format | None:
        return folder_format(place, self.options)

    def read(self, item: _Item) -> Parsed:
        place, options = item.place, self.options
        try:
            if item.layout is not None:
                parsed = read_folder(item.layout, place, options)
            else:
                with place.source(options.encoding) as source:
                    parsed = read_source(source, options)
                parsed = parsed._replace(notes=[*parsed.notes, *source.notes])
                self.doubts += source.doubts
        except (TypeError, ValueError, OverflowError) as error:
            located = isinstance(error, ReadError) or str(error).startswith(str(place))
            cause = error if isinstance(error, AttributeFault) else None
            raise ValueError(str(error) if located else f"{place}: {error}") from cause
        return merged(parsed if options.targets else parsed._replace(targets=None), options)

    def join(self, items: list[_Item], parts: list[Parsed]) -> Parsed:
        titles = [
            "/".join(filter(None, (item.folder, item.place.name or Path(str(item.place)).name)))
            for item in items
        ]
        if len(set(titles)) < len(titles):
            titles = [str(item.place) for item in items]
        names: list[str] = []
        targets: list[Any] = []
        for item, title, part in zip(items, titles, parts, strict=True):
            size, has_own = len(part.hypergraphs), any(part.targets or ())
            if item.folder and has_own:
                raise ValueError(
                    f"{item.place} has targets, and its folder names a class: read it by itself"
                )
            own = part.targets if has_own else None
            targets += [[as_label(item.folder)]] * size if item.folder else own or [None] * size
            names += (
                [title] if size == 1 else [f"{title}:{name}" for name in part.names or range(size)]
            )
        formats = ", ".join(dict.fromkeys(str(part.format) for part in parts))
        notes = list(dict.fromkeys(chain.from_iterable(part.notes for part in parts)))[:_MAX_NOTES]
        notes += ["each subfolder is a class"] * (
            items[0].folder is not None and self.options.targets
        )
        targets = targets if self.options.targets else []
        if 0 < targets.count(None) < len(targets):
            lacking = (
                i
                for i, p in zip(items, parts, strict=True)
                if not (i.folder or any(p.targets or ())) and len(p.hypergraphs)
            )
            self.doubts += [f"{i.place} has no targets, but other files have" for i in lacking][:1]
        num_merged = sum(part.num_merged for part in parts)
        return Parsed(self._joined(items, parts), targets, names, num_merged, formats, notes)

    def _joined(self, items: list[_Item], parts: list[Parsed]) -> HypergraphBatch:
        batches = [part.hypergraphs for part in parts]
        try:
            return as_batch(batches, "require")
        except AttributeFault as fault:
            self.doubts.append(
                f"{items[0].place}: the files' attributes differ, so all are left out ({fault})"
            )
            return as_batch(batches, "ignore")
