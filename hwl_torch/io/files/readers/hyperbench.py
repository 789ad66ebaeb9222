"""HyperBench: `name(a, b, c),` for each hyperedge, and a period or a semicolon after the last."""

import re

from hwl_torch.data.left_out import LeftOut
from hwl_torch.data.reading import Reading
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.tokens import Tokens
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief

_EDGE = re.compile(r"\s*+([^\s(),{}\[\]]++)\s*+\(([^(){}\[\]]*+)\)\s*+([,.;]?)")
_PRINTED = {"set", "frozenset", "tuple", "list", "array", "tensor", "np.int64"}


def looks_like_hyperbench(source: Source, options: Reading) -> bool:
    if len(re.findall(r"(?m)^c\(", source.head)) > 1:  # R prints vectors so, and names differ
        return False
    text = re.sub("%.*", "", source.head)
    first = _EDGE.match(text)
    if first is None or first[1] in _PRINTED:
        return False
    # "f(x) g(y)" is rather a hyperedge of two ids.
    is_whole_line = not text[first.end(2) + 1 :].partition("\n")[0].strip()
    follows = _EDGE.match(text, first.end()) is not None or not text[first.end() :].strip()
    return follows and (bool(first[3]) or is_whole_line)


def read_hyperbench(source: Source, options: Reading) -> Parsed:
    text, at, ended = source.content("%.*"), 0, False
    rows = []
    while not ended and (edge := _EDGE.match(text, at)):
        members = [member.strip() for member in edge[2].split(",")] if edge[2].strip() else []
        if any(len(member.split()) != 1 for member in members):
            break
        rows.append(tuple(members))
        at = edge.end()
        ended = edge[3] == "." or (edge[3] == ";" and not _EDGE.match(text, at))
    if rest := text[at:].lstrip():
        wanted = "nothing after the period" if ended else "name(vertex, vertex, ...)"
        line = text.count("\n", 0, len(text) - len(rest)) + 1
        raise source.error(f"expected {wanted}, found {brief(rest[:40])}", line)
    if not ended:
        source.warn("there is no period after the last hyperedge: is the file whole?")
    source.left_out += (LeftOut("the names of the hyperedges"),)
    return Parsed(Tokens.of_rows(rows).hypergraph())
