"""The last steps from what a reader found to a `Dataset`, for files and frames alike."""

import os
import warnings
from typing import Any, NamedTuple, Self

from hwl_torch.data.dataset import Dataset
from hwl_torch.io.files.places import Place, place_of
from hwl_torch.io.files.source import plain_errors
from hwl_torch.io.options import Options
from hwl_torch.io.parsed import Parsed

_MAX_WARNINGS = 5


class Targets(NamedTuple):
    """Where a table of targets is."""

    place: Place | None = None
    sheet: str | None = None
    frame: Any = None

    @classmethod
    def of(cls, given: Any) -> Self | None:
        if given is None or given is False:
            return None
        if not isinstance(given, str | os.PathLike):
            return cls(frame=given)
        path, _, sheet = os.fspath(given).rpartition(":")
        if not os.path.exists(given) and os.path.isfile(os.path.expanduser(path)):
            return cls(place_of(path), sheet)
        return cls(place_of(given))


def merged(parsed: Parsed, options: Options) -> Parsed:
    wanted = options.merge_duplicates
    if not (parsed.format == "hic" if wanted is None else wanted):
        return parsed
    batch = parsed.hypergraphs.merge_duplicates()
    return parsed._replace(
        hypergraphs=batch, num_merged=parsed.hypergraphs.num_edges - batch.num_edges
    )


def finish(parsed: Parsed, targets: Targets | None, options: Options, doubts: list[str]) -> Dataset:
    """Call it straight from the public function, so that warnings point at the user's line."""
    if targets is not None:
        with plain_errors():
            parsed = _with_targets(parsed, targets, options, doubts)
    extra = len(doubts) - _MAX_WARNINGS
    for message in doubts[:_MAX_WARNINGS] + [f"there are {extra:,} more warnings"] * (extra > 0):
        warnings.warn(message, stacklevel=4)
    return parsed.dataset()


def _with_targets(parsed: Parsed, given: Targets, options: Options, doubts: list[str]) -> Parsed:
    from hwl_torch.io.files.targets import read_targets
    from hwl_torch.io.tables.frames import frame_table
    from hwl_torch.io.tables.joining import Names, join_targets

    names = Names(parsed.names or list(map(str, range(len(parsed.hypergraphs)))))
    if given.place is None:
        table = frame_table(given.frame)
        table.name = "the frame of targets"
        targets, notes = join_targets(table, names, options), ["took the targets from a frame"]
        doubts += table.doubts
    else:
        with given.place.source(options.encoding) as source:
            targets = read_targets(source, given.sheet, names, options)
        notes = [f"took the targets from {given.place}", *source.notes]
        doubts += source.doubts
    return parsed._replace(targets=targets, notes=[*parsed.notes, *notes])
