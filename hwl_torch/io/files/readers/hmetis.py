"""The hMETIS format."""

import re

import numpy as np

from hwl_torch.data.left_out import counted
from hwl_torch.data.reading import Reading
from hwl_torch.engine.basics import ops
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import is_count, parse_counts
from hwl_torch.io.files.tools.numbered import numbered, weight_fields
from hwl_torch.io.files.tools.tokens import filled_lines
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief


def _lines(text: str) -> tuple[list[str], np.ndarray]:
    return filled_lines(re.sub(r"%.*", "", text))


def is_header(tokens: list[str]) -> bool:
    return (
        len(tokens) in (2, 3)
        and all(map(is_count, tokens))
        and (len(tokens) == 2 or int(tokens[2]) in (0, 1, 10, 11))
    )


def _header(source: Source, lines: list[str], numbers: np.ndarray) -> tuple[int, int, int]:
    if not lines:
        raise source.error("the file is empty")
    if not is_header(lines[0].split()):
        message = "expected 'hyperedges vertices' and perhaps the code 1, 10 or 11"
        raise source.error(f"{message}, found {brief(lines[0])}", numbers[0])
    num_edges, num_vertices, code = [*map(int, lines[0].split()), 0][:3]
    if num_edges > source.max_size:
        message = f"it promises {num_edges} hyperedges, more than a file of this size can hold"
        raise source.error(message, numbers[0])
    source.check_declared(num_vertices, source.max_size, numbers[0])
    return num_edges, num_vertices, code


def read_hmetis(source: Source, options: Reading) -> Parsed:
    first_lines = _lines(source.head)
    if len(first_lines[0]) > 1:
        _header(source, *first_lines)  # before the rest is read
    text = source.text()
    source.max_size = len(text)
    lines, numbers = _lines(text)
    source.left_out += counted("comments", len(re.findall("%.*", text)))
    num_edges, num_vertices, code = _header(source, lines, numbers)
    has_edge_weights, has_vertex_weights = code % 10 == 1, code >= 10
    expected = num_edges + num_vertices * has_vertex_weights
    if len(lines) - 1 != expected:
        raise source.error(
            f"the header {brief(lines[0])} promises {expected} more lines, but {len(lines) - 1} "
            "follow. It gives the hyperedges first, then the vertices",
            numbers[min(expected + 1, len(lines) - 1)],
        )

    numbers = numbers[1:]
    values, sizes = parse_counts(source, lines[1:], numbers)
    crowded = ops.nonzero(sizes[num_edges:] != 1) + num_edges
    if len(crowded):
        i = int(crowded[0])
        raise source.error(f"expected one vertex weight, found {brief(lines[i + 1])}", numbers[i])
    ptr = ops.offsets(sizes[:num_edges])
    members = ops.ranges(ptr[:-1] + has_edge_weights, ptr.diff() - int(has_edge_weights))
    vertex = ops.take(values, members.position)
    fields = weight_fields(
        options,
        vertex=values[int(ptr[-1]) :].numpy() if has_vertex_weights else None,
        edge=ops.take(values, ptr[:-1]).numpy() if has_edge_weights else None,
    )
    shape = num_vertices, num_edges
    return Parsed(numbered(source, vertex, members.owner, shape, numbers, **fields))
