"""The names of attributes, by which two sets of them are matched."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from hwl_torch.exceptions import MismatchWarning
from hwl_torch.support.checks import brief
from hwl_torch.support.warn import warn

Names = tuple[str, ...] | None
_KIND = re.compile(r"^(vertex|node|(hyper)?edge)_(attr(ibute)?s?(_|(?=\d)))?")


class NamedRows(list[Any]):
    """Rows of attributes that know their `columns`, as a data frame does."""

    def __init__(self, rows: Iterable[Any], columns: Sequence[Any]) -> None:
        super().__init__(rows)
        self.columns = columns


def names_in(values: Any) -> Names:
    return as_names(getattr(values, "columns", ()))


def as_names(columns: Iterable[Any]) -> Names:
    """ "Vertex attribute: Age" and "age" are one name. Columns that are only numbered have none."""
    names = [_KIND.sub("", re.sub(r"[^\w\[\]]+", "_", str(c).strip().casefold())) for c in columns]
    if all(name.startswith(f"{i}_") for i, name in enumerate(names)):  # as `write` keeps the order
        names = [name.partition("_")[2] for name in names]
    is_named = len(set(names)) == len(names) and not all(map(str.isdigit, names))
    return tuple(names) if is_named else None


def matched(kind: str, names: Names, wanted: Names, whose: str) -> list[int] | None:
    """Which of our columns stands for each wanted one. None leaves them as they are."""
    if names is None or wanted is None or names == wanted:
        return None
    absent, spare = ([n for n in a if n not in b] for a, b in ((wanted, names), (names, wanted)))
    differ = f"the {kind} attributes are {brief(list(names))}, but {whose} {brief(list(wanted))}"
    if absent and len(absent) != len(spare):
        raise ValueError(f"{differ}: {brief(absent)} must be there too")
    if absent:
        message = f"{differ}, so {brief(spare)} is taken for {brief(absent)}"
        warn(MismatchWarning(f"{message}: give them the same names"))
    stand_in = dict(zip(absent, spare, strict=False))
    return [names.index(stand_in.get(name, name)) for name in wanted]
