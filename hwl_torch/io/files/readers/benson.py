"""The two layouts of Austin Benson's collections, each a folder of text files."""

import re
from itertools import islice
from typing import Any, NamedTuple

from hwl_torch.data.left_out import LeftOut, named
from hwl_torch.data.reading import Reading
from hwl_torch.io.building import from_integers, owners
from hwl_torch.io.coding import Coded, encode, encode_integers
from hwl_torch.io.errors import ReadError
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import Counts, counts_in
from hwl_torch.io.files.tools.number_files import NumberFile
from hwl_torch.io.files.tools.numbered import numbered
from hwl_torch.io.files.tools.tokens import Tokens, filled_lines
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.values import as_label

_END = r"\.txt(?:\.(?:gz|bz2|xz))?"
_SIMPLICES = re.compile(rf"(.+)-(nverts|simplices){_END}")
_READ = ("hyperedges", "node-labels", "label-names", "hyperedge-labels", "hyperedge-weights")
_UNREAD = ("node-names", "node-features", "hyperedge-label-names", "hyperedge-label-identities")
_LISTED = re.compile(rf"({'|'.join(_READ + _UNREAD)}|weights|hyperedge-times)(?:-(.+))?{_END}")


class _File(NamedTuple):
    source: Source
    text: str

    @property
    def has_words(self) -> bool:
        return bool(self.text.encode().translate(None, b"0123456789, \t\n").decode().strip())

    def integers(self) -> Counts:
        return counts_in(self.source, self.text, separators=",")


def role_of(name: str) -> tuple[str, str] | None:
    """The part that a file of this name plays, and the name of its dataset."""
    if match := _SIMPLICES.fullmatch(name):
        return match[2], match[1]
    return (match[1], match[2] or "") if (match := _LISTED.fullmatch(name)) else None


def _dataset_of(place: Place) -> list[Place]:
    """The files that go with this one."""
    dataset = (role_of(place.name) or ("", None))[1]
    return [
        f
        for f in place.siblings()
        if (role_of(f.name) or ("", ""))[1] == dataset and role_of(f.name)
    ]


def is_benson(place: Place) -> bool:
    """A folder of several `hyperedges-X.txt` is a dataset of hyperedge lists."""
    if not place.is_dir():
        return (role_of(place.name) or ("",))[0] in ("nverts", "simplices")
    roles = [role for file in place.children() if (role := role_of(file.name))]
    parts = {part for part, _ in roles}
    if len({dataset for _, dataset in roles}) != 1:
        return False
    return bool(parts & {"nverts", "simplices"}) or ("hyperedges" in parts and len(parts) > 1)


def less_side_files(files: list[Place]) -> list[Place]:
    """Of each dataset in a folder that has several, the one file that stands for it."""
    roles = [role_of(file.name) or ("", None) for file in files]
    main = {dataset for part, dataset in roles if part in ("hyperedges", "nverts")}
    pairs = zip(files, roles, strict=True)
    return [f for f, (part, of) in pairs if of not in main or part in ("hyperedges", "nverts")]


def refuse_single_file(source: Source) -> None:
    if (role := role_of(source.place.name)) is None:
        return
    beside = {(role_of(file.name) or ("",))[0] for file in _dataset_of(source.place)}
    if role[0] != "hyperedges" and (role[0] in _READ or "hyperedges" in beside):
        raise source.error(
            "it is one file of a collection in Benson's layout: read the folder that holds it"
        )
    if role[0] == "hyperedges" and len(beside) > 1:
        source.left_out += (
            LeftOut("the weights or labels beside it: read their folder for those"),
        )


def read_benson(where: Place, options: Reading) -> Parsed:
    parts, unread = {}, []
    for file in where.descendants() if where.is_dir() else _dataset_of(where):
        part = (role_of(file.name) or ("",))[0]
        part = "hyperedge-weights" if part == "weights" else part
        if part in (*_READ, "nverts", "simplices"):
            with file.source(options) as source:
                parts[part] = _File(source, source.typed_text())
        else:
            unread.append(file.name)
    left_out = named("files", unread)
    if "hyperedges" in parts:
        return _listed(parts, options)._replace(left_out=left_out)
    for part in ("nverts", "simplices"):
        if part not in parts:
            raise ReadError(f"{where}: this layout needs a file X-{part}.txt, and there is none")
    options.check_weights()
    sizes, members = (parts[part].integers().values for part in ("nverts", "simplices"))
    if (total := sizes.sum(dtype=float)) != len(members):
        message = f"its sizes add up to {total:.0f}, but the simplices have {len(members)} members"
        raise parts["nverts"].source.error(message)
    return Parsed(from_integers(members, sizes), left_out=left_out)


def _listed(parts: dict[str, _File], options: Reading) -> Parsed:
    edges = parts["hyperedges"]
    options.check_weights(edge="hyperedge-weights" in parts)
    if "node-labels" not in parts and edges.has_words:  # the ids are names
        rows = Tokens.of_lines(filled_lines(edges.text)[0])
        return Parsed(rows.hypergraph(**_of_edges(parts, len(rows), options)))
    found = edges.integers()
    vertex, (sizes, numbers) = found.values, found.filled()
    fields = _of_edges(parts, len(sizes), options)
    base = int(vertex.min(initial=1))
    size = int(vertex.max(initial=0)) + 1 - base
    if "node-labels" in parts:
        fields["vertex_labels"] = _labels(parts["node-labels"], parts.get("label-names"))
        size = len(fields["vertex_labels"].codes)
    elif "hyperedge-labels" not in parts:  # nothing says that there are more vertices
        return Parsed(from_integers(vertex, sizes, **fields))
    edges.source.max_size = len(vertex) + size * ("node-labels" in parts)
    shape = size, len(sizes)
    return Parsed(numbered(edges.source, vertex, owners(sizes), shape, numbers, base, **fields))


def _of_edges(parts: dict[str, _File], size: int, options: Reading) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if file := parts.get("hyperedge-labels"):
        fields["edge_labels"] = _labels(file, None)
        if (count := len(fields["edge_labels"].codes)) != size:
            raise file.source.error(f"it has {count} lines for {size} hyperedges")
    if file := parts.get("hyperedge-weights"):
        weights = NumberFile(file.source, *filled_lines(file.text))
        if options.edge_label:
            fields["edge_labels"] = weights.labels(size, "hyperedges")
        if options.edge_attributes != ():
            fields["edge_attributes"] = weights.reals(size, "hyperedges")
    return fields


def _labels(file: _File, names: _File | None) -> Coded:
    """A line of text is a label. One of several numbers is a set, which becomes a sorted tuple."""
    if file.has_words:
        codes, texts = encode(filled_lines(file.text)[0])
        return Coded(codes, list(map(as_label, texts)))
    found, known = file.integers(), names and filled_lines(names.text)[0]
    (sizes, lines), (codes, numbers) = found.filled(), encode_integers(found.values)
    labels: list[Any] = numbers
    if known is not None:
        for number in (n for n in numbers if not 1 <= n <= len(known)):
            line = lines[owners(sizes)[(found.values == number).argmax()]]
            raise file.source.error(f"there is no name for the label {number}", line)
        labels = [as_label(known[number - 1]) for number in numbers]
    if len(codes) == len(sizes):
        return Coded(codes, labels)
    flat = iter(codes.tolist())
    codes, sets = encode(frozenset(islice(flat, size)) for size in sizes.tolist())
    parts = ([labels[code] for code in sorted(each)] for each in sets)
    return Coded(codes, [part[0] if len(part) == 1 else tuple(part) for part in parts])
