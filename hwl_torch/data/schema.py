"""What labels, roles and attributes an input has, and how two inputs differ in them."""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple, Self

import numpy as np
import torch

from hwl_torch.data.batch import HypergraphBatch, packed_of
from hwl_torch.data.individualized import without_fingerprint
from hwl_torch.data.naming import Names
from hwl_torch.data.reading import Egos, Reading
from hwl_torch.exceptions import MismatchWarning
from hwl_torch.support.checks import brief
from hwl_torch.support.warn import warn, warn_of_totals

KINDS = VERTEX_LABEL, EDGE_LABEL, ROLE = ("vertex label", "hyperedge label", "role")
LabelCounts = Mapping[Hashable, int]  # None counts the items without one
# The share of new labels that is an alarm; and if one is a known label in another spelling.
_MANY, _MISSPELLED = 0.1, 0.01
_BOOLEANS = {"1": "true", "t": "true", "yes": "true", "0": "false", "f": "false", "no": "false"}
_READ_ALIKE = "read the new ones with the read method of the model or the index"


@dataclass(frozen=True)
class Schema:
    labels: Mapping[str, LabelCounts]  # for each of KINDS; empty where nothing is known
    attribute_widths: tuple[int, int] = (0, 0)  # of the vertices, and of the hyperedges
    attribute_names: tuple[Names, Names] = (None, None)
    reading: Reading | None = None  # None where nobody knows how it was prepared

    @classmethod
    def of(cls, batch: HypergraphBatch, reading: Reading | None = None) -> Self:
        structure = packed_of(batch).structure
        return cls(
            _count_labels(batch), attribute_widths(batch), structure.attribute_names, reading
        )

    def has(self, kind: str) -> bool | None:
        """Whether any item has such a label. None if there is no item to have one."""
        counts = self.labels.get(kind)
        return any(label is not None for label in counts) if counts else None

    @property
    def individualized(self) -> int | None:
        """The levels of `individualized`. The labels show them, however they were made."""
        for label in self.labels.get(VERTEX_LABEL, ()):
            if type(label) is tuple and len(label) == 2 and re.fullmatch(r"i\d+", str(label[1])):
                return int(label[1][1:])
        return None


def attribute_widths(batch: HypergraphBatch) -> tuple[int, int]:
    structure = packed_of(batch).structure
    vertex, edge = structure.vertex_attributes, structure.edge_attributes
    return 0 if vertex is None else vertex.shape[1], 0 if edge is None else edge.shape[1]


def _count_labels(batch: HypergraphBatch) -> dict[str, LabelCounts]:
    structure, table = packed_of(batch)[:2]
    columns = structure.vertex_label, structure.edge_label, structure.members.data
    sizes = batch.num_vertices, batch.num_edges, batch.num_incidences
    present = [codes for codes in columns if codes is not None]
    if len(present) > 1:
        present = [torch.cat(present)]  # for one transfer
    codes = present[0].cpu().numpy() if present else np.zeros(0, int)
    found: dict[str, LabelCounts] = {}
    for kind, column, size in zip(KINDS, columns, sizes, strict=True):
        by_code = np.array([size])
        if column is not None:
            by_code, codes = np.bincount(codes[:size]), codes[size:]
        counts: dict[Hashable, int] = {}
        for code in by_code.nonzero()[0].tolist():
            label = without_fingerprint(table.values[code])
            counts[label] = counts.get(label, 0) + int(by_code[code])
        found[kind] = counts
    return found


class Problem(Enum):
    PREPARED_OTHERWISE = auto()
    ONE_SIDED = auto()  # only one side has labels, or roles
    UNSEEN = auto()  # many new labels are not among the known ones


class Finding(NamedTuple):
    problem: Problem
    kinds: tuple[str, ...]  # of KINDS
    text: str


def one_sided(schemas: Sequence[Schema], kinds: Collection[str] = KINDS) -> list[Finding]:
    """The labels, and then the roles, that some of these inputs have and others wholly lack."""
    differing = [k for k in KINDS if k in kinds and {True, False} <= {s.has(k) for s in schemas}]
    findings = []
    if labels := tuple(kind for kind in differing if kind != ROLE):
        text = f"only one side has labels ({_listed(labels)})"
        findings.append(Finding(Problem.ONE_SIDED, labels, text))
    if ROLE in differing:
        findings.append(Finding(Problem.ONE_SIDED, (ROLE,), "only one side has roles"))
    return findings


def compare(known: Schema, new: Schema, kinds: Collection[str] = KINDS) -> list[Finding]:
    """What keeps new hypergraphs from matching the known ones. A few rare labels do not."""
    findings = _compare_egos(known, new)
    kinds = [k for k in KINDS if k in kinds and known.labels.get(k) and new.labels.get(k)]
    if VERTEX_LABEL in kinds and known.individualized != new.individualized:
        findings.append(_individualized_otherwise(known.individualized, new.individualized))
        kinds = [kind for kind in kinds if kind == ROLE]  # the labels cannot but differ
    foreign = [
        kind for kind in kinds if _share_unseen(new.labels[kind], known.labels[kind]) >= _MANY
    ]
    for finding in one_sided([known, new], foreign):
        side = "new" if new.has(finding.kinds[0]) else "fitted"
        have = f"the {side} hypergraphs have {_listed(finding.kinds)}, and the others have none"
        what = "roles" if ROLE in finding.kinds else "labels"
        text = f"only one side has {what}, so little can match: {have}"
        findings.append(finding._replace(text=text))
    for kind in kinds:
        if known.has(kind) and (said := unseen(f"{kind}s", new.labels[kind], known.labels[kind])):
            findings.append(Finding(Problem.UNSEEN, (kind,), said))
    return findings


def warn_of_mismatch(
    known: Schema, new: Schema, kinds: Collection[str] = KINDS, is_trained: bool = True
) -> None:
    """Unless something `is_trained` on the known side, new labels are no surprise."""

    def say(totals: Mapping[Any, int]) -> None:
        labels = {kind: {v: n for (k, v), n in totals.items() if k == kind} for kind in new.labels}
        _warn_of_findings(known, replace(new, labels=labels), kinds, is_trained)

    counts = {(kind, v): n for kind, found in new.labels.items() for v, n in found.items()}
    warn_of_totals("labels", counts, say)


def _warn_of_findings(known: Schema, new: Schema, kinds: Collection[str], is_trained: bool) -> None:
    for finding in compare(known, new, kinds):
        if finding.problem is Problem.ONE_SIDED and ROLE not in finding.kinds:
            advice = (
                "Give both labels, or ignore them on both sides: with without_labels(), or in a "
                "kernel with init='degree' (--init degree)"
            )
            warn(MismatchWarning(f"{finding.text}. {advice}"))
        elif is_trained or finding.problem is not Problem.UNSEEN:
            warn(MismatchWarning(finding.text))


def _listed(kinds: Sequence[str]) -> str:
    return " and ".join(f"{kind}s" for kind in kinds)


def _compare_egos(known: Schema, new: Schema) -> list[Finding]:
    if known.reading is None or new.reading is None:
        return []
    ours, theirs = (
        [(step.egos, step.mark_center) for step in side.steps if isinstance(step, Egos)]
        for side in (known.reading, new.reading)
    )
    if not ours or ours == theirs:
        return []
    radius, has_center = ours[0]
    made = f"egos of radius {radius}{', with mark_center' if has_center else ''} (--egos)"
    text = f"the fitted hypergraphs are {made}, and the new ones are not: {_READ_ALIKE}"
    return [Finding(Problem.PREPARED_OTHERWISE, (), text)]


def _individualized_otherwise(known: int | None, new: int | None) -> Finding:
    ours, theirs = (
        "not individualized" if levels is None else f"individualized over {levels} levels"
        for levels in (known, new)
    )
    advice = "leave that step out"
    if known is not None:
        advice = f"use individualized({known}) (--individualize {known})"
    text = f"the fitted hypergraphs are {ours}, and the new ones are {theirs}"
    text += ", so their labels were never seen in training"
    return Finding(Problem.PREPARED_OTHERWISE, (), f"{text}: {advice}, or {_READ_ALIKE}")


def _share_unseen(counts: LabelCounts, known: Collection[Hashable]) -> float:
    return sum(n for label, n in counts.items() if label not in known) / max(
        sum(counts.values()), 1
    )


def unseen(
    what: str,
    counts: Mapping[Any, int],
    known: Collection[Hashable],
    consequence: str = "so they match nothing",
) -> str | None:
    """What to say of the labels or classes that are not among the `known`, if they are many."""
    new = sorted((v for v in counts if v is not None and v not in known), key=lambda v: -counts[v])
    share = sum(map(counts.__getitem__, new)) / max(sum(counts.values()), 1)
    if share < _MISSPELLED:
        return None
    spellings = {_spelling(value): value for value in known if value is not None}
    twin = next((value for value in new if _spelling(value) in spellings), None)
    if twin is not None:
        other = spellings[_spelling(twin)]
        example = f"{brief(twin)} differs only in case or spelling from the known {brief(other)}"
    elif share >= _MANY:
        example = f"the commonest is {brief(new[0])}"
    else:
        return None
    return f"{share:.0%} of the {what} were never seen in training, {consequence}: {example}"


def _spelling(value: Hashable) -> str:
    text = str(value).strip().casefold()
    return _BOOLEANS.get(text, text)
