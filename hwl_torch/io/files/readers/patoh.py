"""PaToH: `base cells nets pins [scheme [constraints]]`, then the cells of each net.

With the scheme 2 or 3 a net's line begins with its cost. With 1 or 3 the cells' weights follow.
"""

import re
from typing import Any

import numpy as np

from hwl_torch.data.left_out import counted
from hwl_torch.data.reading import Reading
from hwl_torch.io.building import offsets, owners
from hwl_torch.io.files.source import TOP_ROWS, Source
from hwl_torch.io.files.tools.counts import counts_in, is_count
from hwl_torch.io.files.tools.numbered import numbered, weight_fields
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief


def _header(numbers: list[int]) -> list[int] | None:
    if not 4 <= len(numbers) <= 6 or numbers[0] > 1 or max(numbers[4:5], default=0) > 3:
        return None
    return numbers + [0, 1][len(numbers) - 4 :]


def looks_like_patoh(source: Source, options: Reading) -> bool:
    rows = source.top_rows
    if len(rows) < 3 or not all(is_count(token) for row in rows for token in row):
        return False
    if (header := _header(list(map(int, rows[0])))) is None:
        return False
    base, n, m, pins, scheme, _ = header
    cells = [int(token) for row in rows[1 : 1 + m] for token in row[scheme // 2 :]]
    is_counted = len(cells) == pins and (scheme % 2 or len(rows) - 1 == m)
    is_long = (not source.is_whole or len(rows) == TOP_ROWS) and len(rows) - 1 < m < pins
    return bool(is_counted or is_long) and all(base <= cell < n + base for cell in cells)


def read_patoh(source: Source, options: Reading) -> Parsed:
    text, num_comments = re.subn(r"%.*", "", source.text())
    source.left_out += counted("comments", num_comments)
    found = counts_in(source, text)
    values, (sizes, lines) = found.values, found.filled()
    if not len(sizes):
        raise source.error("the file is empty")
    if (header := _header(first := values[: sizes[0]].tolist())) is None:
        message = "expected 'base cells nets pins' and perhaps a scheme from 0 to 3"
        raise source.error(f"{message}, found {brief(' '.join(map(str, first)))}", lines[0])
    base, n, m, pins, scheme, constraints = header
    has_costs, values, ptr = scheme // 2, values[sizes[0] :], offsets(sizes[1 : 1 + m])
    for what, promised, count in (
        ("nets", m, len(ptr) - 1),
        ("pins", pins, ptr[-1] - has_costs * m),
        ("weights of cells", scheme % 2 * n * constraints, len(values) - ptr[-1]),
    ):
        if promised != count:
            raise source.error(
                f"the header promises {promised} {what}, but {count} follow", lines[0]
            )
    source.check_declared(n, len(text))
    costs = ptr[:-1] if has_costs else ptr[:0]
    weights: dict[str, Any] = {"edge": values[costs] if has_costs else None}
    weights["vertex"] = values[ptr[-1] :].reshape(n, constraints) if scheme % 2 else None
    vertex, edge = np.delete(values[: ptr[-1]], costs), owners(np.diff(ptr) - has_costs)
    fields = weight_fields(options, **weights)
    return Parsed(numbered(source, vertex, edge, (n, m), lines[1:], base, **fields))
