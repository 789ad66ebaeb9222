"""gSpan: many labelled graphs.

t # 0        a graph, and its name; `t # -1` ends the file
v 0 C        a vertex, and its label
e 0 1 2      an edge, and its label
"""

import numpy as np

from hwl_torch.data.left_out import LeftOut, counted
from hwl_torch.data.reading import Reading
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io import building
from hwl_torch.io.coding import Coded, number_within, rank_integers
from hwl_torch.io.files.kept import kept_lines
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.tokens import Tokens, filled_lines
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.values import as_ids, as_label
from hwl_torch.support.checks import brief

_SIZES = {"t": (1, 3), "v": (2, 3), "e": (3, 4)}  # the tokens that a line needs, and that are read


def looks_like_gspan(source: Source, options: Reading) -> bool:
    kinds = "".join(row[0] if row[0] in _SIZES else "?" for row in source.top_rows)
    return kinds.startswith("tvv") and "e" in kinds and "?" not in kinds


def read_gspan(source: Source, options: Reading) -> Parsed:
    lines, numbers = filled_lines(source.typed_text())
    # A label can be a comma, but only a spreadsheet ends every line with one.
    if all(line.endswith((",", ";")) for line in lines):
        lines = [line.rstrip(",; ") for line in lines]
    rows = Tokens.of_lines(lines, separators="")
    kind = np.array([t[0] if t in _SIZES or t[0] in "#%" else "" for t in rows.distinct], "U1")
    kind = kind[rows.codes[rows.ptr[:-1]]]
    owner = np.cumsum(kind == "t") - 1

    def refuse(wrong: np.ndarray, why: str) -> None:
        if len(wrong):
            raise source.error(f"{why}; found {brief(lines[wrong[0]])}", numbers[wrong[0]])

    def cells(at: np.ndarray, place: int) -> np.ndarray:
        codes = rows.codes.take(rows.ptr[at] + place, mode="clip")
        return np.where(rows.sizes[at] > place, codes, -1)

    def labels(at: np.ndarray, place: int) -> Coded:
        codes, used = rank_integers(cells(at, place))
        return Coded(codes, [None if c < 0 else as_label(rows.distinct[c]) for c in used.tolist()])

    refuse(np.flatnonzero(kind == ""), "expected a line that begins with t, v or e")
    t, v, e = found = [np.flatnonzero(kind == letter) for letter in _SIZES]
    if not len(t):
        raise source.error("expected a line such as 't # 0', and there is none")
    for at, (needed, read) in zip(found, _SIZES.values(), strict=True):
        refuse(at[owner[at] < 0], "expected a line such as 't # 0' first")
        refuse(at[rows.sizes[at] < needed], "expected 'v vertex label' or 'e vertex vertex label'")
        if len(longer := at[rows.sizes[at] > read]):
            source.left_out += counted("lines' further fields", len(longer))
            message = f"in {brief(lines[longer[0]])}, all after {read} fields is left out"
            source.warn(message, numbers[longer[0]], LeftOutWarning)
    names = [(rows[i][2:3] if "#" in rows[i] else rows[i][1:2]) for i in t.tolist()]
    size = len(t) - (names[-1] == ("-1",) and max(v[-1:], default=0) < t[-1])

    # The vertices come first, so an end that is numbered at its own place was never declared.
    named = np.concatenate([v, e.repeat(2)])
    codes = np.concatenate([cells(v, 1), np.stack([cells(e, 1), cells(e, 2)], axis=1).ravel()])
    number, first = number_within(owner[named], codes, len(rows.distinct))
    refuse(named[np.sort(first[first >= len(v)])], "an end of this edge has no line of its own")
    refuse(v[number[: len(v)] != np.arange(len(v))], "this vertex is there twice")
    sizes, counts = (np.bincount(owner[at], minlength=size) for at in (v, e))
    pairs = number[len(v) :].reshape(-1, 2) - building.offsets(sizes)[owner[e], None]
    which, used = rank_integers(codes[: len(v)])
    ids = np.array(as_ids(texts := list(rows.texts(used))) or texts, object)[which]
    fields = {"vertex_labels": labels(v, 2), "edge_labels": labels(e, 3)}
    batch = building.from_pairs(pairs, sizes, counts, ids=ids, **fields)
    titles = ["".join(name) for name in names[:size]]
    has_names = len(set(titles) - {""}) == size
    if any(titles) and not has_names:
        source.left_out += (LeftOut("the graphs' names, which are not distinct"),)
    source.left_out += counted("comment lines", np.count_nonzero(np.isin(kind, ("#", "%"))))
    inside = np.flatnonzero((owner >= 0) & (owner < size))
    records = kept_lines(source, options, numbers[inside], numbers[inside], owner[inside])
    return Parsed(batch, names=titles if has_names else None, records=records)
