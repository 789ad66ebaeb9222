"""Labels, roles and classes that new data has, and the training data never had."""

import warnings
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np

from hwl_torch.data.marks import without_fingerprint
from hwl_torch.data.packed import Packed
from hwl_torch.support.checks import brief

Seen = Mapping[str, Collection[Hashable]]  # for each of KINDS
KINDS = ("vertex label", "hyperedge label", "role")
# The share that is an alarm; and if one is a known value in another spelling.
_MANY, _MISSPELLED = 0.1, 0.01
_BOOLEANS = {"1": "true", "t": "true", "yes": "true", "0": "false", "f": "false", "no": "false"}


def label_counts(packed: Packed) -> dict[str, dict[Hashable, int]]:
    """How many items of each kind have each label, None too."""
    structure, values = packed.structure, packed.labels.values
    columns = structure.vertex_label, structure.edge_label, structure.members.data
    sizes = len(structure.memberships), len(structure.members), len(structure.members.index)
    found: dict[str, dict[Hashable, int]] = {}
    for kind, codes, size in zip(KINDS, columns, sizes, strict=True):
        counts = np.array([size]) if codes is None else np.bincount(codes.cpu().numpy())
        found[kind] = {}
        for code in np.flatnonzero(counts).tolist():
            label = without_fingerprint(values[code])
            found[kind][label] = found[kind].get(label, 0) + int(counts[code])
    return found


def warn_of_unseen(packed: Packed, seen: Seen) -> None:
    """Of the kinds that had labels in training. A few rare ones are no alarm."""
    known = seen.values()
    if all(any(label in labels for labels in known) for label in packed.labels.values[1:]):
        return  # without a look at the device
    for kind, counts in label_counts(packed).items():
        if any(label is not None for label in seen[kind]):
            warn_of_new(f"{kind}s", counts, seen[kind], "so they match nothing")


def lone_kinds(*sides: Seen) -> list[str]:
    """The kinds of which some sides have labels, and others have items but no label at all."""
    return [
        kind
        for kind in KINDS
        if len({set(side[kind]) == {None} for side in sides if side[kind]}) > 1
    ]


def warn_of_new(
    what: str, counts: Mapping[Any, int], known: Collection[Hashable], consequence: str
) -> None:
    new = sorted((v for v in counts if v is not None and v not in known), key=lambda v: -counts[v])
    share = sum(map(counts.__getitem__, new)) / max(sum(counts.values()), 1)
    if share < _MISSPELLED:
        return
    spellings = {_spelling(value): value for value in known if value is not None}
    twin = next((value for value in new if _spelling(value) in spellings), None)
    if twin is not None:
        other = spellings[_spelling(twin)]
        example = f"{brief(twin)} differs only in case or spelling from the known {brief(other)}"
    elif share >= _MANY:
        example = f"the commonest is {brief(new[0])}"
    else:
        return
    message = f"{share:.0%} of the {what} were never seen in training, {consequence}: {example}"
    warnings.warn(message, stacklevel=2)


def _spelling(value: Hashable) -> str:
    text = str(value).strip().casefold()
    return _BOOLEANS.get(text, text)
