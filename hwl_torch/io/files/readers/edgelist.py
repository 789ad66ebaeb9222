"""One hyperedge a line, with every token taken as it stands. See `hyperedges.py` for the rest."""

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.lines import EMPTY, split_lines
from hwl_torch.io.files.tools.tokens import filled_lines
from hwl_torch.io.parsed import Parsed


def read_edgelist(source: Source, options: Reading) -> Parsed:
    if not source.head:
        raise source.error(EMPTY)
    rows = split_lines(source, *filled_lines(source.typed_text()))
    return Parsed((rows if rows.sizes.all() else rows.select(rows.sizes > 0)).hypergraph())
