"""The PACE challenges: a line such as `p hs VERTICES HYPEREDGES`, then hyperedges."""

import re

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import counts_in
from hwl_torch.io.files.tools.numbered import numbered
from hwl_torch.io.files.tools.tokens import first_line
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief

# Hitting set and hypertree width; the others are graphs.
_HEADER = re.compile(r"p\s+(hs|htd|tw|ds|td|tdp|cep|tww)\s+([0-9]{1,18})\s+([0-9]{1,18})")


def read_pace(source: Source, options: Reading) -> Parsed:
    text = source.content(r"(?m)^[^\S\n]*+c(?!\S).*", "comment lines")
    first, line = first_line(text)
    if not (header := _HEADER.fullmatch(first)):
        raise source.error(f"expected 'p hs vertices hyperedges', found {brief(first)}")
    rows = counts_in(source, text.replace(first, "", 1))
    if len(rows.sizes) != int(header[3]):
        message = f"the header promises {header[3]} hyperedges, but {len(rows.sizes)} follow"
        raise source.error(message, line)
    # In "htd", each line begins with the hyperedge's own number.
    return numbered(source, rows.less_firsts() if header[1] == "htd" else rows, int(header[2]))
