"""Labels and roles: Python values outside, table indices and 64-bit keys in the engine."""

import json
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from hashlib import blake2b
from numbers import Number
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from hwl_torch.support.checks import about, brief

MAX_DEPTH = 32
_PLAIN = {int, str, bytes, type(None)}


def canonical(label: Any, depth: int = 0) -> Hashable:
    """The one form of all the values that equal `label`: 2 for 2.0 and for np.int64(2)."""
    if type(label) in _PLAIN:
        return label
    if isinstance(label, np.generic | np.ndarray | Tensor) and label.ndim == 0:
        value = label.item()
        if not isinstance(value, np.generic):
            return canonical(value, depth)
    if isinstance(label, str):
        return str.__str__(label)
    if isinstance(label, bytes):
        return bytes(label)
    if isinstance(label, np.ndarray | Tensor) and label.ndim > 0:
        label = label.tolist()
    if isinstance(label, tuple | list):
        if depth >= MAX_DEPTH:
            raise ValueError(f"a label may be nested at most {MAX_DEPTH} deep")
        return tuple(canonical(part, depth + 1) for part in label)
    if isinstance(label, Number):
        try:
            if (whole := int(label)) == label:  # type: ignore[call-overload]
                return whole
        except (ValueError, OverflowError, TypeError):
            pass
        raise ValueError(
            f"{brief(label)} is not a discrete label: give continuous values as attributes "
            "or bin them, and use None for a missing one"
        )
    raise TypeError(
        f"a label is an int, a string, bytes or a tuple of these, not {brief(label)} "
        f"({type(label).__name__})"
    )


def canonical_all(
    labels: Sequence[Any], what: str, names: Sequence[Any]
) -> tuple[Hashable, ...] | None:
    """Canonical labels, or None if nothing has one. Errors name `what` and one of `names`."""
    types = set(map(type, labels))
    if types <= {type(None)}:
        return None
    if types <= _PLAIN:
        return tuple(labels)
    result = []
    for name, label in zip(names, labels, strict=True):
        try:
            result.append(canonical(label))
        except (TypeError, ValueError) as error:
            raise about(f"{what} {brief(name)}", error) from None
    return tuple(result)


def label_to_json(label: Any) -> Any:
    if isinstance(label, tuple):
        return [label_to_json(part) for part in label]
    return {"bytes": label.hex()} if isinstance(label, bytes) else label


def label_text(label: Any) -> bytes:
    """What stored keys are made from."""
    return json.dumps(label_to_json(label)).encode()


def label_from_json(item: Any) -> Hashable:
    if isinstance(item, list):
        return tuple(map(label_from_json, item))
    is_bytes = isinstance(item, dict) and item.keys() == {"bytes"}
    return bytes.fromhex(item["bytes"]) if is_bytes else item


class LabelTable:
    """The distinct canonical labels and roles of a batch. Index 0 is None."""

    def __init__(self, labels: Iterable[Hashable] = ()) -> None:
        self.values = tuple(dict.fromkeys([None, *dict.fromkeys(labels)]))
        self._keys: dict[int, Tensor] = {}

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return {label: i for i, label in enumerate(self.values)}

    def encode(self, labels: Iterable[Hashable]) -> Tensor:
        return torch.from_numpy(np.fromiter(map(self._index.__getitem__, labels), np.int64))

    def indices_in(self, other: Self) -> Tensor:
        """Each of our labels as an index of `other`, or -1."""
        found = [other._index.get(label, -1) for label in self.values]
        return torch.from_numpy(np.array(found, np.int64))

    def keys(self, seed: int = 0) -> Tensor:
        """A key for each label that is the same in every process. None has the key 0."""
        if seed not in self._keys:
            salt = seed.to_bytes(8, "little")
            texts = map(label_text, self.values[1:])
            digests = b"".join(blake2b(text, digest_size=8, salt=salt).digest() for text in texts)
            keys = np.frombuffer(bytes(8) + digests, "<i8").astype(np.int64)
            self._keys[seed] = torch.from_numpy(keys)
        return self._keys[seed]

    def to_json(self) -> list[Any]:
        return [label_to_json(label) for label in self.values]

    @classmethod
    def from_json(cls, items: list[Any]) -> Self:
        return cls(map(label_from_json, items))
