"""PaToH: `base cells nets pins [scheme [constraints]]`, then the cells of each net.

With the scheme 2 or 3 a net's line begins with its cost. With 1 or 3 the cells' weights follow.
"""

from hwl_torch.data.reading import Reading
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
    rows = counts_in(source, source.content("%.*"))
    first, line = rows.part(0, 1).values.tolist(), rows.lines[0]
    if (header := _header(first)) is None:
        message = "expected 'base cells nets pins' and perhaps a scheme from 0 to 3"
        raise source.error(f"{message}, found {brief(' '.join(map(str, first)))}", line)
    base, n, m, pins, scheme, constraints = header
    nets, weights = rows.part(1, 1 + m), rows.part(1 + m).values
    costs, nets = (nets.firsts, nets.less_firsts()) if scheme >= 2 else (None, nets)
    for what, promised, count in (
        ("nets", m, len(nets.sizes)),
        ("pins", pins, len(nets.values)),
        ("weights of cells", scheme % 2 * n * constraints, len(weights)),
    ):
        if promised != count:
            raise source.error(f"the header promises {promised} {what}, but {count} follow", line)
    of_cells = weights.reshape(n, constraints) if scheme % 2 else None
    return numbered(source, nets, n, base, **weight_fields(options, vertex=of_cells, edge=costs))
