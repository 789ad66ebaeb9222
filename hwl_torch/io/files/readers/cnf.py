"""DIMACS CNF, and WCNF with or without its `p` line.

    p cnf 3 2
    1 -2 0
    2 3 -1 0

Each literal is a vertex. A hyperedge labelled "variable" holds each pair of them, and each clause
is a hyperedge, so that renaming or flipping variables changes nothing.
"""

import re
from typing import Any

import numpy as np

from hwl_torch.data.left_out import LeftOut, counted
from hwl_torch.data.reading import Reading
from hwl_torch.io import building
from hwl_torch.io.coding import Coded, encode
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import counts_in
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief, first_true

_COMMENT = re.compile(r"\n[^\S\n]*+c.*")
_HEADER = re.compile(
    r"\s*+(p\s++(w?cnf)\s++(\d{1,18})\s++(\d{1,18})(?:[^\S\n]++(\d{1,40}))?)\s*?$", re.M
)
_ODD_WEIGHT = re.compile(r"\n[^\S\n]*+(h|[0-9]{19,40})(?!\S)")


def looks_like_wcnf(source: Source, options: Reading) -> bool:
    rows = [row for row in source.top_rows if row[0] != "c"]
    clause = re.compile(r"(h|\d+)( -?[1-9]\d*)* 0")
    return any(r[0] == "h" for r in rows) and all(clause.fullmatch(" ".join(r)) for r in rows)


def read_wcnf(source: Source, options: Reading) -> Parsed:
    return read_cnf(source, options, is_weighted=True)


def read_cnf(source: Source, options: Reading, is_weighted: bool = False) -> Parsed:
    # Each line follows a line end, so the numbers of the lines count from 0. SATLIB's end at a %.
    text = f"\n{source.text()}\n"
    tail = text.find("\n", text.rfind("c") + 1)  # which has no comment
    start, num_comments = _COMMENT.subn("\n", text[:tail])
    text = start + text[tail:]
    source.left_out += counted("comment lines", num_comments)
    if "%" in text:
        text, *rest = re.split(r"\n[^\S\n]*+%", text, maxsplit=1)
        if "".join(rest).strip() not in ("", "0"):
            source.left_out += (LeftOut("all that follows a line with %"),)
    if header := _HEADER.match(text):
        is_weighted = header[2] == "wcnf"
        text = "\n" * header[0].count("\n") + text[header.end() :]
    elif not text.strip():
        raise source.error("the file is empty")
    odd: list[str] = []  # the weights that are no int64 stand as -1, -2 and so on
    if is_weighted:
        text = _ODD_WEIGHT.sub(lambda found: f"\n-{odd.append(found[1]) or len(odd)}", text)  # type: ignore[func-returns-value]
    rows = counts_in(source, text[1:], signed=True)
    values = rows.values

    def fault(at: Any, message: str) -> ValueError:
        return source.error(message, rows.line_of(at))

    is_end = _ends(values, is_weighted)
    starts = np.flatnonzero(np.append(True, is_end)[:-1])
    if header and len(starts) != int(header[4]):
        message = f"{brief(header[1])} promises {header[4]} clauses, but {len(starts)} follow"
        raise source.error(message, header[0].count("\n"))
    if len(values) and not is_end[-1] and not header:
        raise fault(len(values) - 1, "the last clause has no 0: is the file whole?")
    is_literal = ~is_end
    is_literal[starts] &= not is_weighted
    literals, clause = values[is_literal], np.cumsum(is_end)[is_literal]
    n = int(header[3]) if header else int(np.abs(literals).max(initial=0))
    source.max_size = len(text)
    source.check_declared(2 * n)
    if (at := first_true(is_literal & (np.abs(values) > n))) is not None:
        raise fault(at, f"the literal {values[at]} is out of range for {n} variables")

    fields = {"edge_labels": Coded(np.repeat([0, 1], [n, len(starts)]), ["variable", None])}
    if is_weighted:
        if len(negative := starts[values[starts] < 0]) > len(odd):
            raise fault(negative[len(odd)], "a weight is 'h', or a whole number from 0 up")
        top = int(header[5]) if header and header[5] else None
        fields = _weighed(source, options, n, values[starts], odd, top)
    ids = np.arange(1, n + 1).repeat(2)
    ids[1::2] *= -1
    vertex = np.concatenate([np.arange(2 * n), 2 * np.abs(literals) - 2 + (literals < 0)])
    edge = np.concatenate([np.arange(n).repeat(2), n + clause])
    batch = building.from_incidences(vertex, edge, [2 * n], [n + len(starts)], ids, **fields)
    return Parsed(batch, format="wcnf" if is_weighted else "cnf")


def _ends(values: np.ndarray, is_weighted: bool) -> np.ndarray:
    """Where a 0 ends a clause. In a run of them, every other one is the next clause's weight."""
    is_zero = values == 0
    if not is_weighted:
        return is_zero
    places = np.arange(len(values))
    return is_zero & ((places - np.maximum.accumulate(np.where(is_zero, 0, places))) % 2 == 1)


def _weighed(
    source: Source, options: Reading, n: int, found: np.ndarray, odd: list[str], top: int | None
) -> dict[str, Any]:
    """A hard clause is as in a CNF. A soft one has the label "soft", or its weight if asked."""
    options.check_weights(edge=True)
    codes, weights = encode(w if w >= 0 else odd[(-1 - w) % len(odd)] for w in found.tolist())
    weights = [None if w == "h" or (top is not None and int(w) >= top) else int(w) for w in weights]
    labels = [w if w is None or options.label("edge") else "soft" for w in weights]
    codes = np.concatenate([np.zeros(n, np.int64), codes + 1])
    fields: dict[str, Any] = {"edge_labels": Coded(codes, ["variable", *labels])}
    if options.edge_attributes != ():
        fields["edge_attributes"] = np.array([0, *(w or 0 for w in weights)], float)[codes]
    return fields
