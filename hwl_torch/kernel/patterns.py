"""Writing out what a color stands for, in the user's own labels and roles."""

from collections import Counter
from collections.abc import Iterator

from hwl_torch.engine.contract.messages import Kind, Recipe, Table
from hwl_torch.kernel.index import Index
from hwl_torch.support.checks import brief

_CUT = "..."
_MAX_DEPTH = 64
_WORDS = {"vertex": ("vertex", "degree", "in"), "edge": ("hyperedge", "size", "with")}


class Patterns:
    """A color is its item's start and the multiset that it sees, which implies earlier levels."""

    def __init__(self, index: Index, recipe: Recipe) -> None:
        self._tables, self._labels, self._recipe = index.features.vocabulary, index.labels, recipe

    def describe(self, level: int, color: int, max_length: int) -> str:
        """As deep as fits, so that one long branch does not hide the others."""
        best = ""
        for depth in range(1, min(2 * level + 1, _MAX_DEPTH) + 1):
            text = f"level {level}: "
            for piece in self._pieces(self._recipe.counted, level, color, depth):
                if len(text := text + piece) > max_length:
                    return best or text[: max_length - len(_CUT)] + _CUT
            best = text
        return best

    def _table(self, kind: Kind, level: int) -> Table:
        kinds = self._recipe.kinds
        return self._tables[level * len(kinds) + kinds.index(kind)]

    def _start(self, kind: Kind, level: int, color: int) -> str:
        for table in (self._table(kind, at) for at in range(level, -1, -1)):
            color = int(table.own[table.row[color]])
        label, degree = divmod(color, 2**32)
        noun, measure, _ = _WORDS[kind]
        named = f"{noun} labelled {brief(self._labels.values[label])}" if label else noun
        return named if self._recipe.init == "labels" else f"{named} of {measure} {degree}"

    def _pieces(self, kind: Kind, level: int, color: int, depth: int) -> Iterator[str]:
        table = self._table(kind, level)
        yield "hyperedge" if kind == "code" else self._start(kind, level, color)
        if table.segments is None:
            return
        yield f" {_WORDS['vertex' if kind == 'vertex' else 'edge'][2]} ["
        row = int(table.row[color])
        seen = table.segments.slice(row, row + 1)
        entries = Counter(zip(seen.index.tolist(), seen.data_or_zeros().tolist(), strict=True))
        if entries and depth == 0:
            yield _CUT
            entries.clear()
        for i, ((neighbor, role), times) in enumerate(
            sorted(entries.items(), key=lambda e: (-e[1], e[0]))
        ):
            if i > 0:
                yield ", "
            if times > 1:
                yield f"{times} x "
            yield f"(role {brief(self._labels.values[role])}) " if role else ""
            other: Kind = "edge" if kind == "vertex" else "vertex"
            yield from self._pieces(other, level - (kind == "edge"), neighbor, depth - 1)
        yield "]"
