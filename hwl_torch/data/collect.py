"""From whatever the caller passed as `X` to packed hypergraphs.

Batches and datasets offer `__packed__`. Other libraries' objects are recognized by a hook.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any

from hwl_torch.data.attributes import Use
from hwl_torch.data.flat import Flat, NotAHyperedge, flatten
from hwl_torch.data.forms import (
    is_collection,
    is_graph_object,
    is_matrix,
    refuse_graph_object,
    refuse_matrix,
)
from hwl_torch.data.hypergraph import Hypergraph, flat_of
from hwl_torch.data.labels import LabelTable
from hwl_torch.data.left_out import LeftOuts, repeated, tell
from hwl_torch.data.misreads import find_mark
from hwl_torch.data.packed import Packed, concatenate, pack
from hwl_torch.data.samples import Given, rows_of_flat
from hwl_torch.data.smiles import advice_for_values
from hwl_torch.engine.choose import choose_backend
from hwl_torch.exceptions import AmbiguousInputWarning
from hwl_torch.support.checks import about, brief
from hwl_torch.support.devices import CPU
from hwl_torch.support.hooks import provided
from hwl_torch.support.warn import warn

_PLAIN = (list, tuple)
_CHECKED = 4  # items, for the marks of a misread
_WRAP = "If X is one hypergraph, wrap it: [X] or Hypergraph(X)"


def warn_of_mark(given: Given, packed: Packed | None = None, is_declared: bool = False) -> bool:
    """Whether there was one."""
    if mark := find_mark(given, packed, is_declared):
        keep = "Hypergraph(...) keeps this reading"
        warn(AmbiguousInputWarning(f"{mark.found}. If so, {mark.in_python}. {keep}"))
    return mark is not None


def _check(items: Sequence[Any], flats: Sequence[Any]) -> None:
    """Of the first items and the last, as they were converted. Ours say what they mean."""

    def rows(chosen: Iterable[int], is_library: bool) -> Iterator[Any]:
        for i in chosen:
            item = items[i][0] if is_pair(items[i]) else items[i]
            was_converted = isinstance(flats[i], Flat) and not isinstance(item, Hypergraph)
            if was_converted and is_hypergraph_object(item) == is_library:
                yield rows_of_flat(flats[i])

    for chosen in range(len(items))[:_CHECKED], range(len(items))[_CHECKED:][-1:]:
        for is_library in False, True:
            if warn_of_mark(partial(rows, chosen, is_library), is_declared=is_library):
                return


def collect(X: Any, use: Use) -> Packed:
    return _told(_collect(X, use))


def _told(packed: Packed) -> Packed:
    return packed._replace(left_out=tell(packed.left_out)) if packed.left_out else packed


def _collect(X: Any, use: Use) -> Packed:
    if type(X) is list and (plain := _plain_lists(X)) is not None:
        return plain
    # Two plain values are two hypergraphs, or a slip. Only a dataset's item is taken for a pair.
    may_be_one = type(X) not in _PLAIN or (
        type(X) is tuple and any(map(is_hypergraph_object, X[:1]))
    )
    if may_be_one and (known := _recognize(X, use)) is not None:
        _check([X], [known])
        return _packed(known, use)
    if isinstance(X, str | bytes | os.PathLike):
        advice = advice_for_values([X]) or "read a file with hwl_torch.read"
        raise TypeError(f"expected hypergraphs, not {brief(X)}: {advice}")
    if isinstance(X, Mapping):
        raise TypeError(f"a mapping is ambiguous. {_WRAP}; else pass list(X.values())")
    refuse_matrix(X)
    refuse_graph_object(X)
    if not is_collection(X) and not (hasattr(X, "__getitem__") and hasattr(X, "__len__")):
        raise TypeError(f"expected a collection of hypergraphs, not {brief(X)}")
    items = list(X)
    if not set(map(type, items)) <= {*_PLAIN, Hypergraph}:
        if any(isinstance(item, str) for item in items[:100]) and (
            said := advice_for_values(items)
        ):
            raise TypeError(f"expected hypergraphs, but {said}")
        items = [list(item) if isinstance(item, Iterator) else item for item in items]
    if _is_edge_list(items):
        _check([items], [flat := flatten(items)])
        return pack([flat])
    parts: list[Packed] = []
    converted, done = [_convert(item, i, use) for i, item in enumerate(items)], 0
    _check(items, converted)
    for are_packed, run in groupby(converted, lambda item: isinstance(item, Packed)):
        alike = list(run)
        parts += alike if are_packed else [pack(alike, use, done)]
        done += len(alike)
    return concatenate(parts or [pack([])], use)


def collect_one(value: Any, name: str) -> Packed:
    if isinstance(value, str) and (advice := advice_for_values([value])):
        raise TypeError(f"{name}: expected a hypergraph, but {advice}")
    try:
        known = _recognize(value, "ignore")
        result = _plain_lists([value]) if known is None else None
        if result is None:
            _check([value], [known := known or flatten(value)])
            result = _packed(known, "ignore")
    except (TypeError, ValueError) as error:
        raise about(name, error) from None
    if len(result.structure) != 1:
        raise ValueError(f"{name} must be one hypergraph, not a batch of {len(result.structure)}")
    return _told(result)


def _plain_lists(items: list[Any]) -> Packed | None:
    found = choose_backend(CPU).arrays.pack_lists(items)
    if found is None:
        return None
    structure, ids, sizes = found
    left_out: LeftOuts = ()
    if sizes.sum() > len(structure.members.index):
        left_out = repeated(sizes, structure.members.sizes().numpy())
    # Distinct members that count from 0 show no mark.
    if (left_out or ids is not None) and not warn_of_mark(lambda: items[:_CHECKED]):
        warn_of_mark(lambda: items[_CHECKED:][-1:])
    return Packed(structure, LabelTable(), ids, left_out)


def _packed(item: Flat | Packed, use: Use) -> Packed:
    return item if isinstance(item, Packed) else pack([item], use)


def is_hypergraph_object(value: Any) -> bool:
    """Whether its type says that it holds hypergraphs, as a list's cannot."""
    if type(value) in _PLAIN:
        return False
    ours = isinstance(value, Hypergraph) or hasattr(value, "__packed__")
    return ours or provided("converter_for")(value) is not None


def is_pair(value: Any) -> bool:
    """Whether it is (hypergraph, target), as a `Dataset` gives them."""
    if type(value) not in _PLAIN or len(value) != 2 or is_hypergraph_object(value[1]):
        return False
    first, second = value
    if is_hypergraph_object(first):
        # Beside a hypergraph, a list of lists is another one.
        return not (type(second) in (*_PLAIN, dict) and (not second or _holds_collections(second)))
    if type(first) is not list or not all(map(is_collection, first)):
        return False
    is_row = type(value) is tuple and bool(first) and type(second) is not set
    return not is_collection(second) or (is_row and not _holds_collections(second))


def _holds_collections(value: Any) -> bool:
    return isinstance(value, Mapping) or any(map(is_collection, value))


def _recognize(value: Any, use: Use) -> Flat | Packed | None:
    if isinstance(value, Hypergraph):
        return flat_of(value)
    if hasattr(value, "__packed__"):
        return value.__packed__()
    if is_pair(value):
        return _recognize(value[0], use) or flatten(value[0])
    convert = provided("converter_for")(value)
    return None if convert is None else _recognize(convert(value, use), use)


def _is_edge_list(items: list[Any]) -> bool:
    """Whether the items hold ids, none of which could be a hyperedge."""
    any_id = False
    for item in items:
        if not is_collection(item) or isinstance(item, Mapping) or is_graph_object(item):
            return False
        if is_hypergraph_object(item) or is_matrix(item):
            return False
        for entry in item:
            if is_collection(entry) or is_hypergraph_object(entry):
                return False
            any_id = True
    return any_id


def _convert(item: Any, position: int, use: Use) -> Any:
    try:
        return _recognize(item, use) or flatten(item)
    except (TypeError, ValueError) as error:
        located = about(f"hypergraph {position}", error)
        if isinstance(error, NotAHyperedge):
            located = TypeError(f"{located}. {_WRAP}")
        raise located from None
