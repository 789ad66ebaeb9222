"""Telling a table in text by its header, before PyArrow is imported to read it."""

import re

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.headers import find_header, refuse_late_header
from hwl_torch.io.tables.header import wanted_columns


def looks_like_table(source: Source, options: Reading) -> bool:
    if options.names_columns:
        return True
    head, suffix = source.head, source.place.suffix
    header = find_header(head, wanted_columns(options)) or find_header(head, {})
    if header is None:
        refuse_late_header(source, {})
        return False
    if suffix in (".csv", ".tsv") or header.fields in (("vertex", "edge"), ("smiles",)):
        return True
    # "u v" or "nodes" may as well be ids, and a table has no comments.
    first = head.split("\n")[header.line - 1].lower()
    is_weak = re.fullmatch(r"\W*(u\W+v|(node|vertex|id)_?1\W.*|\w+)\W*", first)
    return not (is_weak or re.search(r"^\s*[#%]", head, re.M))
