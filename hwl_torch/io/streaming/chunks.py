"""`read_chunks`, and running a job on the chunks of some inputs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, TypeVar

from hwl_torch.data.attributes import Use
from hwl_torch.data.dataset import Dataset
from hwl_torch.data.reading import Reading
from hwl_torch.engine.basics.ops import slices
from hwl_torch.io.errors import AttributeReadError, plain_errors
from hwl_torch.io.files.reader import Paths
from hwl_torch.io.files.source import MAX_BYTES
from hwl_torch.io.pieces import Contradiction
from hwl_torch.io.prepared import prepare, read_all_prepared, used_as
from hwl_torch.io.streaming import cutting
from hwl_torch.io.streaming.stream import Chunks, Stream
from hwl_torch.support.checks import check_int
from hwl_torch.support.warn import Gathered

T = TypeVar("T")
_ENOUGH_FOR_A_START = 2**24  # bytes of a pipe


def read_chunks(path: Paths, size: int = 10_000, **options: Any) -> Iterator[Dataset]:
    r"""Read hypergraphs a chunk at a time, from input that may be larger than memory.

    The chunks have the hypergraphs, names and targets that `read` gives. Tables, JSON Lines,
    SMILES, SDF, graph6 and folders are streamed, after a first pass that settles the type of each
    column. Other input is read whole and sliced. Each warning comes once, at the end.

    Parameters
    ----------
    path : str, path-like or a list of them
        As for `read`.
    size : int, default=10000
        The most hypergraphs in a chunk.
    **options : dict
        The options of `read`.

    Returns
    -------
    iterator of Dataset
        The chunks, in order. Those of a pipe have only the `classes` that have come so far.

    Raises
    ------
    ValueError
        If the input is malformed. Also if a pipe, or a file of over 2 GiB, contradicts what was
        assumed of it, as when a hypergraph's rows lie apart. The message has the line and a remedy.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "graphs.g6")
    ...     _ = path.write_text("A_\nBw\nC~\n")
    ...     [len(chunk) for chunk in read_chunks(path, size=2)]
    [2, 1]
    """
    size, reading = check_int("size", size, 1), Reading.of(options)
    return _sliced(_datasets(Stream([path], reading, _ENOUGH_FOR_A_START)), size)


def _sliced(datasets: Iterator[Dataset], size: int) -> Iterator[Dataset]:
    for dataset in datasets:
        yield from map(dataset.select, slices(len(dataset), size))


def _datasets(stream: Stream) -> Iterator[Dataset]:
    if not (stream.needs_whole or stream.pipes) and (only := _first_pass(stream)) is not None:
        yield only
        return
    has_begun = False
    while not stream.needs_whole:
        gathered, chunks = Gathered(), stream.chunks()
        try:
            while True:
                with gathered.listening(), plain_errors():
                    if (found := next(chunks, None)) is None:
                        return
                has_begun = True
                yield found[1]
        except Contradiction as contradiction:
            stream.learn(contradiction, can_go_back=not has_begun)
        finally:
            with gathered.listening():
                chunks.close()
            if has_begun:
                gathered.give()
    stream.go_whole()
    yield read_all_prepared(stream.inputs, stream.options)[0]


def _first_pass(stream: Stream) -> Dataset | None:
    """Settle what the chunks need to know. If there is just one, it is not read again."""

    def only_one(chunks: Chunks) -> Dataset | None:
        only = None
        for count, (_, dataset) in enumerate(chunks):
            only = None if count else dataset
        return only

    needs_chemistry = stream.options.skip_invalid and stream.options.reads_own_targets
    only, gathered = _until_settled(stream, only_one, not needs_chemistry)
    if only is None or stream.was_cut:
        return None
    gathered.give()
    return only


def _until_settled(
    stream: Stream, job: Callable[[Chunks], Any], skips_chemistry: bool = False
) -> tuple[Any, Gathered]:
    """The result and the warnings of the first pass that holds, unless the stream needs whole."""
    while not stream.needs_whole:
        gathered, chunks = Gathered(), stream.chunks(skips_chemistry)
        try:
            with gathered.listening(), plain_errors(), closing(chunks):
                return job(chunks), gathered
        except Contradiction as contradiction:
            stream.learn(contradiction)
    return None, Gathered()


def run_on_chunks(
    job: Callable[[Chunks], T],
    inputs: Sequence[Paths],
    reading: Reading,
    attributes: Use,
    on_whole: Callable[[list[Dataset]], T] | None = None,
    **machine: Any,
) -> T:
    """What `job` gives for the prepared chunks. It may be started anew, with no first pass.

    If the inputs have to be read whole, `on_whole` gets them, or else `job` does.
    """
    stream = Stream(inputs, reading, MAX_BYTES)

    def prepared(chunks: Chunks) -> Chunks:
        for i, dataset in chunks:
            dataset = used_as(attributes, dataset, stream.inputs[i])
            parts: Iterable[Dataset] = [dataset]
            if len(dataset) > 4 * cutting.ITEMS and not reading.keeps_rows:  # a slice has no rows
                parts = _sliced(iter(parts), 4 * cutting.ITEMS)
            yield from ((i, prepare(part, reading, **machine)) for part in parts)

    def attempt(chunks: Chunks) -> T:
        try:
            return job(prepared(chunks))
        except AttributeReadError as error:
            if attributes == "require":
                raise
            raise Contradiction(str(error)) from error  # so that they are left out

    result, gathered = _until_settled(stream, attempt)
    if not stream.needs_whole:
        gathered.give()
        return result
    stream.go_whole()
    datasets = read_all_prepared(stream.inputs, reading, attributes, **machine)
    return job(iter(enumerate(datasets))) if on_whole is None else on_whole(datasets)
