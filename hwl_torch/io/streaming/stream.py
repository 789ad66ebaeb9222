"""Passes over some inputs, piece by piece. What one pass learns, the next one knows."""

import os
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from hwl_torch.data.batch import packed_of
from hwl_torch.data.dataset import Dataset, target_fields
from hwl_torch.data.left_out import merge
from hwl_torch.data.reading import Egos, Reading
from hwl_torch.data.schema import attribute_widths
from hwl_torch.io.errors import AttributeReadError, ReadError
from hwl_torch.io.files.finishing import give_warnings
from hwl_torch.io.files.places import Pipe, Place
from hwl_torch.io.files.reader import Item, Paths, Reader, check_together, titles_of
from hwl_torch.io.files.source import MAX_BYTES
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.pieces import Contradiction, Pieces
from hwl_torch.io.streaming import cutting
from hwl_torch.io.streaming.targets import KnownTargets
from hwl_torch.io.values import TokenFault
from hwl_torch.support.progress import tracking_bytes
from hwl_torch.support.warn import kind_of, warn_of_totals
from hwl_torch.support.workers import Workers

_MOST_FILES, _MOST_ITEMS = 2**12, 2**21  # that are joined into one chunk; items of a structure
Chunks = Iterator[tuple[int, Dataset]]  # each with the number of its input


class Stream:
    def __init__(self, inputs: Sequence[Paths], options: Reading, most_kept: int) -> None:
        """`most_kept` is the bytes of a pipe that are kept, in case it has to be read again."""
        self.options, self.pipes, self._most_kept = options, list[Pipe](), most_kept
        self.inputs = [self._with_pipes(paths) for paths in inputs]
        # A table of targets is matched against all the names, and egos are named among them all.
        self.needs_whole = (
            options.has_target_table
            or options.sample_weight is not None
            or any(isinstance(step, Egos) for step in options.steps)
        )
        self.was_cut = False
        self._decisions: dict[str, dict[str, Any]] = {}
        self._whole_files: set[str] = set()
        self._targets = [KnownTargets() for _ in inputs]
        self._at: Place | None = None  # the file that is being cut

    def _with_pipes(self, paths: Any) -> Any:
        if not isinstance(paths, str | os.PathLike):
            return [self._with_pipes(p) for p in paths] if hasattr(paths, "__iter__") else paths
        if paths != "-" and not Path(paths).is_fifo():
            return paths
        self.pipes.append(pipe := Pipe(None if paths == "-" else Path(paths)))
        pipe.most_kept = self._most_kept
        pipe.is_live = pipe.read_at(0, 4) not in (b"PK\x03\x04", b"PAR1")  # read from their ends
        return pipe

    def go_whole(self) -> None:
        for pipe in self.pipes:
            pipe.is_live = False

    def learn(self, contradiction: Contradiction, can_go_back: bool = True) -> None:
        """Get ready for another pass, or raise `ValueError` if none could do better."""
        place, whole = self._at, not contradiction.is_settled
        is_piped = not (can_go_back and all(pipe.can_be_read_again for pipe in self.pipes))
        if is_piped or (whole and place is not None and (cutting.size_of(place) or 0) > MAX_BYTES):
            if isinstance(contradiction.__cause__, ReadError):
                raise ValueError(str(contradiction.__cause__)) from None
            why = "A pipe cannot be read twice" if is_piped else "It is too large to read whole"
            ways = [contradiction.advice, "save it to a file" if is_piped else "split the file"]
            advice = ", or ".join(filter(None, ways))
            where = contradiction.place or place or self.inputs[0]
            raise ValueError(f"{where}: {contradiction}. {why}: {advice}") from None
        if whole and place is not None:
            self._whole_files.add(str(place))
            self._targets = [KnownTargets() for _ in self.inputs]
        elif whole:
            self.needs_whole = True

    def chunks(self, skips_chemistry: bool = False) -> Generator[tuple[int, Dataset], None, None]:
        """Raises `Contradiction` where a chunk so far may not mean what the whole input means.

        The caller has to gather the warnings.
        """
        said: list[Any] = []
        with ExitStack() as stack:
            readers = [Reader(self.options, stack, set(), said) for _ in self.inputs]
            items = [reader.items(path) for reader, path in zip(readers, self.inputs, strict=True)]
            sizes = [cutting.size_of(item.place) for own in items for item in own]
            total = None if None in sizes else sum(filter(None, sizes))
            show = stack.enter_context(tracking_bytes(total))
            files = _Files(
                len(sizes) == 1, stack.enter_context(closing(Workers())), skips_chemistry
            )
            warn_of_totals("reading", {}, lambda _: give_warnings(said))
            count, self._at = 0, None
            for i, (reader, own) in enumerate(zip(readers, items, strict=True)):
                is_alone = isinstance(self.inputs[i], str | os.PathLike) and own[0].is_whole
                known, first_shape = self._targets[i], None
                known.is_used = False
                for parsed in self._joined(reader, own, files, is_alone and len(own) == 1):
                    if (first_shape := first_shape or _shape_of(parsed)) != _shape_of(parsed):
                        raise Contradiction("the attributes are not the same as above")
                    targets = known.of(parsed.targets, len(parsed.hypergraphs))
                    dataset = parsed._replace(targets=None).dataset(self.options)
                    show(files.bytes_read, count := count + len(dataset))
                    yield i, replace(dataset, **target_fields(targets))
            check_together(self.options, files.outlines, files.is_one, said)

    def _joined(
        self, reader: Reader, items: list[Item], files: "_Files", is_alone: bool
    ) -> Iterator[Parsed]:
        """Small files are joined until they make a chunk."""
        group: list[tuple[Item, Parsed]] = []
        count = size = 0
        for item, title in zip(items, titles_of(items), strict=True):
            for part, parsed in self._pieces(reader, replace(item, title=title), files):
                files.note(part, parsed)
                if is_alone:
                    yield parsed
                    continue
                group.append((part, parsed))
                count += len(parsed.hypergraphs)
                size += packed_of(parsed.hypergraphs).structure.size
                is_full = count >= cutting.ITEMS or size >= _MOST_ITEMS or len(group) >= _MOST_FILES
                if is_full or part.first is not None:
                    yield reader.join(group)
                    group, count, size = [], 0, 0
        if group:
            yield reader.join(group)

    def _pieces(self, reader: Reader, item: Item, files: "_Files") -> Iterator[tuple[Item, Parsed]]:
        place, start = item.place, files.bytes_read
        cut = None if str(place) in self._whole_files else cutting.cutter_for(item, self.options)
        if cut is None:
            if isinstance(place, Pipe):
                place.is_live = False
            files.bytes_read += cutting.size_of(place) or 0
            yield item, reader.read(item, files.is_one)
            return

        decisions, kinds, first = self._decisions.setdefault(str(place), {}), set[Any](), 0
        pieces, self._at = Pieces(decisions, files.workers, files.skips_chemistry), place

        def read(piece: Place) -> Parsed:
            mark = len(reader.warnings)
            try:
                parsed = reader.read(replace(item, place=piece, layout=None), files.is_one)
            except ReadError as error:
                if _is_certain(error, place):
                    raise
                raise Contradiction(str(error)) from error
            new, reader.warnings[mark:] = reader.warnings[mark:], []
            reader.warnings += [warning for warning in new if kind_of(warning) not in kinds]
            kinds.update(map(kind_of, new))
            if decisions.setdefault("the layout", parsed.notes) != parsed.notes:
                raise Contradiction("the columns would be read otherwise than above", "name them")
            return parsed

        for parsed, done in cut(pieces, read):
            is_all = pieces.is_last and not first
            files.bytes_read, self.was_cut = start + done, self.was_cut or not is_all
            yield item if is_all else replace(item, first=first), parsed._replace(rows=None)
            first += len(parsed.hypergraphs)
        self._at = None


class _Files:
    """What one pass has seen of all its files."""

    def __init__(self, is_one: bool, workers: Workers, skips_chemistry: bool) -> None:
        self.is_one, self.workers, self.skips_chemistry = is_one, workers, skips_chemistry
        self.bytes_read, self.outlines = 0, list[tuple[Item, Parsed]]()

    def note(self, item: Item, parsed: Parsed) -> None:
        """It keeps what they leave out and what they name, under the first that has advice."""
        outline = Parsed(None, left_out=parsed.left_out, named=parsed.named)  # type: ignore[arg-type]
        for first, known in self.outlines:
            item = first if any(entry.advice for entry in known.left_out) else item
            left_out = merge([known.left_out, parsed.left_out])
            outline = outline._replace(left_out=left_out, named=known.named | parsed.named)
        self.outlines = [(item, outline)]


def _shape_of(parsed: Parsed) -> Any:
    batch = parsed.hypergraphs
    return attribute_widths(batch), packed_of(batch).structure.attribute_names


def _is_certain(error: ReadError, place: Place) -> bool:
    """Whether the whole file would have this fault too. One of a column's type may be a piece's."""
    rest = str(error).removeprefix(str(place))
    is_of_a_row = ", line " in rest[:8] or ", row " in rest
    is_of_a_column = isinstance(error.__context__, TokenFault) or isinstance(
        error, AttributeReadError
    )
    may_be_the_cut = "is a quote open" in rest or "expected a list as" in rest
    return is_of_a_row and not (is_of_a_column or may_be_the_cut)
