"""The two layouts of Austin Benson's collections, each a folder of text files."""

import re
from itertools import islice
from typing import Any, NamedTuple

from hwl_torch.data.left_out import LeftOut, named
from hwl_torch.data.reading import Reading
from hwl_torch.io.building import from_integers
from hwl_torch.io.coding import Coded, encode, encode_integers
from hwl_torch.io.errors import ReadError
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import as_written_plainly
from hwl_torch.io.files.tools.number_files import NumberFile
from hwl_torch.io.files.tools.numbered import numbered
from hwl_torch.io.files.tools.tokens import Tokens, are_numbers, filled_lines
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.values import MISSING_WORDS, NUMBER, as_label
from hwl_torch.support.checks import brief, first_true

_END = r"\.txt(?:\.(?:gz|bz2|xz))?"
_SIMPLICES = re.compile(rf"(.+)-(nverts|simplices){_END}")
_OF_SIMPLICES, _MAIN = {"nverts", "simplices"}, ("hyperedges", "nverts")
_HEADING = re.compile(r"(?i)((node|vertex|(hyper)?edge|label)[ _.-]?)?(label|name|class(es)?)s?")
_READ = ("hyperedges", "node-labels", "label-names", "hyperedge-labels", "hyperedge-weights")
_UNREAD = ("node-names", "node-features", "hyperedge-label-names", "hyperedge-label-identities")
_LISTED = re.compile(rf"({'|'.join(_READ + _UNREAD)}|weights|hyperedge-times)(?:-(.+))?{_END}")


class Role(NamedTuple):
    part: str = ""  # that a file plays, if any
    dataset: str | None = None


def role_of(file: Place) -> Role:
    if match := _SIMPLICES.fullmatch(file.name):
        return Role(match[2], match[1])
    return Role(match[1], match[2] or "") if (match := _LISTED.fullmatch(file.name)) else Role()


def _dataset_of(place: Place) -> list[Place]:
    """The files that go with this one."""
    dataset = role_of(place).dataset
    return [f for f in place.siblings() if dataset is not None and role_of(f).dataset == dataset]


def is_benson(place: Place) -> bool:
    """A folder of several `hyperedges-X.txt` is a dataset of hyperedge lists."""
    if not place.is_dir():
        return role_of(place).part in _OF_SIMPLICES
    roles = set(map(role_of, place.children())) - {Role()}
    parts = {role.part for role in roles}
    is_listed = "hyperedges" in parts and len(parts) > 1
    return len({role.dataset for role in roles}) == 1 and (is_listed or bool(parts & _OF_SIMPLICES))


def less_side_files(files: list[Place]) -> list[Place]:
    """Of each dataset in a folder that has several, the one file that stands for it."""
    main = {role.dataset for role in map(role_of, files) if role.part in _MAIN}
    return [f for f in files if role_of(f).dataset not in main or role_of(f).part in _MAIN]


def refuse_single_file(source: Source) -> None:
    if not (part := role_of(source.place).part):
        return
    beside = {role_of(file).part for file in _dataset_of(source.place)}
    if part != "hyperedges" and (part in _READ or "hyperedges" in beside):
        message = "it is one file of a collection in Benson's layout"
        raise source.error(f"{message}: read the folder that holds it")
    if part == "hyperedges" and len(beside) > 1:
        lost = LeftOut("the weights or labels beside it: read their folder for those")
        source.left_out += (lost,)


def read_benson(where: Place, options: Reading) -> Parsed:
    parts, unread = {}, []
    for file in where.descendants() if where.is_dir() else _dataset_of(where):
        part = role_of(file).part
        part = "hyperedge-weights" if part == "weights" else part
        if part in (*_READ, *_OF_SIMPLICES):
            parts[part] = NumberFile(file, options)
        else:
            unread.append(file.name)
    left_out = named("files", unread)
    if "hyperedges" in parts:
        parsed = _listed(parts, options)
        warnings = [warning for file in parts.values() for warning in file.source.warnings]
        return parsed._replace(left_out=left_out, warnings=warnings)
    if absent := _OF_SIMPLICES - parts.keys():
        raise ReadError(f"{where}: this layout needs a file X-{min(absent)}.txt, and there is none")
    options.check_weights()
    sizes, members = parts["nverts"].counts().values, parts["simplices"].counts().values
    if (total := sizes.sum(dtype=float)) != len(members):
        message = f"its sizes add up to {total:.0f}, but the simplices have {len(members)} members"
        raise parts["nverts"].source.error(message)
    return Parsed(from_integers(members, sizes), left_out=left_out)


def _has_words(file: NumberFile) -> bool:
    """An empty cell in quotes is one, since its line has to count."""
    others = as_written_plainly(file.text).encode().translate(None, b"0123456789, \t\n")
    return '""' in file.text or bool(others.decode().strip())


def _texts(file: NumberFile, options: Reading) -> list[str]:
    """A line's place says what it belongs to, so a header would shift them all."""
    lines, numbers = filled_lines(file.text)
    if options.format is None and len(lines) > 2 and lines.count(first := lines[0]) == 1:
        is_above_numbers = not NUMBER.fullmatch(first) and are_numbers(lines[len(lines) // 2 :])
        if (is_above_numbers and first not in MISSING_WORDS) or _HEADING.fullmatch(first):
            message = f"{brief(first)} is read as a label, but could be a header. If so, delete it"
            keep = "format='benson' (--format) keeps this reading"
            file.source.warn(f"{message}. {keep}", numbers[0])
    return lines


def _listed(parts: dict[str, NumberFile], options: Reading) -> Parsed:
    edges = parts["hyperedges"]
    options.check_weights(edge="hyperedge-weights" in parts)
    if "node-labels" not in parts and _has_words(edges):  # the ids are names
        names = Tokens.of_lines(filled_lines(edges.text)[0])
        return Parsed(names.hypergraph(**_of_edges(parts, len(names), options)))
    rows = edges.counts()
    fields = _of_edges(parts, len(rows.sizes), options)
    base = int(rows.values.min(initial=1))
    size = int(rows.values.max(initial=0)) + 1 - base
    if "node-labels" in parts:
        fields["vertex_labels"] = _labels(parts["node-labels"], parts.get("label-names"), options)
        size = len(fields["vertex_labels"].codes)
    elif "hyperedge-labels" not in parts:  # nothing says that there are more vertices
        return Parsed(from_integers(rows.values, rows.sizes, **fields))
    edges.source.max_size = len(rows.values) + size * ("node-labels" in parts)
    return numbered(edges.source, rows, size, base, **fields)


def _of_edges(parts: dict[str, NumberFile], size: int, options: Reading) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if file := parts.get("hyperedge-labels"):
        fields["edge_labels"] = _labels(file, None, options)
        file.check_length(len(fields["edge_labels"].codes), size, "hyperedges")
    if file := parts.get("hyperedge-weights"):
        file.separators = ""  # 1,5 is no pair of weights
        if options.edge_label:
            fields["edge_labels"] = file.labels(size, "hyperedges")
        if options.edge_attributes != ():
            fields["edge_attributes"] = file.reals(size, "hyperedges")
    return fields


def _labels(file: NumberFile, names: NumberFile | None, options: Reading) -> Coded:
    """A line of text is a label. One of several numbers is a set, which becomes a sorted tuple."""
    if _has_words(file):
        codes, texts = encode(_texts(file, options))
        return Coded(codes, list(map(as_label, texts)))
    rows = file.counts()
    codes, labels = encode_integers(rows.values)
    if names is not None:
        known = _texts(names, options)
        if (at := first_true((rows.values < 1) | (rows.values > len(known)))) is not None:
            message = f"there is no name for the label {rows.values[at]}"
            raise file.source.error(message, rows.line_of(at))
        labels = [as_label(known[number - 1]) for number in labels]
    if len(codes) == len(rows.sizes):
        return Coded(codes, labels)
    flat = iter(codes.tolist())
    codes, sets = encode(frozenset(islice(flat, size)) for size in rows.sizes.tolist())
    parts = ([labels[code] for code in sorted(each)] for each in sets)
    return Coded(codes, [part[0] if len(part) == 1 else tuple(part) for part in parts])
