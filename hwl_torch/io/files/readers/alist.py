"""MacKay's alist: a parity-check matrix. Its columns are the vertices, its checks the hyperedges.

The numbers of columns and of rows; their largest weights; each column's weight; each row's; then
the rows of each column, and the columns of each row, from 1 and perhaps padded with 0.
"""

import numpy as np

from hwl_torch.data.reading import Reading
from hwl_torch.io.building import owners
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import Counts, counts_in, is_count
from hwl_torch.io.files.tools.numbered import numbered
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import first_true


def looks_like_alist(source: Source, options: Reading) -> bool:
    rows = source.top_rows
    if len(rows) < 5 or not all(is_count(token) for row in rows[:4] for token in row):
        return False
    shape, largest, *weights = (list(map(int, row)) for row in rows[:4])
    fits = shape == list(map(len, weights)) and largest == list(map(max, weights))
    return fits and sum(weights[0]) == sum(weights[1]) and shape != [2, 2]


def read_alist(source: Source, options: Reading) -> Parsed:
    found = counts_in(source, source.content("#.*"))
    values, lines = found.values, found.lines.repeat(found.sizes)
    if len(values) < 4 or found.sizes[0] != 2:
        message = "expected the numbers of columns and of rows. Only binary codes are read"
        raise source.error(message, lines[0])
    n, m = values[:2].tolist()
    weights, entries = values[4 : 4 + n + m], np.flatnonzero(values[4 + n + m :]) + 4 + n + m
    if (total := weights.sum(dtype=float)) != len(entries) or len(weights) < n + m:
        message = f"the weights add up to {total:.0f}, but {len(entries)} entries follow"
        raise source.error(message, lines[-1])
    item, half = owners(weights), weights[:n].sum()
    row, column = item[half:] - n, values[entries[half:]]
    by_columns = values[entries[:half]] * (n + 1) + item[:half] + 1
    by_rows = (row + 1) * (n + 1) + column
    for ours, theirs, at in (by_rows, by_columns, entries[half:]), (by_columns, by_rows, entries):
        if (i := first_true(~np.isin(ours, theirs))) is not None:
            raise source.error("the lists of the columns and of the rows disagree", lines[at[i]])
    if n < m:
        message = f"its {n} columns are read as the vertices and its {m} rows as the checks"
        why = "A code has fewer checks than bits, so the matrix may be transposed"
        source.warn(f"{message}. {why}", lines[0])
    row_lines = np.zeros(m, np.int64)
    row_lines[row] = lines[entries[half:]]
    return numbered(source, Counts(column, weights[n:], row_lines), n)
