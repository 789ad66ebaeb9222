"""The PACE challenges: a line such as `p hs VERTICES HYPEREDGES`, then hyperedges."""

import re

from hwl_torch.data.left_out import counted
from hwl_torch.data.reading import Reading
from hwl_torch.engine.basics import ops
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import parse_counts
from hwl_torch.io.files.tools.numbered import numbered
from hwl_torch.io.files.tools.tokens import filled_lines
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief

# Hitting set and hypertree width; the others are graphs.
_HEADER = re.compile(r"p\s+(hs|htd|tw|ds|td|tdp|cep|tww)\s+([0-9]{1,18})\s+([0-9]{1,18})")
_COMMENT = re.compile(r"^[^\S\n]*+c(?![^\s]).*", re.M)


def read_pace(source: Source, options: Reading) -> Parsed:
    text, num_comments = _COMMENT.subn("", source.text())
    source.left_out += counted("comment lines", num_comments)
    source.max_size = len(text)
    lines, numbers = filled_lines(text)
    if not lines or not (header := _HEADER.fullmatch(lines[0])):
        found = brief(lines[0]) if lines else "nothing"
        raise source.error(f"expected 'p hs vertices hyperedges', found {found}")
    shape = int(header[2]), int(header[3])
    if len(lines) - 1 != shape[1]:
        message = f"the header promises {shape[1]} hyperedges, but {len(lines) - 1} follow"
        raise source.error(message, numbers[0])
    values, sizes = parse_counts(source, lines[1:], numbers[1:])
    skip = int(header[1] == "htd")  # there each line begins with the hyperedge's own number
    _, edge, position = ops.ranges(ops.offsets(sizes)[:-1] + skip, sizes - skip)
    return Parsed(numbered(source, ops.take(values, position), edge, shape, numbers[1:]))
