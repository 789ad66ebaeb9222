"""Reading the targets of a piece as those of the whole input are read."""

from collections.abc import Sequence
from typing import Any

from hwl_torch.data.targets import Targets
from hwl_torch.io.pieces import Contradiction

_ADVICE = "write them all in one way, or read none with targets=False"


class KnownTargets:
    """An example of each class and each kind of row, which is put before the rows of a piece."""

    def __init__(self) -> None:
        self._examples: dict[Any, Any] = {}
        self._kinds: set[Any] = set()
        self.is_used = False  # by a piece that was handed on

    def of(self, rows: Sequence[Any] | None, size: int) -> Targets | None:
        """Raises `Contradiction` if these change what the earlier ones mean."""
        before = self._meaning()
        for row in {id(row): row for row in rows or () if row is not None}.values():
            kind = _kind_of(row)
            self._kinds.add(kind)
            for key in row if kind[0] in ("whole numbers", "text") else ():
                self._examples.setdefault(key, [key])
            self._examples.setdefault(kind, [0.5] * len(row) if kind[0] == "real values" else row)
        names = {name for name, _ in self._kinds}
        shapes = {shape for _, shape in self._kinds}
        has_several = len(names) > 1 and ("tasks" in names or {"real values", "text"} <= names)
        if has_several or (len(shapes) > 1 and names & {"tasks", "real values"}):
            raise Contradiction("the targets are of another kind than above", _ADVICE)
        if self.is_used and before and before != self._meaning():
            finding = f"the targets were {before[0]} above, and are of another kind here"
            raise Contradiction(finding, _ADVICE, is_settled=True)
        self.is_used, examples = True, list(self._examples.values())
        found = Targets.from_rows([*examples, *(rows or [None] * size)]) if examples else None
        return None if found is None else found[len(examples) :]

    def _meaning(self) -> tuple[str, bool] | None:
        return min(
            ((name, any(s != 1 for _, s in self._kinds)) for name, _ in self._kinds), default=None
        )


def _kind_of(row: Any) -> tuple[str, Any]:
    """By name, real values and text sort before the whole numbers that they take over."""
    if isinstance(row, dict):
        return "tasks", tuple(row)
    types = set(map(type, row))
    name = "real values" if float in types else "text" if str in types else "whole numbers"
    return name, len(row)
