"""nauty's graph6, sparse6 and digraph6: a graph a line, in characters of six bits each.

DhC       the number of vertices, then the upper triangle of the matrix, column by column
:DaYn     the number of vertices, then steps along the edges
&DI?AO?   the number of vertices, then the whole matrix, row by row
"""

import re
from typing import NamedTuple

import numpy as np

from hwl_torch.data.left_out import counted
from hwl_torch.data.reading import Reading
from hwl_torch.io import building
from hwl_torch.io.files.kept import kept_lines
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.scanning import blocks, scan
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief

# Headers, and what nauty's programs say on standard error.
_NO_GRAPH = re.compile(r">>(?:graph|sparse|digraph)6<<|^>[AZ] .*", re.M)
_BIAS, _LONGER = 63, 63  # six bits that say that the number of vertices takes more characters


class _Lines(NamedTuple):
    """The graphs of one block."""

    sixes: np.ndarray  # the bits of each character
    kind: np.ndarray  # the first character
    size: np.ndarray  # vertices
    start: np.ndarray  # of the bits of the edges
    stop: np.ndarray


class _Fault(ValueError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = int(line)  # within the block, from 0


def looks_like_graph6(source: Source, options: Reading) -> bool:
    text = _NO_GRAPH.sub("", source.head)
    if not re.fullmatch(r"(?:\s*+[:&]?[?-~]++[^\S\n]*+(?:\n|\Z))++\s*+", text):
        return False
    try:  # a first line that fills the head is evidence enough
        for block in blocks(text if source.is_whole else text.rpartition("\n")[0]):
            _edges(*_split(block))
    except _Fault:
        return False
    return True


def read_graph6(source: Source, options: Reading) -> Parsed:
    text, done = source.content(), 0
    if ">" in text:
        source.left_out += counted("comment lines", len(re.findall(r"(?m)^>[AZ] ", text)))
        text = _NO_GRAPH.sub("", text)
    parts: list[tuple[np.ndarray, ...]] = []
    for block in blocks(text):
        try:
            lines, numbers = _split(block)
            owner, pairs = _edges(lines, numbers)
        except _Fault as fault:
            found = brief(block.decode().split("\n")[fault.line].strip())
            raise source.error(f"{found} {fault}", done + fault.line + 1) from None
        counts = np.bincount(owner, minlength=len(numbers))
        parts.append((lines.size, counts, lines.kind == ord("&"), pairs, done + numbers + 1))
        done += block.count(b"\n")
    if not sum(len(part[0]) for part in parts):
        raise source.error("the file is empty")
    sizes, counts, is_directed, pairs, at = map(np.concatenate, zip(*parts, strict=True))
    source.check_declared(sizes.sum(dtype=float))
    roles = building.arrows(is_directed.repeat(counts)) if is_directed.any() else None
    batch = building.from_pairs(pairs, sizes, counts, roles=roles)
    return Parsed(batch, records=kept_lines(source, options, at, at))


def _split(block: bytes) -> tuple[_Lines, np.ndarray]:
    """The graphs, and the line of each."""
    last, length, counts, _ = scan(block)
    numbers, chars = np.flatnonzero(counts), np.frombuffer(block + b" " * 8, np.uint8)
    _refuse(counts > 1, np.arange(len(counts)), "is more than one graph, or has a space in it")
    kind, sixes = chars[last - length + 1], chars - np.uint8(_BIAS)
    _refuse(kind == ord(";"), numbers, "is incremental sparse6: expand it with nauty's copyg -s")
    start, stop = last - length + 1 + np.isin(kind, list(b":&")), last + 1
    wrong = np.cumsum(sixes > 63, dtype=np.int32)
    _refuse(wrong[last] > wrong[start - 1], numbers, "has a character that graph6 does not use")
    escapes = (sixes[start] == _LONGER) * (1 + (sixes[start + 1] == _LONGER))
    start, digits = start + escapes, np.array([1, 3, 6])[escapes]
    _refuse(start + digits > stop, numbers, "ends within its number of vertices")
    size = np.zeros(len(start), np.int64)
    for place in range(digits.max(initial=0)):
        size = np.where(place < digits, size << 6 | sixes[start + place], size)
    return _Lines(sixes, kind, size, start + digits, stop), numbers


def _refuse(is_wrong: np.ndarray, numbers: np.ndarray, why: str) -> None:
    if is_wrong.any():
        raise _Fault(numbers[is_wrong.argmax()], why)


def _edges(lines: _Lines, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The graph of each edge, in order, and its two ends."""
    found, is_sparse = [(np.zeros(0, np.int64),) * 3], lines.kind == ord(":")
    for decode, rows in (_of_matrix, ~is_sparse), (_of_steps, is_sparse):
        if len(chosen := np.flatnonzero(rows)):
            some = _Lines(lines.sixes, *(part[chosen] for part in lines[1:]))
            owner, u, v = decode(some, numbers[chosen])
            found.append((chosen[owner], u, v))
    owner, u, v = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(owner, kind="stable") if len(found) > 2 else slice(None)
    return owner[order], np.stack([u, v], axis=1, dtype=np.int32, casting="unsafe")[order]


def _bits(lines: _Lines) -> tuple[np.ndarray, np.ndarray]:
    """Those of all the graphs end to end, and where each graph's begin."""
    lengths = lines.stop - lines.start
    ptr = building.offsets(lengths)
    sixes = lines.sixes[np.arange(ptr[-1]) + (lines.start - ptr[:-1]).repeat(lengths)]
    return np.unpackbits(sixes).reshape(-1, 8)[:, 2:].ravel(), 6 * ptr


def _of_matrix(lines: _Lines, numbers: np.ndarray) -> tuple[np.ndarray, ...]:
    n, is_directed = lines.size.astype(float), lines.kind == ord("&")
    cells, (bits, ptr) = np.where(is_directed, n * n, n * (n - 1) / 2), _bits(lines)
    is_cut = np.ceil(cells / 6) * 6 != np.diff(ptr)
    _refuse(is_cut, numbers, "has the wrong length for its vertices")
    ones = np.flatnonzero(bits.view(bool))
    owner = building.owners(np.diff(np.searchsorted(ones, ptr)))
    at = ones - ptr[owner]
    _refuse(at >= cells[owner], numbers[owner], "has bits set past the end of its matrix")
    v = ((np.sqrt(8 * at + 1) + 1) / 2).astype(np.int64)
    u = at - v * (v - 1) // 2
    arcs = np.flatnonzero(is_directed[owner])
    u[arcs], v[arcs] = np.divmod(at[arcs], lines.size[owner[arcs]])
    return owner, u, v


def _of_steps(lines: _Lines, numbers: np.ndarray) -> tuple[np.ndarray, ...]:
    """A step is a bit that moves the current vertex on, and a vertex to jump to or else to join."""
    width, (bits, ptr) = np.frexp((lines.size - 1).clip(min=0))[1], _bits(lines)
    counts = np.diff(ptr) // (width + 1)
    owner, first = building.owners(counts), building.offsets(counts)
    width = width[owner]
    at = ptr[owner] + (np.arange(len(owner)) - first[owner]) * (width + 1)
    named = np.zeros(len(at), np.int64)
    for place in range(1, width.max(initial=0) + 1):
        named = np.where(place <= width, named << 1 | bits.take(at + place, mode="clip"), named)
    moves = building.offsets(bits[at])
    moves, lift = moves[1:] - moves[first[owner]], owner << 38  # each graph above those before it
    jumps = np.maximum.accumulate((named - moves).clip(min=0) + lift)
    current = moves + (np.append(0, jumps[:-1]) - lift).clip(min=0)
    is_edge = (named <= current) & (current < lines.size[owner])
    return owner[is_edge], named[is_edge], current[is_edge]
