"""Letting a converter take a collection."""

import functools
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, ParamSpec

from hwl_torch.data.batch import as_batch
from hwl_torch.data.collect import warn_of_mark
from hwl_torch.data.forms import is_collection, is_matrix
from hwl_torch.data.hypergraph import Hypergraph, flat_of, with_left_out
from hwl_torch.data.left_out import tell
from hwl_torch.data.samples import rows_of_flat
from hwl_torch.exceptions import AmbiguousInputWarning
from hwl_torch.support.checks import about, brief
from hwl_torch.support.warn import warn

Options = ParamSpec("Options")


def kinds_of(value: Any) -> set[tuple[str, str]]:
    """The library and the name of each class that `value` is."""
    return {(base.__module__.partition(".")[0], base.__name__) for base in value.__class__.__mro__}


def converter(
    what: str, is_one: Callable[[Any], bool]
) -> Callable[[Callable[Options, Any]], Callable[Options, Hypergraph | Any]]:
    """The converter gives a `HypergraphBatch` for a collection of what it takes.

    A graph may be iterable itself, so no type checker can tell which of the two is returned.
    It warns once of what it leaves out. Its `__wrapped__` does not, and leaves that to the batch.
    """

    def decorate(convert: Callable[..., Any]) -> Callable[..., Any]:
        name = convert.__code__.co_varnames[0]

        def one(item: Any, options: dict[str, Any]) -> Any:
            if not is_one(item):
                raise TypeError(
                    f"{convert.__name__} takes {what}, not {brief(item)} ({type(item).__name__})"
                )
            return convert(item, **options)

        def several(items: list[Any], options: dict[str, Any], own: list[str]) -> list[Any]:
            """The options that are named in `own` have an entry for each item."""
            converted = []
            for i, item in enumerate(items):
                try:
                    converted.append(one(item, options | {key: options[key][i] for key in own}))
                except (TypeError, ValueError) as error:
                    raise about(f"item {i}", error) from None
            return converted

        @functools.wraps(convert)
        def wrapper(*arguments: Any, **options: Any) -> Any:
            if len(arguments) + (name in options) != 1:
                return convert(*arguments, **options)  # for Python's own message
            value = arguments[0] if arguments else options.pop(name)
            is_many = isinstance(value, Iterable) or hasattr(value, "__getitem__")
            if is_one(value) or not is_many or isinstance(value, str | bytes | Mapping):
                return _told(one(value, options))
            items = list(value)
            own = [key for key, each in options.items() if _has_one_for_each(each, len(items))]
            if own:
                with suppress(TypeError, ValueError):
                    converted = several(items, options, own)
                    _warn_if_shared(own, options, lambda: several(items, options, []))
                    return _batch(converted)
            return _batch(several(items, options, []))

        return wrapper

    return decorate


def _has_one_for_each(value: Any, size: int) -> bool:
    is_dense = is_matrix(value) and not hasattr(value, "keys") and not hasattr(value, "nnz")
    is_sequence = is_dense or isinstance(value, list | tuple)
    return is_sequence and len(value) == size and all(map(is_collection, value))


def _warn_if_shared(own: list[str], options: dict[str, Any], shared: Callable[[], Any]) -> None:
    """With as many items as vertices, a row could be either's. But a list is no label."""
    for key in own:
        if not (key.endswith("labels") and isinstance(options[key][0], list)):
            with suppress(TypeError, ValueError):
                shared()
                advice = "if all the items share it, convert them one at a time"
                warn(AmbiguousInputWarning(f"{key} is read as one row for each item: {advice}"))
            return


def _batch(items: list[Any]) -> Any:
    flats = [flat_of(item) for item in items if isinstance(item, Hypergraph)]
    warn_of_mark(lambda: map(rows_of_flat, flats), is_declared=True)
    return as_batch(items, "keep")


def _told(result: Any) -> Any:
    if isinstance(result, Hypergraph):
        warn_of_mark(lambda: [rows_of_flat(flat_of(result))], is_declared=True)
        return with_left_out(result, tell(flat_of(result).left_out))
    return result


def of_library(library: str, *names: str) -> Callable[[Any], bool]:
    return lambda value: not kinds_of(value).isdisjoint((library, name) for name in names)
