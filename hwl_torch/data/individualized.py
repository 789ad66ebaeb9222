"""Labels from individualization and refinement, which see more than WL does."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import torch

from hwl_torch.data.labels import LabelTable
from hwl_torch.data.packed import Packed
from hwl_torch.data.reading import Individualize
from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.refining.individualize import individualized_fingerprints

_FINGERPRINT = re.compile(r"(i\d+):[0-9a-f]{16}")


def individualized(packed: Packed, n_iter: int, backend: Backend) -> Packed:
    """Each label becomes (the old one, "i", the levels, ":" and the fingerprint in hexadecimal)."""
    structure, labels, ids, left_out, origin = packed
    found = individualized_fingerprints(structure, labels.keys(), n_iter, backend)
    given = zip((structure.vertex_label, structure.edge_label), found, strict=True)
    old = torch.cat(
        [torch.zeros_like(like) if codes is None else codes.cpu() for codes, like in given]
    )
    fingerprint = torch.cat(found)
    kinds = ops.group(ops.pair(ops.group(fingerprint).color, old))
    digits = ops.take(fingerprint, kinds.first).numpy().astype(">i8").tobytes().hex(" ", 8).split()
    own = np.fromiter(labels.values, object)[ops.take(old, kinds.first).numpy()]
    new = list(zip(own.tolist(), map(f"i{n_iter}:".__add__, digits), strict=True))
    table = LabelTable([*labels.values, *new])  # the roles keep their places
    codes = ops.take(table.encode(new), kinds.color).to(structure.device)
    vertex, edge = codes[: len(found[0])], codes[len(found[0]) :]
    structure = replace(structure, vertex_label=vertex, edge_label=edge)
    return Packed(structure, table, ids, left_out, origin and origin.after(Individualize(n_iter)))


def without_fingerprint(label: Any) -> Hashable:
    """What new data shares with the training data, in which most fingerprints are its own."""
    is_pair = type(label) is tuple and len(label) == 2 and type(label[1]) is str
    match = _FINGERPRINT.fullmatch(label[1]) if is_pair else None
    return (label[0], match[1]) if match else label
