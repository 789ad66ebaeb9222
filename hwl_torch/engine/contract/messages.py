"""What passes between the refinement and a back end."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeVar

from torch import Tensor

from hwl_torch.engine.basics.ops import Groups
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.support.checks import check_choice, check_int
from hwl_torch.support.choices import BACKENDS, BASES, INITS, MAX_ITER

# A "code" is the multiset of a hyperedge's vertex colors, which the hyperedge kernel counts.
Kind = Literal["vertex", "edge", "code"]
NEIGHBOR: dict[Kind, Kind] = {"vertex": "edge", "edge": "vertex", "code": "vertex"}
WINDOW = 6  # levels that are checked together, and so are in memory together


class Recipe(NamedTuple):
    """The options that decide the colors, and the name of the back end that computes them."""

    base: str = "subtree"
    n_iter: int | None = 4  # None goes on until the caller stops
    init: str = "labels+degree"
    backend: str = "auto"

    @property
    def counted(self) -> Kind:
        return "vertex" if self.base == "subtree" else "code"

    @property
    def kinds(self) -> tuple[Kind, ...]:
        """The steps of each level, in order."""
        return ("edge", "vertex") if self.base == "subtree" else ("edge", "vertex", "code")

    @property
    def num_levels(self) -> int:
        return WINDOW if self.n_iter is None else self.n_iter + 1


def make_recipe(base: Any, n_iter: Any, init: Any, backend: Any = "auto") -> Recipe:
    return Recipe(
        check_choice("base", base, BASES),
        check_int("n_iter", n_iter, maximum=MAX_ITER),
        check_choice("init", init, INITS),
        check_choice("backend", backend, BACKENDS),
    )


class Start(NamedTuple):
    """What the keys of level 0 are made from."""

    label: Tensor | None
    by_degree: bool
    salt: int


class Rule(NamedTuple):
    """How one step's keys are made.

    Unless it is a start, they mix an item's latest key, if it has one, with the multiset of its
    neighbors' latest keys and roles. The neighbors are items of the kind that it `sees`.
    """

    kind: Kind
    level: int
    neighbors: Segments
    sees: Kind
    start: Start | None = None
    is_stored: bool = True  # if not, a back end may use any keys that depend on the color alone


class Step(NamedTuple):
    """New keys for one kind of item, and what they were computed from."""

    kind: Kind
    level: int
    keys: Tensor  # (n,)
    segments: Segments | None = None  # the neighbors of each item, after the start
    sees: Kind | None = None  # and their kind
    start: Tensor | None = None  # (n,) pair(label, degree), at the start


class Signatures(NamedTuple):
    """What a color stands for: `own[i]`, and the multiset of (role, `seen[j]`) over i's segment."""

    own: Tensor  # (n,)
    segments: Segments | None = None
    seen: Tensor | None = None  # None: the segments hold colors already
    row: Tensor | None = None  # where each item is in `own` and `segments`; None: item i is at i


class Coloring(NamedTuple):
    """One step's exact colors. They are int32 or int64, as the back end prefers."""

    step: Step
    groups: Groups
    signatures: Signatures

    @property
    def color(self) -> Tensor:
        return self.groups.color

    @property
    def num_colors(self) -> int:
        return len(self.groups.first)


class Table(NamedTuple):
    """The colors of one step, each defined by a row of colors of the steps before it.

    Rows stay in the order in which they arose, since moving them costs more than the rest.
    In a table that is kept, colors and positions are int32, which halves the size.
    """

    kind: Kind
    keys: Tensor  # (num_colors,) sorted; a collision repeats a key
    row: Tensor  # (num_colors,)
    own: Tensor  # (num_rows,) the previous color; at the start, pair(label, degree)
    segments: Segments | None  # (num_rows) the neighbors' colors and roles; None at the start


class Names(NamedTuple):
    """Another vocabulary's numbers for what a table refers to. -1 is one that it lacks."""

    labels: Tensor  # (num_labels,)
    own: Tensor | None  # for the colors of the same kind, one level before
    seen: Tensor | None  # for the neighbors' colors


# From tables, and the known index of each of their labels or -1: for each step, the known color
# that each of theirs is, or -1.
Finder = Callable[[Sequence[Table], Tensor], list[Tensor]]
Known = TypeVar("Known")  # a table, in the form that a back end searches


def find_in_turn(
    find: Callable[[Table, Known, Names], Tensor],
    known: Sequence[Known],
    tables: Sequence[Table],
    labels: Tensor,
) -> list[Tensor]:
    """With the first two given, a `Finder` in which each step names the next's colors."""
    latest: dict[Kind, Tensor] = {}
    found = []
    for ours, theirs in zip(tables, known, strict=True):
        names = Names(labels, latest.get(ours.kind), latest.get(NEIGHBOR[ours.kind]))
        latest[ours.kind] = find(ours, theirs, names)
        found.append(latest[ours.kind])
    return found


class Walk(NamedTuple):
    """Random walks on the items of one kind. See `walking/returns.py`."""

    own: Segments  # the neighbors of each item
    other: Segments  # the items of each neighbor
    steps: int
    largest: tuple[int, int]  # the most items, and the most neighbors, of one hypergraph
    moves_of_one: int  # about how many moves along incidences one walk takes


class Unmarked(NamedTuple):
    """What a mark spreads through. Both mappings have the kinds "edge" and "vertex"."""

    neighbors: Mapping[Kind, Segments]
    keys: Mapping[Kind, Tensor]  # (num_levels, n)
    role_keys: Tensor
    work_of_one: int  # about how many keys one mark sends
