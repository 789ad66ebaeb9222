"""`read`: which files there are, and how they make one dataset."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from typing_extensions import TypeAliasType

from hwl_torch.data.attributes import AttributeFault
from hwl_torch.data.batch import HypergraphBatch, as_batch, leaving_out, packed_of
from hwl_torch.data.dataset import Dataset
from hwl_torch.data.left_out import COLUMNS, FIELDS, LeftOut, merge, named, warning_for
from hwl_torch.data.reading import Attribute, Reading
from hwl_torch.data.smiles import advice_for_values
from hwl_torch.exceptions import (
    AmbiguousInputWarning,
    HWLWarning,
    LeftOutWarning,
    MissingValueWarning,
)
from hwl_torch.io.errors import AttributeReadError, ReadError, plain_errors
from hwl_torch.io.files.detect import binary_format, folder_format
from hwl_torch.io.files.finishing import RowNames, checked, finish, names_alone
from hwl_torch.io.files.formats import NAMES, Format
from hwl_torch.io.files.places import Place, as_folder, locate_table, place_of
from hwl_torch.io.files.readers import benson
from hwl_torch.io.files.readers.table_text import PART
from hwl_torch.io.files.remembered import read_folder, read_source, requiring_shown
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.values import as_label
from hwl_torch.support.checks import brief, check_choice, listed
from hwl_torch.support.progress import track

PathLike = str | os.PathLike[str]
Paths = TypeAliasType("Paths", PathLike | Iterable[PathLike])
_MAX_NOTES = 20
_SIDE_FILE = re.compile(
    r"(.*[-_.])?(weights|labels|targets|classes|names|times)\.(txt|csv|tsv|dat)"
)
_OTHER_ZIPS = (".pt", ".pth", ".npz", ".ods", ".hwl")
_SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation"}


def read(
    path: Paths,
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
    sample_weight: Any = None,
    directed: bool | None = None,
    edge_names: bool | None = None,
) -> Dataset:
    r"""Read hypergraphs from files, with their targets and names.

    The format is detected. `Dataset.summary` says how the input was read.

    Parameters
    ----------
    path : str, path-like or a list of them
        A file, a folder, a zip, or "-" for standard input. A folder may have a subfolder for each
        class.
    format : str, optional
        Needed only where the file is ambiguous: "hyperedges", "graph", "table" and so on. ``hwl
        info --help`` lists them all.
    vertex_label : str or list of str, optional
        The column or attribute that holds the vertices' labels, or "weight". ``()`` reads none, and
        gives no warning.
    edge_label : str or list of str, optional
        The same for the hyperedges' labels.
    vertex_attributes : str or list of str, optional
        The columns or attributes that hold the vertices' real values. By default, any weights and a
        TUDataset's attribute files. ``()`` reads none.
    edge_attributes : str or list of str, optional
        The same for the hyperedges' real values.
    targets : path, DataFrame or False, optional
        A table of the hypergraphs' names and their targets. "FILE:SHEET" picks a workbook's sheet.
        False reads no targets.
    columns : mapping, optional
        A table's own column names, such as ``{"vertex": "author", "edge": "paper"}``. The keys
        "name" and "target" also apply to a table of targets.
    merge_duplicates : bool, optional
        Whether repeated hyperedges count once. By default they do only in HIC files.
    encoding : str, optional
        For files that are not UTF-8, UTF-16 or Windows-1252.
    missing : str, optional
        The text that stands for an empty cell, such as "NA".
    sheet : str, optional
        The sheet to read, if an Excel workbook has several tables.
    decimal : {".", ","}, optional
        The decimal mark, for a column such as 1.500 and 2.250 that could have either.
    skip_invalid : bool, default=False
        Whether to skip the molecules that RDKit rejects. A warning counts them.
    sample_weight : str, path or DataFrame, optional
        How much each hypergraph counts in training: the name of a column beside the targets, or a
        table of names and weights.
    directed : bool, optional
        Whether the two ends of a graph's edge get the roles "tail" and "head". By default they do
        not, and there is a warning if the input looks directed.
    edge_names : bool, optional
        Whether the first entry in each list of members is the hyperedge's name, and no vertex.

    Returns
    -------
    Dataset
        The hypergraphs, with whatever targets and names the input has.

    Raises
    ------
    ValueError
        If the input is malformed. The message names the file and the line.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "papers.edges")
    ...     _ = path.write_text("ann bo cy\ncy di\n")
    ...     read(path).hypergraphs[0].edges
    (('ann', 'bo', 'cy'), ('cy', 'di'))
    """
    options = Reading.of({name: value for name, value in locals().items() if name != "path"})
    with plain_errors():
        return read_each([path], options)[0]


def read_each(
    inputs: Sequence[Paths], options: Reading, later: Reading | None = None
) -> list[Dataset]:
    """A dataset for each input. A named column need only be in one of their files.

    A table of targets or of weights speaks for them all, unless the inputs after the first have a
    `later` reading of their own.
    """
    readings = [options, *[later or options] * (len(inputs) - 1)]
    warnings: list[HWLWarning] = []
    with ExitStack() as archives:
        readers = [Reader(each, archives, _side_tables(options), warnings) for each in readings]
        items = [reader.items(path) for reader, path in zip(readers, inputs, strict=True)]
        is_one_file = sum(map(len, items)) == 1
        files = [
            [(item, reader.read(item, is_one_file)) for item in track(own, "Reading")]
            for reader, own in zip(readers, items, strict=True)
        ]
    parts, names = [], []
    for path, reader, own in zip(inputs, readers, files, strict=True):
        is_alone = isinstance(path, str | os.PathLike) and len(own) == 1 and own[0][0].is_whole
        parts.append(own[0][1] if is_alone else reader.join(own))
        names.append(names_alone(parts[-1]) if is_alone else _joined_names(own))
    every = list(chain.from_iterable(files))
    check_together(options, every, is_one_file, warnings)
    if later is None:
        together = names[0] if len(parts) == 1 else _joined_names(every)
        return finish(parts, together, options, warnings)
    first = finish(parts[:1], names[0], options, warnings)
    return first + [finish([p], n, later, [])[0] for p, n in zip(parts[1:], names[1:], strict=True)]


def check_together(
    options: Reading, files: list[tuple["Item", Parsed]], is_one_file: bool, said: list[HWLWarning]
) -> None:
    """What they leave out, and that each named column is in one of them."""
    if warning := warning_for(merge(parsed.left_out for _, parsed in files)):
        where = next(item.place for item, p in files if any(entry.advice for entry in p.left_out))
        said.append(LeftOutWarning(f"{where}: {warning}"))
    if is_one_file:
        return
    found = set().union(*(parsed.named for _, parsed in files))
    for what, name in options.columns.items():
        if options.requires(what) and what not in found and options.fallback is None:
            entries = merge(parsed.left_out for _, parsed in files)
            unread = [name for e in entries if e.what in (COLUMNS, FIELDS) for name in e.names]
            others = f"; the unread ones are {listed(unread)}" if unread else ""
            raise ValueError(f"there is no column {brief(name)} in any of the inputs{others}")


def _side_tables(options: Reading) -> set[str]:
    """The real paths of the tables of targets and of weights, which are no input."""
    found = filter(None, map(locate_table, (options.targets, options.sample_weight)))
    return {os.path.realpath(str(place)) for place, _ in found}


def _is_side_file(place: Place) -> bool:
    if place.is_dir() or not _SIDE_FILE.fullmatch(place.plain_name):
        return False
    with place.source() as source:
        return all(len(row) == 1 and "," not in row[0] for row in source.top_rows)


@dataclass
class Item:
    """A file, or the files that make one dataset together."""

    place: Place
    layout: Format | None = None  # for the latter
    is_whole: bool = True  # it is all that the caller named
    folder: str | None = None  # the subfolder that gives its class
    title: str | None = None  # if it was settled among more files than are joined
    first: int | None = None  # for a piece of a file, the position of its first hypergraph


@dataclass
class Reader:
    options: Reading
    archives: ExitStack
    side_tables: set[str]
    warnings: list[HWLWarning]
    side_files: list[str] = field(default_factory=list)

    def items(self, path: Paths) -> list[Item]:
        if self.options.format is not None:
            check_choice("format", self.options.format, NAMES)
        given = [path] if isinstance(path, str | os.PathLike) else path
        if not isinstance(given, Iterable):
            raise TypeError(f"path must be a path or a list of paths, not {brief(path)}")
        given = list(given)
        if (advice := advice_for_values(given)) and not os.path.exists(str(given[0])):
            raise FileNotFoundError(f"there is no file {brief(given[0])}, and {advice}")
        if not (items := [item for each in given for item in self.expand(place_of(each))]):
            raise ValueError(f"{path}: there are no files to read there")
        return items

    def expand(self, place: Place) -> list[Item]:
        place = self._unpacked(place)
        layout = self._layout(place)
        if layout or not place.is_dir():
            return [Item(place, layout)]
        children = self._children(place)
        if place.in_archive and len(children) == 1:  # a zip of one file, or of one folder
            return self.expand(children[0])
        folders = [child for child in children if child.is_dir() and not self._layout(child)]
        if not folders:
            return self._within(children, None)
        if len(folders) < len(children):
            raise ValueError(
                f"{place} holds the folder {folders[0].name!r} beside files: name the files to "
                "read, or keep a subfolder for each class and nothing else"
            )
        if _SPLITS & {folder.name.lower() for folder in folders} and self.options.reads_own_targets:
            names = brief([folder.name for folder in folders])
            raise ValueError(
                f"{place}: the subfolders {names} could be classes or splits: read one of them"
            )
        return [item for f in folders for item in self._within(self._children(f), f.name)]

    def _children(self, folder: Place) -> list[Place]:
        children = [
            child
            for child in folder.children()
            if os.path.realpath(str(child)) not in self.side_tables
            and not child.name.endswith("_collection_information.json")
        ]
        aside = [child for child in children if len(children) > 1 and _is_side_file(child)]
        self.side_files += [file.name for file in aside]
        self.warnings += [
            LeftOutWarning(f"{file}: it has a value a line, and is left out as a side file")
            for file in aside
        ]
        return [child for child in benson.less_side_files(children) if child not in aside]

    def _within(self, places: list[Place], folder: str | None) -> list[Item]:
        for place in places:
            if place.is_dir() and not self._layout(place):
                raise ValueError(f"{place} is a folder within a class: name the folders to read")
        return [Item(i.place, i.layout, False, folder) for p in places for i in self.expand(p)]

    def _unpacked(self, place: Place) -> Place:
        if not place.can_be_opened_twice:
            return place
        with place.source() as source:
            has_magic = source.start.startswith(b"PK\x03\x04") and not source.is_compressed
            is_zip = place.suffix == ".zip" or (has_magic and place.suffix not in _OTHER_ZIPS)
            if not is_zip or binary_format(source):
                return place
        return self.archives.enter_context(as_folder(place))

    def _layout(self, place: Place) -> Format | None:
        return folder_format(place, self.options)

    def read(self, item: Item, is_only_file: bool) -> Parsed:
        place, options = item.place, self.options
        if not is_only_file and options.fallback is None:
            options = options.among_several()
        try:
            if item.layout is not None:
                parsed = read_folder(item.layout, place, options)
            else:
                with place.source(options) as source:
                    source.check_size()
                    parsed = read_source(source, requiring_shown(source, options))
                left_out = merge([parsed.left_out, *zip(source.left_out)])
                parsed = parsed._replace(notes=[*parsed.notes, *source.notes], left_out=left_out)
                parsed = parsed._replace(warnings=source.warnings)
        except ReadError:
            raise
        except AttributeFault as error:
            raise AttributeReadError(f"{place}: {error}") from None
        except (TypeError, ValueError, OverflowError) as error:
            raise ReadError(f"{place}: {error}") from None
        parsed = checked(parsed, options, str(place), said := list(parsed.warnings))
        self.warnings += said
        return parsed if options.reads_own_targets else parsed._replace(targets=None)

    def join(self, files: list[tuple[Item, Parsed]]) -> Parsed:
        items, parts = [item for item, _ in files], [part for _, part in files]
        notes = list(dict.fromkeys(chain.from_iterable(part.notes for part in parts)))[:_MAX_NOTES]
        if items[0].folder is not None and self.options.reads_own_targets:
            notes.append("each subfolder is a class")
        tables = (item.place for item, part in files if part.format == "table")
        part_files = [place for place in tables if PART.fullmatch(place.name)]
        if len(part_files) > 1 and not any(packed_of(p.hypergraphs).left_out for p in parts):
            message = (
                f"{part_files[0]} and the files like it could be parts of one table, and are read "
                "apart: name their folder if they are Parquet, and else join them into one file"
            )
            self.warnings.append(AmbiguousInputWarning(message))
        return Parsed(
            self._joined(items, parts),
            self._joined_targets(files) if self.options.reads_own_targets else None,
            _joined_names(files)[0],
            sum(part.num_merged for part in parts),
            ", ".join(dict.fromkeys(str(part.format) for part in parts)),
            notes,
            _joined_weights(parts),
            tuple(dict.fromkeys(chain.from_iterable(part.instead_of for part in parts))),
            merge([named("files", self.side_files), *(part.left_out for part in parts)]),
            records=parts[0].records if len(parts) == 1 else None,
        )

    def _joined_targets(self, files: list[tuple[Item, Parsed]]) -> list[Any]:
        targets: list[Any] = []
        lacking = []
        for item, part in files:
            size, has_own = len(part.hypergraphs), any(part.targets or ())
            if item.folder and has_own:
                message = "has targets, and its folder names a class: read it by itself"
                raise ValueError(f"{item.place} {message}")
            if item.folder:
                targets += [[as_label(item.folder)]] * size
            elif has_own:
                targets += part.targets or ()
            elif size:
                targets += [None] * size
                lacking.append(item.place)
        if lacking and targets.count(None) < len(targets):
            message = f"{lacking[0]} has no targets, but other files have"
            self.warnings.append(MissingValueWarning(message))
        return targets

    def _joined(self, items: list[Item], parts: list[Parsed]) -> HypergraphBatch:
        batches = [part.hypergraphs for part in parts]
        try:
            return as_batch(batches, "require")
        except AttributeFault as fault:
            message = f"the files' attributes differ, so all are left out ({fault})"
            self.warnings.append(LeftOutWarning(f"{items[0].place}: {message}"))
            return leaving_out(as_batch(batches, "ignore"), (LeftOut("the attributes"),))


def titles_of(items: list[Item]) -> list[str]:
    titles = [
        "/".join(filter(None, (item.folder, item.place.name or Path(str(item.place)).name)))
        for item in items
    ]
    return titles if len(set(titles)) == len(titles) else [str(item.place) for item in items]


def _joined_names(files: list[tuple[Item, Parsed]]) -> RowNames:
    """A hypergraph is called by its file, and by its own name too if the file has several."""
    names: list[str] = []
    own: list[str | None] = []
    for usual, (item, part) in zip(titles_of([item for item, _ in files]), files, strict=True):
        size, title, first = len(part.hypergraphs), item.title or usual, item.first or 0
        if size == 1 and item.first is None:
            names.append(title)
        else:
            names += [f"{title}:{n}" for n in part.names or range(first, first + size)]
        own += part.names or [None] * size
    return names, own


def _joined_weights(parts: list[Parsed]) -> np.ndarray | None:
    if all(part.sample_weight is None for part in parts):
        return None
    gaps = (np.full(len(part.hypergraphs), np.nan) for part in parts)
    pairs = zip(parts, gaps, strict=True)
    return np.concatenate([gap if p.sample_weight is None else p.sample_weight for p, gap in pairs])
