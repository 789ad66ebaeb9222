"""Lists of sets whose lines begin with more than members.

GMT, of gene sets:     NAME <tab> DESCRIPTION <tab> member <tab> member ...
ORCHID's .chg.tsv:     HYPERGRAPH member member ...
"""

import re

import numpy as np

from hwl_torch.data.left_out import counted, named
from hwl_torch.data.reading import Reading
from hwl_torch.io import building
from hwl_torch.io.coding import encode
from hwl_torch.io.files.kept import kept_lines
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import as_written_plainly, counts_in
from hwl_torch.io.files.tools.tokens import Tokens, filled_lines
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief, first_true

_WEIGHT = re.compile(r",-?\d+\.\d+(?=\t|$)", re.M)  # as Enrichr adds to each gene


def looks_like_gmt(source: Source, options: Reading) -> bool:
    """Each description is a link, or says that there is none."""
    lines = filled_lines(source.head)[0][: None if source.is_whole else -1]
    line = re.compile(r"[^\t]++\t(https?://[^\t]*+|na|)\t[^\t].*", re.I)
    return len(lines) > 1 and all(map(line.fullmatch, lines))


def read_gmt(source: Source, options: Reading) -> Parsed:
    text, num_weights = _WEIGHT.subn("", source.content(r"(?m)^#.*", "comment lines"))
    names: list[str] = []
    descriptions, rows = [], []
    for at, line in enumerate(text.split("\n"), 1):
        if line.strip():
            name, *cells = map(str.strip, line.split("\t"))
            if not cells:
                message = "expected a name, a description and members, with tabs between them"
                raise source.error(f"{message}; found {brief(line)}", at)
            if not names and not any(cells) and options.format is None:
                source.warn(f"{brief(name)} is read as an empty set, but could be a title", at)
            names.append(name)
            descriptions.append(cells[0])
            rows.append(tuple(filter(None, cells[1:])))
    known = {"name": names, "description": descriptions, None: None}
    label = options.label("edge")
    if options.names("vertex") or options.edge_attributes or label not in list(known):
        raise source.error("a GMT file has only the edge labels 'name' and 'description'")
    unread = [name for name in ("name", "description") if name != label and any(known[name] or ())]
    source.left_out += named("edge attributes", unread)
    source.left_out += counted("weights after members", num_weights)
    return Parsed(Tokens.of_rows(rows).hypergraph(edge_labels=known[label]))


def read_chg(source: Source, options: Reading) -> Parsed:
    """As in ORCHID, a hypergraph's vertices run from 1 to the largest that it names."""
    rows = counts_in(source, as_written_plainly(source.content("# .*")), separators=",;")
    (owner, names), edges = encode(rows.firsts.tolist()), rows.less_firsts()
    if (at := first_true(edges.values == 0)) is not None:
        raise source.error("the vertex 0 is out of range: they run from 1", edges.line_of(at))
    row, largest = building.owners(edges.sizes), np.zeros(len(names), np.int64)
    np.maximum.at(largest, owner[row], edges.values)
    source.check_declared(largest.sum(dtype=float))
    firsts, edge = building.offsets(largest)[:-1], np.argsort(np.argsort(owner, kind="stable"))
    ids = np.arange(largest.sum()) + 1 - firsts.repeat(largest)
    vertex = edges.values + firsts[owner[row]] - 1
    batch = building.from_incidences(vertex, edge[row], largest, np.bincount(owner), ids)
    records = kept_lines(source, options, rows.lines, rows.lines, owner)
    return Parsed(batch, names=list(map(str, names)), records=records)
