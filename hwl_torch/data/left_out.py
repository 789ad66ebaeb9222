"""What an input held, and its hypergraphs do not. Every reader and converter lists it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.support.checks import listed
from hwl_torch.support.warn import warn

EDGE_NAMES = "the name before each hyperedge"
COLUMNS, FIELDS = "columns", "fields"
# What keeps molecules from being told apart. A report of copies has to say so.
ALL_STEREO, SOME_STEREO = "the stereochemistry of", "some of the stereochemistry of"
COORDINATES = "coordinates and atom maps"
ONE_WAY = "one-way arcs"
# Most inputs mean nothing by these. So it is an answer about copies that warns of them.
REPEATS, DIRECTIONS = "repeated members of hyperedges", "any directions of the edges"
HOW_TO_KEEP = {
    REPEATS: "to count them, give each repeat a role of its own",
    DIRECTIONS: "pass directed=True (--directed) to keep them, or directed=False (--undirected)",
}


class LeftOut(NamedTuple):
    what: str  # such as "columns" or "comment lines"
    names: tuple[Any, ...] = ()
    number: int = 0  # how many, where they have no names
    advice: str = ""  # how to keep it, for a loss that can change an answer and is yet to be told

    def __str__(self) -> str:
        if self.names:
            return f"the {self.what} {listed(self.names)}"
        if self.what in (ALL_STEREO, SOME_STEREO):
            return f"{self.what} {self.number:,} molecules"
        if self.what == ONE_WAY:
            return f"the directions of {self.number:,} arcs that have no opposite"
        return f"{self.number:,} {self.what}" if self.number else self.what


LeftOuts = tuple[LeftOut, ...]


def named(what: str, names: Iterable[Any], advice: str = "") -> LeftOuts:
    """An entry for these, if there are any."""
    texts = tuple(dict.fromkeys(map(str, names)))
    return (LeftOut(what, texts, advice=advice),) if texts else ()


def counted(what: str, number: Any, advice: str = "") -> LeftOuts:
    return (LeftOut(what, number=int(number), advice=advice),) if number else ()


def repeated(given: np.ndarray, kept: np.ndarray) -> LeftOuts:
    """From the sizes of the hyperedges. A loop names its vertex twice, and loses nothing."""
    return counted(REPEATS, (given - kept)[given != 2].sum())


def merge(lists: Iterable[LeftOuts]) -> LeftOuts:
    """One entry for each kind of thing. Parts of one batch share its list, which counts once."""
    distinct = list({id(each): each for each in lists if each}.values())
    if len(distinct) == 1:
        return distinct[0]
    merged: dict[str, LeftOut] = {}
    for entry in (entry for each in distinct for entry in each):
        if (known := merged.get(entry.what)) is not None:
            names = tuple(dict.fromkeys(known.names + entry.names))
            number, advice = known.number + entry.number, known.advice or entry.advice
            entry = LeftOut(entry.what, names, number, advice)
        merged[entry.what] = entry
    return tuple(merged.values())


def warning_for(entries: LeftOuts, where: str = "") -> LeftOutWarning | None:
    """One for all the entries that have advice."""
    parts = [f"{entry} are left out: {entry.advice}" for entry in entries if entry.advice]
    return LeftOutWarning(where + ". Also, ".join(parts)) if parts else None


def told(entries: LeftOuts) -> LeftOuts:
    return tuple(entry._replace(advice="") for entry in entries)


def tell(entries: LeftOuts) -> LeftOuts:
    """Warn of those with advice. They come back without it, so that nobody warns again."""
    if (warning := warning_for(entries)) is None:
        return entries
    warn(warning)
    return told(entries)


def warn_of_copies(*sides: LeftOuts, of_repeats: bool) -> None:
    """Some hypergraphs were found to be copies. Arcs that are compared with edges are edges."""
    kinds = [REPEATS] if of_repeats else []
    if all(any(entry.what == DIRECTIONS for entry in side) for side in sides):
        kinds.append(DIRECTIONS)
    entries = [e._replace(advice=HOW_TO_KEEP[e.what]) for e in merge(sides) if e.what in kinds]
    if warning := warning_for(tuple(entries), "the copies that were found may differ, since "):
        warn(warning)


def to_plain(entries: LeftOuts) -> dict[str, Any]:
    """For a pickle's state."""
    return {"left_out": list(map(tuple, entries))} if entries else {}


def from_plain(state: dict[str, Any]) -> LeftOuts:
    return tuple(LeftOut(*entry) for entry in state.get("left_out", ()))


def for_report(lists: Iterable[LeftOuts]) -> list[str]:
    """What a report of the copies among some inputs has to add."""
    found, lines = {entry.what: str(entry) for entry in merge(lists)}, []
    for items, kinds in (
        ("molecules", (ALL_STEREO, SOME_STEREO, COORDINATES)),
        ("hypergraphs", (REPEATS,)),
    ):
        if parts := ", ".join(found[what] for what in kinds if what in found):
            lines.append(f"{items} that differ only in what is left out count as copies: {parts}")
    return lines
