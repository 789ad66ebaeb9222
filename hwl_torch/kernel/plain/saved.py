"""A fitted kernel in a file."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

from hwl_torch.data.dataset import Dataset, plain_targets, whole_dataset
from hwl_torch.data.reading import stored_reading
from hwl_torch.kernel import archive
from hwl_torch.kernel.index import Index
from hwl_torch.kernel.plain.fitted import FittedSet
from hwl_torch.kernel.plain.kernel import DTYPES, PlainKernel
from hwl_torch.support.checks import brief
from hwl_torch.support.devices import DeviceLike


class SavedKernel(NamedTuple):
    kernel: PlainKernel
    fitted: FittedSet
    notes: dict[str, Any]
    options: dict[str, Any]  # as its estimator takes them

    def note_for_each(self, key: str) -> list[Any] | None:
        """A note that has an entry for each fitted hypergraph, such as "targets"."""
        return _for_each(self.notes.get(key), len(self.fitted))

    def with_more(self, X: Any, y: Any = None) -> Self:
        """The names and the targets among its notes grow too."""
        fitted, notes = self.kernel.partial_fit(self.fitted, X, y), dict(self.notes)
        if "names" in notes:
            notes["names"] = fitted.names and list(map(str, fitted.names))
        if "targets" in notes:
            dataset, old = whole_dataset(X), self.note_for_each("targets")
            new = None if dataset is None else plain_targets(dataset)
            if old or new:
                gaps = [None] * len(fitted)
                size = len(self.fitted)
                notes["targets"] = (old or gaps[:size]) + (new or gaps[size:])
        return self._replace(fitted=fitted, notes=notes)

    def summary(self) -> dict[str, Any]:
        """What `hwl info` prints."""
        facts = {"hypergraphs": len(self.fitted)} | self.kernel.portable_options()
        return facts | {"inputs": self.fitted.reading.to_json()}


def indexed(kernel: PlainKernel, dataset: Dataset) -> SavedKernel:
    """As `hwl index` makes it."""
    fitted = kernel.fit(dataset)
    notes = {"names": dataset.names, "targets": plain_targets(dataset)}
    return SavedKernel(kernel, fitted, notes | {"inputs": fitted.reading.to_json()}, {})


def _for_each(values: Any, size: int) -> list[Any] | None:
    return values if isinstance(values, list) and len(values) == size else None


def save(
    path: str | os.PathLike[str],
    kernel: PlainKernel,
    fitted: FittedSet,
    notes: dict[str, Any],
    more_options: Mapping[str, Any] | None = None,
) -> None:
    """`more_options` are those that a user's subclass has added to the estimator."""
    if not isinstance(fitted.index, Index):
        raise TypeError("a kernel with your own base cannot be saved: the file holds no code")
    kernel.plan(work=0)
    header = kernel.portable_options()
    header["options"] |= more_options or {}
    header["index"], tensors = fitted.index.to_plain()
    header |= {"notes": notes, "reading": fitted.reading.to_json()}
    if fitted.names is not None and notes.get("names") is None:
        header["names"] = list(map(str, fitted.names))
    if notes.get("targets") is None and (classes := fitted.class_names()) is not None:
        header["classes"] = classes
    archive.write(path, header, tensors)


def load(
    path: str | os.PathLike[str],
    kinds: Mapping[str, Callable[..., PlainKernel]],
    device: DeviceLike,
) -> SavedKernel:
    """`kinds` makes a kernel from its options, for each name that it may be saved as."""
    header, tensors = archive.read(path)
    if isinstance(name := header.get("kernel"), str) and name not in kinds:
        raise ValueError(f"{path} holds a {brief(name)}, not a {', '.join(kinds)}")
    try:
        options = {k: tuple(v) if type(v) is list else v for k, v in header["options"].items()}
        options |= {"dtype": DTYPES[str(options["dtype"])], "device": "cpu"}
        kernel = kinds[header["kernel"]](**options)
        index = Index.from_plain(header["index"], tensors, kernel.plan().recipe)
        notes = dict(header["notes"])
        reading = stored_reading(header, notes)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(f"{path} is not a valid saved kernel: {error!r}") from None
    kernel = replace(kernel, device=device)
    home = kernel.plan(work=len(index.counts.holders.index)).backend.device
    names = _for_each(header.get("names") or notes.get("names"), len(index))
    targets = _for_each(header.get("classes") or notes.get("targets"), len(index))
    fitted = FittedSet(index.placed(home), home, reading, names, targets)
    return SavedKernel(kernel, fitted, notes, options | {"device": device})
