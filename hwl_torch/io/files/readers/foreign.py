"""The signs of formats that are only named, and that no pattern can tell."""

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import is_count


def looks_like_metis(source: Source, options: Reading) -> bool:
    """`vertices edges [code]`, then a line of neighbors for each vertex. Blank lines count."""
    rows = source.top_rows
    if len(rows) < 2 or not 2 <= len(rows[0]) <= 4 or not all(is_count(t) for r in rows for t in r):
        return False
    n, m, code, weights = [*map(int, rows[0]), 0, 0][:4]
    if code not in (0, 1, 10, 11, 100, 101, 110, 111) or len(rows) - 1 > n:
        return False
    skip, step = code // 100 + code // 10 % 10 * (weights or 1), code % 10 + 1
    lines = [line.split() for line in source.opening.split("\n")[1:] if not line.startswith("%")]
    whole = lines if source.is_whole else lines[:-1]
    arcs = {(str(u), v) for u, row in enumerate(whole, 1) for v in row[skip::step]}
    if source.is_whole:
        return len(arcs) == 2 * m > 0 and all((v, u) in arcs for u, v in arcs)
    seen = [(u, v) for u, v in arcs if is_count(v) and int(v) <= len(whole)]
    is_likely = len(seen) > 9 or (source.place.suffix in (".graph", ".metis") and n > len(whole))
    return is_likely and all((v, u) in arcs for u, v in seen)


def looks_like_tagged_adjacency(source: Source, options: Reading) -> bool:
    rows = source.top_rows[:-1]
    has_head = len(rows) > 2 and list(map(len, rows[:2])) == [1, 2]
    if not (has_head and is_count(rows[0][0]) and is_count(rows[1][0])):
        return False
    vertices = rows[2 : 2 + int(rows[1][0])]
    return len(vertices) > 1 and all(
        len(row) > 1 and is_count(row[1]) and int(row[1]) == sum(map(is_count, row[2:]))
        for row in vertices
    )


def looks_like_allset(source: Source, options: Reading) -> bool:
    stem, _, suffix = source.place.name.rpartition(".")
    other = {"edges": "content", "content": "edges"}.get(suffix)
    return other is not None and source.place.has_beside(f"{stem}.{other}")
