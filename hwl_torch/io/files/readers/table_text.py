"""Telling a table by its header, or by the names of its parts, before PyArrow is imported."""

import re

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.headers import find_header, refuse_late_header
from hwl_torch.io.tables.header import Wanted, wanted_columns

# As Arrow, Spark, Dask, DuckDB and polars name them.
PART = re.compile(r"(part[-._]\d|data_\d+\.|[0-9a-f]{32}-\d+\.|\d{8}\.).*")
PARTITION = re.compile(r"([^=]+)=(.*)")


def is_in_parts(place: Place) -> bool:
    if not place.is_dir() or not (children := place.children()):
        return False
    if all(child.is_dir() and PARTITION.fullmatch(child.name) for child in children):
        return all(file.suffix in (".parquet", ".pq") for file in place.descendants())
    if any(child.is_dir() or child.suffix not in (".parquet", ".pq") for child in children):
        return False
    has_metadata = any(map(children[0].has_beside, ("_SUCCESS", "_metadata", "_common_metadata")))
    are_parts = all(PART.fullmatch(child.name) for child in children)
    return has_metadata or are_parts or place.suffix == ".parquet"


def looks_like_table(source: Source, options: Reading) -> bool:
    if options.names_columns:
        return True
    head, suffix = source.head, source.place.suffix
    header = find_header(head, wanted_columns(options)) or find_header(head, Wanted())
    if header is None:
        refuse_late_header(source, Wanted())
        return False
    if suffix in (".csv", ".tsv") or header.fields in (("vertex", "edge"), ("smiles",)):
        return True
    # "u v" or "nodes" may as well be ids, and a table has no comments.
    first = head.split("\n")[header.line - 1].lower()
    is_weak = re.fullmatch(r"\W*(u\W+v|(node|vertex|id)_?1\W.*|\w+)\W*", first)
    return not (is_weak or re.search(r"^\s*[#%]", head, re.M))
