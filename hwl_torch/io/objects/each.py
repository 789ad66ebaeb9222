"""Letting a converter take a collection."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ParamSpec

from hwl_torch.data.batch import as_batch
from hwl_torch.data.hypergraph import Hypergraph, flat_of, with_left_out
from hwl_torch.data.left_out import tell
from hwl_torch.support.checks import about, brief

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

        @functools.wraps(convert)
        def converted(*arguments: Any, **options: Any) -> Any:
            if len(arguments) + (name in options) != 1:
                return convert(*arguments, **options)  # for Python's own message
            value = arguments[0] if arguments else options.pop(name)
            is_many = isinstance(value, Iterable) or hasattr(value, "__getitem__")
            if is_one(value) or not is_many or isinstance(value, str | bytes | Mapping):
                return _told(one(value, options))
            items = []
            for i, item in enumerate(value):
                try:
                    items.append(one(item, options))
                except (TypeError, ValueError) as error:
                    raise about(f"item {i}", error) from None
            return as_batch(items, "keep")

        return converted

    return decorate


def _told(result: Any) -> Any:
    if isinstance(result, Hypergraph):
        return with_left_out(result, tell(flat_of(result).left_out))
    return result


def of_library(library: str, *names: str) -> Callable[[Any], bool]:
    return lambda value: not kinds_of(value).isdisjoint((library, name) for name in names)
