"""Lists of hyperedges or of a graph's edges, as people and libraries write them."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwl_torch.data.left_out import EDGE_NAMES, LeftOut
from hwl_torch.data.misreads import COLUMN_NAME, advice_for, find_matrix
from hwl_torch.data.reading import Reading
from hwl_torch.io.arcs import directions
from hwl_torch.io.building import arrows, owners
from hwl_torch.io.files.formats import LIST_SUFFIXES, PLAIN_SUFFIXES
from hwl_torch.io.files.readers.benson import role_of
from hwl_torch.io.files.readers.hmetis import is_header
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import is_count
from hwl_torch.io.files.tools.evidence import signs_against
from hwl_torch.io.files.tools.fields import named_fields
from hwl_torch.io.files.tools.headers import smiles_advice
from hwl_torch.io.files.tools.lines import EMPTY, Rows, tokenize
from hwl_torch.io.files.tools.tokens import Tokens, are_numbers
from hwl_torch.io.members import has_names
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.values import NUMBER, TokenFault, as_ids
from hwl_torch.support.checks import brief, first_true

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+\w+")
_SAYS_DIRECTED = re.compile(r"(?i)\b(asym|directed|tail\b.*\bhead|head\b.*\btail)\b")
_MEMBER_COLUMN = re.compile(r"(?i)node|vertex|member|id|user|author|gene|protein")
_FRACTION = re.compile(r"[.eE]")
_ONE_EACH = "format='hyperedges' (--format)"


@dataclass
class _List:
    source: Source
    found: Rows
    certainty: str  # "chosen" by the caller, "named" by the file's name, or "guessed"
    is_csv: bool

    def ambiguous(self, readings: str, at: int = 0) -> None:
        """A file whose name says that it is a list is read as one, with a warning."""
        line = self.found.numbers[at]
        if self.certainty == "guessed":
            raise self.source.error(f"cannot tell the format: {readings}", line)
        if self.certainty == "named":
            self.source.warn(f"{readings}. Each line is read as a hyperedge", line)


def read_list(source: Source, options: Reading) -> Parsed:
    suffix = source.place.suffix
    certainty = "named" if suffix in LIST_SUFFIXES else "guessed"
    if options.format or options.edge_names or role_of(source.place).part:
        certainty = "chosen"
    if not (source.head.strip() if certainty == "guessed" else source.head):
        raise source.error(EMPTY)
    if certainty == "guessed" and (advice := smiles_advice(source)):
        raise source.error(f"{advice}. If they are ids, pass {_ONE_EACH}")
    found, is_csv = tokenize(source, chosen=certainty == "chosen"), suffix in (".csv", ".tsv")
    try:
        return _read(_List(source, found, certainty, is_csv), options)
    except TokenFault as fault:
        raise source.error(str(fault), found.numbers[found.rows.row_of(fault.token)]) from None


def _read(listed: _List, options: Reading) -> Parsed:
    source, found, header = listed.source, listed.found, None
    konect = next(filter(None, map(_KONECT.fullmatch, found.comments)), None)
    is_graph = options.format == "graph" or found.data is not None or konect is not None
    if listed.certainty == "guessed" and not is_graph and (matrix := find_matrix(found.rows)):
        listed.ambiguous(advice_for(matrix, "hyperedges"))
    if not found.names and has_names(found.rows, options, source.warn):
        found.rows = found.rows.select(columns=slice(1, None))
        source.left_out += (LeftOut(EDGE_NAMES),)
    if found.names:
        _check_names(listed)
    elif found.rows and not found.has_list_syntax and found.data is None:
        header = _take_header(listed, is_graph)
        is_graph = is_graph or (options.format is None and _has_weights(listed, header))
        if not is_graph and header is None and not find_matrix(found.rows):
            _check_layout(listed)
    rows = found.rows
    rows = rows.select(columns=slice(0, 2)) if is_graph else rows.without(options.missing)
    roles = None
    if len(rows) and (rows.sizes == 2).all():
        roles = arrows(np.ones(len(rows), bool)) if options.directed else None
        says_so = any(map(_SAYS_DIRECTED.search, [*found.comments, " ".join(header or ())]))
        if is_graph or says_so or header:
            source.left_out += directions(options, says_so)
    if is_graph:
        fields, ends = _edge_fields(listed, header, options), rows
        if konect and konect[1] == "bip":
            note = "the two sides number their vertices apart, so they are L1, R1 and so on"
            source.notes.insert(0, note)
            sided = [side + token for token in rows.distinct for side in "LR"]
            ends = Tokens(sided, 2 * rows.codes + rows.column, rows.sizes).select()
        batch = ends.hypergraph(floats=True, roles=roles, **fields)
    else:
        options.refuse_names("a hyperedge list")
        batch = rows.hypergraph(floats=True, roles=roles)
    kind, doubt = "graph" if is_graph else "hyperedges", None
    if listed.certainty != "chosen" and konect is None and not source.warnings:
        doubt = _weigh_evidence(listed, rows, kind)
    return Parsed(
        batch,
        format=kind,
        given=lambda: [rows],
        place_of=lambda token: f"{source.name}, line {found.numbers[rows.row_of(token)]}",
        last_doubt=doubt,
    )


def _weigh_evidence(listed: _List, ids: Tokens, kind: str) -> str | None:
    """That no other format took the file proves nothing."""
    source, found = listed.source, listed.found
    at, why = next(signs_against(found, ids), (None, ""))
    known = [*LIST_SUFFIXES, *PLAIN_SUFFIXES]
    if found.has_list_syntax:
        known += [".json", ".jsonl", ".ndjson"]
    if source.place.suffix not in known:
        of_suffix = f"{brief(source.place.suffix)} is no suffix of a list"
        why = f"{why}, and {of_suffix}" if why else of_suffix
    message = (
        f"it may be a format that is not known here, since {why}. Each line is read as "
        f"{'an edge' if kind == 'graph' else 'a hyperedge'}: if that is right, pass "
        f"format='{kind}' (--format), and else name its format or convert it"
    )
    return str(source.error(message, None if at is None else found.numbers[at])) if why else None


def _take_header(listed: _List, is_graph: bool) -> tuple[str, ...] | None:
    found, rows = listed.found, listed.found.rows
    first, num_own = rows[0], len(set(rows[0]))  # its tokens have the lowest codes
    is_widest = len(rows) > 1 and len(first) >= rows.sizes.max()
    is_new = is_widest and rows.codes[len(first) :].min() >= num_own
    others = rows.distinct[num_own:] if is_new else []
    is_header_row = is_new and len(first) > 1 and all(map(COLUMN_NAME.fullmatch, first))
    # Ids such as node1 look like a header's words, and then so do the other lines.
    is_header_row = is_header_row and not any(map(COLUMN_NAME.fullmatch, others))
    if is_new and not any(map(NUMBER.fullmatch, first)) and are_numbers(others):
        if not (is_header_row or is_graph or listed.certainty == "chosen"):
            if listed.certainty == "guessed":  # otherwise the check of the result warns
                ways = "Name its columns with columns= (--column), or pass format='graph' or"
                either = f"{brief(found.lines[0])} could be a header or a hyperedge"
                listed.ambiguous(f"{either}. {ways} 'edgelist'")
            return None
        is_header_row = True
    if not is_header_row and not _has_pandas_header(listed):
        return None
    listed.source.left_out += (LeftOut(f"the header {brief(found.lines[0])}"),)
    found.keep(np.arange(len(rows)) > 0)
    return first if is_header_row else ()


def _has_pandas_header(listed: _List) -> bool:
    """It numbers the columns from 0, pads short rows, and may begin each with an index."""
    found = listed.found
    first, width = found.rows[0], found.lines[0].count(",")
    if not (width and len(found.rows) > 1 and first == tuple(map(str, range(len(first))))):
        return False
    if any(line.count(",") < width for line in found.lines):
        return False
    if found.lines[0].startswith(","):
        found.rows = found.rows.select(columns=slice(1, None))
        listed.source.left_out += (LeftOut("the first column, which is pandas' index"),)
        return True
    if any(line.endswith((",", ".0")) for line in found.lines[1:]):
        message = f"{brief(found.lines[0])} is read as pandas' header, not as a hyperedge"
        listed.source.warn(f"{message}: format='edgelist' takes every line", found.numbers[0])
        return True
    if listed.is_csv:
        readings = f"{brief(found.lines[0])} could be pandas' header or a hyperedge"
        listed.ambiguous(f"{readings}. Write it with header=False, and pass {_ONE_EACH}")
    return False


def _has_weights(listed: _List, header: tuple[str, ...] | None) -> bool:
    """Whether all that follows the first two tokens of each line describes an edge."""
    rows = listed.found.rows
    if header:
        return not _MEMBER_COLUMN.match(header[-1])
    if header is not None or rows.sizes.min() < 2 or rows.sizes.max() == 2 or rows.are_digits:
        return False
    if not NUMBER.fullmatch(rows[int(rows.sizes.argmax())][2]):  # as is usual among names
        return False
    ends, extras = rows.used(rows.column < 2), rows.used(rows.column >= 2)
    if not are_numbers(extras):
        return False
    if not any(map(NUMBER.fullmatch, ends)):
        if not any(map(_FRACTION.search, extras)):
            message = "the numbers after two names could be weights or vertices, and are read as"
            advice = f"{_ONE_EACH} takes them as vertices"
            listed.source.warn(f"{message} weights: {advice}", listed.found.numbers[0])
        return True
    fractions = [t for t in extras if _FRACTION.search(t) or not t[-1].isdigit()]
    # NumPy writes every column as a float. pandas does so for one that has gaps.
    ends_are_plain = not any(map(_FRACTION.search, filter(NUMBER.fullmatch, ends)))
    if not ends_are_plain and as_ids(ends, floats=True) is None:
        return False
    is_even = rows.sizes.min() == rows.sizes.max()
    has_gaps = not is_even and "," in listed.found.lines[0]
    return any(not float(t).is_integer() for t in fractions) or (
        bool(fractions) and ends_are_plain and not has_gaps
    )


def _check_layout(listed: _List) -> None:
    """Say so where the same lines would be valid in another format."""
    rows, first = listed.found.rows, brief(listed.found.lines[0])
    is_numeric = rows.is_numeric
    either = f"{first} could be a hyperedge or"
    if listed.certainty == "guessed" and _is_hmetis(rows):
        listed.ambiguous(f"{either} an hMETIS header. Pass {_ONE_EACH} or 'hmetis'")
    if listed.certainty == "guessed" and _is_hic(rows):
        listed.ambiguous(f"{either} begin a HIC file. Pass {_ONE_EACH} or 'hic'")
    if (at := _list_in_a_cell(listed.found, is_numeric)) is not None:
        listed.ambiguous(
            f"{brief(listed.found.lines[at])} has two kinds of separator, and could be a list or "
            f"a table with the members in one cell. Pass {_ONE_EACH}, or name the columns with "
            "columns= (--column), such as members=authors and edge=paper",
            at,
        )
    elif rows.sizes.min() == rows.sizes.max() == 3 and is_numeric:
        listed.ambiguous(
            "three numbers a line could be a graph with weights or a 3-uniform hypergraph. "
            f"Pass format='graph' for the first, or {_ONE_EACH} for the second"
        )
    elif listed.certainty == "guessed" and not is_numeric and _could_be_a_table(listed):
        listed.ambiguous(
            f"it begins {first}, and could be a list or a table. Pass {_ONE_EACH}, or name a "
            "table's columns with columns= (--column), such as vertex=author and edge=paper. "
            "Give a table of names and targets as targets= (--targets)"
        )


def _list_in_a_cell(found: Rows, is_numeric: bool) -> int | None:
    """The first line with a second separator, if one separator makes even columns."""
    possible = ",;\t " if is_numeric else ",;\t"
    if sum(symbol in found.text for symbol in possible) < 2:
        return None
    text = re.sub(r'"[^"\n]*+"', "_", "\n".join(found.lines))
    separators = [symbol for symbol in possible if symbol in text]
    for outer in separators if len(separators) > 1 else ():
        inner = "".join(separators).replace(outer, "")
        if outer != " " and len({line.count(outer) for line in text.split("\n")} - {0}) == 1:
            match = re.search(rf"(?m)^(?=.*{outer}).*?[^\s,;][{inner}] *+[^\s,;]", text)
            if match:
                return text.count("\n", 0, match.start())
    return None


def _is_hmetis(rows: Tokens) -> bool:
    if not is_header(list(rows[0])):
        return False
    m, n, code = [*map(int, rows[0]), 0][:3]
    if len(rows) - 1 != m + n * (code >= 10) or not all(map(is_count, rows.distinct)):
        return False
    members = rows.select(slice(1, 1 + m), slice(code % 10, None)).distinct
    return all(1 <= int(vertex) <= n for vertex in members)


def _is_hic(rows: Tokens) -> bool:
    """Detection misses one that has no classes, or that has comments above it."""
    if len(rows[0]) > 1:
        return False
    at, count = 1, 0
    while at < len(rows) and len(rows[at]) > 1 and all(map(is_count, rows[at][:2])):
        n, m = map(int, rows[at][:2])
        if n and len(rows[min(at + 1, len(rows) - 1)]) != n:
            return False
        at, count = at + 1 + (n > 0) + m, count + 1
    return rows[0] == (str(count),) and at == len(rows) > 1


def _could_be_a_table(listed: _List) -> bool:
    """Even rows, perhaps below a title, whose columns have nothing in common."""
    found = listed.found
    rows, is_separated = found.rows, np.zeros(len(found.rows), bool)
    for symbol in filter(found.text.__contains__, ",;\t"):
        is_separated |= [symbol in line for line in found.lines]
    if not is_separated.any():  # then spaces separate
        is_separated[:] = True
    width = np.bincount(rows.sizes[is_separated]).argmax()
    size = np.count_nonzero(is_even := is_separated & (rows.sizes == width))
    if width < 2 or size < max(is_separated.sum() - (size > 9), 2):
        return False
    cells = rows.codes[is_even[owners(rows.sizes)]].reshape(size, width)
    column_of = np.zeros(len(rows.distinct), np.int64)
    column_of[cells] = np.arange(width)
    if (column_of[cells] == np.arange(width)).all():
        return True
    # In a spreadsheet, a first row that shares nothing with the others is likely a header.
    return listed.is_csv and not np.isin(cells[1:], cells[0]).any()


def _check_names(listed: _List) -> None:
    found = listed.found
    pairs = {(name, v) for name, row in zip(found.names, found.rows, strict=True) for v in row}
    if any(a != b for a, b in pairs) and all((b, a) in pairs for a, b in pairs):
        listed.ambiguous(
            "it could be named hyperedges or a graph's adjacency list. "
            f"Pass {_ONE_EACH} for the first, or write the graph as one edge a line"
        )


def _edge_fields(listed: _List, header: tuple[str, ...] | None, options: Reading) -> dict[str, Any]:
    """Labels and attributes, from what follows the two ends of each edge."""
    source, found = listed.source, listed.found
    rows = found.rows
    if (i := first_true(rows.sizes < 2)) is not None:
        message = f"expected the two ends of an edge, found {brief(' '.join(rows[i]))}"
        raise source.error(message, found.numbers[i])
    options.refuse_names("a vertex in a list of edges", ["vertex"])
    records = found.data
    if records is None:
        names = [name.lower() for name in header[2:]] if header else ["weight"]
        names += [f"column {i + 1}" for i in range(2 + len(names), rows.sizes.max(initial=2))]
        extras = rows.select(columns=slice(2, None))
        cells = map(list(map(_value, extras.distinct)).__getitem__, extras.codes.tolist())
        records = [dict(zip(names[:size], cells, strict=False)) for size in extras.sizes.tolist()]
    return named_fields(source, {"edge": records}, options)


def _value(token: str) -> Any:
    return float(token) if NUMBER.fullmatch(token) else token
