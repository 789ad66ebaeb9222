"""The HIC format of the paper's datasets."""

import re
from collections import Counter
from collections.abc import Hashable
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from hwl_torch.data.reading import Reading
from hwl_torch.io.building import from_incidences, offsets, owners
from hwl_torch.io.coding import Coded, encode
from hwl_torch.io.errors import ReadError
from hwl_torch.io.files.formats import LIST_SUFFIXES
from hwl_torch.io.files.kept import kept_lines
from hwl_torch.io.files.source import TOP_ROWS, Source
from hwl_torch.io.files.tools.counts import counts_in, is_count
from hwl_torch.io.files.tools.tokens import filled_lines
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.values import TokenFault, as_label, as_targets
from hwl_torch.support.checks import brief, first_true
from hwl_torch.support.progress import track

_HEADER = re.compile(r"([0-9]{1,18})\s+([0-9]{1,18})(?:\s+(.+))?")
_TOO_FEW_TO_TELL = 8  # distinct lines


class _Outline(NamedTuple):
    num_vertices: list[int]
    num_edges: list[int]
    targets: list[str]
    labels: list[str]
    edge_lines: list[str]
    first_edge_line: list[int]  # of each hypergraph, as a position in line_numbers
    line_numbers: np.ndarray
    header_line: list[int]  # like first_edge_line


def looks_like_hic(source: Source, options: Reading) -> bool:
    """A count alone on the first line, then a header with a class.

    A hyperedge list can begin like that too, but does not go on with a line of as many labels.
    """
    rows = [line[0].split() for line in islice(re.finditer(r"\S.*", source.head), TOP_ROWS)]
    if source.place.suffix in LIST_SUFFIXES or len(rows) < 2:
        return False
    if len(rows[0]) != 1 or len(rows[1]) < 3 or not all(map(is_count, rows[0] + rows[1][:2])):
        return False
    has_label_lines = any(2 * len(set(row)) <= len(row) > 2 for row in rows)
    return has_label_lines or len(set(map(tuple, rows))) <= _TOO_FEW_TO_TELL or _begins_well(rows)


def _begins_well(rows: list[list[str]]) -> bool:
    """Whether the first hypergraph has its labels and keeps to its vertices."""
    n, m = map(int, rows[1][:2])
    members = [token for row in rows[3 : 3 + m][: len(rows) - 4] for token in row]
    in_range = all(is_count(token) and int(token) < n for token in members)
    return n == 0 or (len(rows[2]) == n and in_range)


def read_hic(source: Source, options: Reading) -> Parsed:
    if start := re.match(r"(\s*\S.*){1,2}", source.head):  # before the rest is read
        _declared_count(source, *filled_lines(start[0]))
    text = source.content()
    lines, numbers = filled_lines(text)
    try:
        return _parse(source, _outline(source, lines, numbers, blanks=False), options)
    except ReadError as error:
        # Blank lines mean nothing, unless the counts add up only with them as empty hyperedges.
        every_line = list(map(str.strip, text.removesuffix("\n").split("\n")))
        if len(every_line) == len(lines):
            raise
        try:
            numbers = np.arange(len(every_line)) + 1
            return _parse(source, _outline(source, every_line, numbers, blanks=True), options)
        except ReadError:
            raise error from None


def _declared_count(source: Source, lines: list[str], numbers: np.ndarray) -> tuple[int, int]:
    """The number of hypergraphs, and the position of the line after it."""
    at = next(i for i, line in enumerate(lines) if line)
    if not is_count(lines[at]):
        found = brief(lines[at])
        raise source.error(f"expected the number of hypergraphs, found {found}", numbers[at])
    promised = [lines[at], *filter(is_count, "".join(lines[at + 1 : at + 2]).split()[:2])]
    for i, count in enumerate(promised):
        if int(count) > source.max_size:
            what = ("hypergraphs", "vertices", "hyperedges")[i]
            message = f"it promises {count} {what}, more than a file of this size can hold"
            raise source.error(message, numbers[at + (i > 0)])
    return int(lines[at]), at + 1


def _outline(source: Source, lines: list[str], numbers: np.ndarray, blanks: bool) -> _Outline:
    """Walk from header to header, and leave the hyperedge lines to be parsed all at once."""
    count, at = _declared_count(source, lines, numbers)
    found = _Outline([], [], [], [], [], [], numbers, [])
    for i in track(range(count), "Reading"):
        while at < len(lines) and not lines[at]:
            at += 1
        if at >= len(lines):
            raise source.error(f"the file ends after {i} of {count} hypergraphs", numbers[-1])
        header = _HEADER.fullmatch(lines[at])
        if header is None:
            message = f"expected 'vertices hyperedges class' for hypergraph {i}"
            raise source.error(f"{message}, found {brief(lines[at])}", numbers[at])
        n, m, targets = int(header[1]), int(header[2]), header[3] or ""
        first = at + 1 + (n > 0 or blanks)
        if first + m > len(lines):
            message = f"hypergraph {i} promises {n} vertices and {m} hyperedges"
            raise source.error(f"{message}, but the file ends at line {numbers[-1]}", numbers[at])
        labels = lines[at + 1].split() if first > at + 1 else []
        if len(labels) != n:
            message = f"hypergraph {i} has {n} vertices, but {len(labels)} vertex labels"
            raise source.error(message, numbers[at + 1])
        if found.targets and bool(targets) != bool(found.targets[0]):
            message = f"hypergraph {i} and hypergraph 0 must both have a class, or neither"
            raise source.error(f"{message}; found {brief(lines[at])}", numbers[at])
        found.header_line.append(at)
        found.num_vertices.append(n)
        found.num_edges.append(m)
        found.targets.append(targets)
        found.labels.extend(labels)
        found.edge_lines.extend(lines[first : first + m])
        found.first_edge_line.append(first)
        at = first + m
    for extra in range(at, len(lines)):
        if lines[extra]:
            message = f"found {brief(lines[extra])} after the last of {count} hypergraphs"
            raise source.error(message, numbers[extra])
    return found


def _parse(source: Source, outline: _Outline, options: Reading) -> Parsed:
    columns = outline.num_vertices, outline.num_edges, outline.first_edge_line
    sizes, counts, first_line = np.array(columns, np.int64)
    at = np.arange(counts.sum()) + (first_line - offsets(counts)[:-1]).repeat(counts)
    rows = counts_in(source, "\n".join([*outline.edge_lines, ""]), lines=outline.line_numbers[at])
    num_members = np.diff(offsets(rows.sizes)[offsets(counts)])
    if (outside := first_true(rows.values >= sizes.repeat(num_members))) is not None:
        i = owners(num_members)[outside]
        limits = f"hypergraph {i} has {sizes[i]} vertices, numbered from 0"
        message = f"the vertex {rows.values[outside]} is out of range: {limits}"
        raise source.error(message, rows.line_of(outside))
    vertex = rows.values + offsets(sizes)[:-1].repeat(num_members)
    codes, tokens = encode(outline.labels)
    labels = Coded(codes, list(map(_vertex_label, tokens)))
    batch = from_incidences(vertex, owners(rows.sizes), sizes, counts, vertex_labels=labels)
    headers = outline.line_numbers[outline.header_line]
    targets = None
    if options.reads_own_targets:
        targets = _targets(source, outline.targets, headers, options)
    records = kept_lines(source, options, headers, outline.line_numbers[first_line + counts - 1])
    return Parsed(batch, targets, records=records and records._replace(has_count=True))


def _targets(source: Source, texts: list[str], lines: np.ndarray, options: Reading) -> list[Any]:
    def line_of(token: str) -> int:
        return next(lines[i] for i, text in enumerate(texts) if token in text.split())

    counts = Counter(" ".join(texts).split())
    try:
        found = as_targets(counts, options.decimal, ",", lambda t, m: source.warn(m, line_of(t)))
    except TokenFault as fault:
        raise source.error(str(fault), line_of(fault.token)) from None
    target = dict(zip(counts, found, strict=True))
    classes = {text: list(map(target.get, text.split())) for text in set(texts)}
    return list(map(classes.__getitem__, texts))


def _vertex_label(token: str) -> Hashable:
    """ "a/b" is a set of labels, which becomes a sorted tuple."""
    parts = sorted(set(map(as_label, token.split("/"))), key=lambda p: (isinstance(p, str), p))
    return parts[0] if len(parts) == 1 else tuple(parts)
