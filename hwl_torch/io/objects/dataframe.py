"""The DataFrames of pandas and polars, and Arrow's tables."""

from collections.abc import Mapping
from typing import Any

from hwl_torch.data.dataset import Dataset
from hwl_torch.data.reading import Attribute, Reading
from hwl_torch.io.errors import plain_errors
from hwl_torch.io.files.finishing import finish, merged, names_alone
from hwl_torch.support.checks import check_choice
from hwl_torch.support.forks import fork_safe


@fork_safe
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
) -> Dataset:
    """Convert a table, by the rules and with the options of `read`.

    A row is an incidence (`vertex` and `edge`), a hyperedge (`members`), an edge (`source` and
    `target`) or a molecule (`smiles`). The named levels of an index count as columns. `encoding`
    and `sheet` are for a file of targets.
    """
    options = Reading.of({name: value for name, value in locals().items() if name != "frame"})
    from hwl_torch.io.tables.arrow import giving_memory_back
    from hwl_torch.io.tables.frames import frame_table
    from hwl_torch.io.tables.incidences import parse_table

    if format is not None:
        check_choice("format", format, ["table"])
    with plain_errors(), giving_memory_back():
        table = frame_table(frame)
        parsed = merged(parse_table(table, options), options)
        return finish([parsed], names_alone(parsed), options, table.warnings)[0]
