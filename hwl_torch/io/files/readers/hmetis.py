"""The hMETIS format."""

import re

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import counts_in, is_count
from hwl_torch.io.files.tools.numbered import numbered, weight_fields
from hwl_torch.io.files.tools.tokens import first_line
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief, first_true


def is_header(tokens: list[str]) -> bool:
    is_counts = len(tokens) in (2, 3) and all(map(is_count, tokens))
    return is_counts and (len(tokens) == 2 or int(tokens[2]) in (0, 1, 10, 11))


def _header(source: Source, header: str, line: int) -> list[int]:
    if not is_header(header.split()):
        message = "expected 'hyperedges vertices' and perhaps the code 1, 10 or 11"
        raise source.error(f"{message}, found {brief(header)}", line)
    num_edges, num_vertices, code = [*map(int, header.split()), 0][:3]
    if num_edges > source.max_size:
        message = f"it promises {num_edges} hyperedges, more than a file of this size can hold"
        raise source.error(message, line)
    source.check_declared(num_vertices, line)
    return [num_edges, num_vertices, code]


def read_hmetis(source: Source, options: Reading) -> Parsed:
    if (start := first_line(re.sub("%.*", "", source.head.rpartition("\n")[0])))[0]:
        _header(source, *start)  # before the rest is read
    header, line = first_line(text := source.content("%.*"))
    num_edges, num_vertices, code = _header(source, header, line)
    rows, expected = counts_in(source, text), num_edges + num_vertices * (code >= 10)
    if (count := len(rows.sizes) - 1) != expected:
        raise source.error(
            f"the header {brief(header)} promises {expected} more lines, but {count} follow. It "
            "gives the hyperedges first, then the vertices",
            rows.lines[min(expected + 1, count)],
        )
    edges, weights = rows.part(1, 1 + num_edges), rows.part(1 + num_edges)
    if (i := first_true(weights.sizes != 1)) is not None:
        message = f"expected one vertex weight, found {weights.sizes[i]} numbers"
        raise source.error(message, weights.lines[i])
    costs, members = (edges.firsts, edges.less_firsts()) if code % 10 else (None, edges)
    fields = weight_fields(options, vertex=weights.values if code >= 10 else None, edge=costs)
    return numbered(source, members, num_vertices, **fields)
