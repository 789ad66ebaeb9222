"""The DataFrames of pandas and polars, and Arrow's tables."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from hwl_torch.data.dataset import Dataset
from hwl_torch.data.left_out import warning_for
from hwl_torch.data.reading import Attribute, Reading
from hwl_torch.io.errors import plain_errors
from hwl_torch.io.files.finishing import checked, finish, names_alone
from hwl_torch.support.checks import check_choice


def from_dataframe(
    frame: Any,
    format: str | None = None,
    *,
    vertex_label: Attribute = None,
    edge_label: Attribute = None,
    vertex_attributes: Attribute = None,
    edge_attributes: Attribute = None,
    targets: Any = None,
    columns: Mapping[str, Any] | None = None,
    merge_duplicates: bool | None = None,
    encoding: str | None = None,
    missing: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    skip_invalid: bool = False,
    sample_weight: Any = None,
    directed: bool | None = None,
    edge_names: bool | None = None,
) -> Dataset:
    """Convert a data frame, by the rules that `read` has for tables.

    A row is an incidence (columns ``vertex`` and ``edge``), a hyperedge (``members``), an edge of a
    graph (``source`` and ``target``) or a molecule (``smiles``).

    Parameters
    ----------
    frame : pandas or polars DataFrame, or Arrow Table
        The table. The named levels of an index count as columns.
    format : str, optional
        As in `read`. A frame seldom needs it.
    vertex_label : str or list of str, optional
        The column or attribute that holds the vertices' labels, or "weight". ``()`` reads none, and
        gives no warning.
    edge_label : str or list of str, optional
        The same for the hyperedges' labels.
    vertex_attributes : str or list of str, optional
        The columns or attributes that hold the vertices' real values. By default, any weights and a
        TUDataset's attribute files. ``()`` reads none.
    edge_attributes : str or list of str, optional
        The same for the hyperedges' real values.
    targets : path, DataFrame or False, optional
        A table of the hypergraphs' names and their targets. "FILE:SHEET" picks a workbook's sheet.
        False reads no targets.
    columns : mapping, optional
        A table's own column names, such as ``{"vertex": "author", "edge": "paper"}``. The keys
        "name" and "target" also apply to a table of targets.
    merge_duplicates : bool, optional
        Whether repeated hyperedges count once. By default they do only in HIC files.
    encoding : str, optional
        That of a file of targets.
    missing : str, optional
        The text that stands for an empty cell, such as "NA".
    sheet : str, optional
        That of a workbook of targets.
    decimal : {".", ","}, optional
        The decimal mark, for a column such as 1.500 and 2.250 that could have either.
    skip_invalid : bool, default=False
        Whether to skip the molecules that RDKit rejects. A warning counts them.
    sample_weight : str, path or DataFrame, optional
        How much each hypergraph counts in training: the name of a column beside the targets, or a
        table of names and weights.
    directed : bool, optional
        Whether the two ends of a graph's edge get the roles "tail" and "head". By default they do
        not, and there is a warning if the input looks directed.
    edge_names : bool, optional
        Whether the first entry in each list of members is the hyperedge's name, and no vertex.

    Returns
    -------
    Dataset
        The hypergraphs, with whatever targets and names the table has.

    Examples
    --------
    >>> import pyarrow
    >>> table = pyarrow.table({"vertex": ["a", "b", "b"], "edge": ["e", "e", "f"]})
    >>> from_dataframe(table).hypergraphs[0].edges
    (('a', 'b'), ('b',))
    """
    options = Reading.of({name: value for name, value in locals().items() if name != "frame"})
    if format is not None:
        check_choice("format", format, ["table"])
    return _from_frame(frame, options)


def _from_frame(frame: Any, options: Reading) -> Dataset:
    from hwl_torch.io.tables.arrow import giving_memory_back
    from hwl_torch.io.tables.frames import frame_table
    from hwl_torch.io.tables.incidences import parse_table

    with plain_errors(), giving_memory_back():
        table = frame_table(frame)
        parsed = checked(parse_table(table, options), options, None, table.warnings)
        if warning := warning_for(parsed.left_out):
            table.warnings.append(warning)
        return finish([parsed], names_alone(parsed), options, table.warnings)[0]


def is_frame(value: Any) -> bool:
    kind = type(value)
    library = kind.__module__.partition(".")[0]
    return library in ("pandas", "polars", "pyarrow") and kind.__name__ in ("DataFrame", "Table")


def from_new_frame(frame: Any, options: Reading) -> Dataset:
    """For a model or an index, whose names of columns the frame need not have."""
    try:
        return _from_frame(frame, options)
    except ValueError:
        if options.fallback is not None:
            with suppress(ValueError):
                return _from_frame(frame, options.fallback)
        raise
