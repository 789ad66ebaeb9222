"""Canonical forms, and keys that are equal exactly for isomorphic hypergraphs."""

from hashlib import sha256

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch, packed_of
from hwl_torch.data.labels import LabelTable, label_text
from hwl_torch.data.packed import Packed
from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.matching import classes, ordering, ties
from hwl_torch.engine.matching.folding import fold
from hwl_torch.isomorphism import bliss
from hwl_torch.isomorphism.exact import on_device
from hwl_torch.isomorphism.graphs import canonical_priority
from hwl_torch.support.devices import CPU, DeviceLike

VERSION = 1


def _canonical(batch: HypergraphBatch, device: DeviceLike) -> tuple[Packed, Tensor]:
    """The forms, with their labels in the order of their texts, and the rows that needed BLISS."""
    structure, labels, *_ = packed_of(batch.without_attributes())
    table = LabelTable(sorted(labels.values[1:], key=label_text))
    structure = structure.relabel(labels.indices_in(table).to(structure.device))
    structure, keys, backend = on_device(Packed(structure, table), device)

    folded = fold(structure, keys, backend)
    priority, edge_color = ordering.ordered_colors(folded, backend)
    owner = folded.structure.vertex_owners()
    tied = ops.take(owner, ops.nonzero(ties.is_tied(owner, priority, backend)))
    if len(solved := ops.distinct(tied, len(structure))):
        bliss.package("The canonical form of a hypergraph with ties")
        priority = canonical_priority(folded.structure, priority, edge_color, solved)
    number = classes.numbering(structure, ops.take(priority, folded.vertex_of))
    return Packed(ordering.renumbered(structure, number, backend), table), solved


def canonical_form(X: Hypergraphs, *, device: DeviceLike = "auto") -> HypergraphBatch:
    """Renumber hypergraphs so that the isomorphic ones become equal.

    Parameters
    ----------
    X : hypergraphs
        The hypergraphs.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Returns
    -------
    HypergraphBatch
        The forms, whose vertex ids count from 0. Labels, roles and repeated hyperedges stay, and
        attributes are left out.

    Raises
    ------
    ImportError
        If refinement leaves ties, and the ``exact`` extra is not installed.

    Examples
    --------
    >>> a, b = canonical_form([[[0, 1, 2], [2, 3]], [["y", "x"], ["x", "z", "w"]]])
    >>> a == b
    True
    """
    batch = as_batch(X)
    return HypergraphBatch(*_canonical(batch, device)[0]).to(batch.device)


def canonical_hash(X: Hypergraphs, *, device: DeviceLike = "auto") -> list[str]:
    """Compute a key for each hypergraph, which only isomorphic hypergraphs share.

    Keys can be stored and compared later. A release of igraph that was never compared with the
    others names itself in the key's version, and such keys compare only with each other.

    Parameters
    ----------
    X : hypergraphs
        The hypergraphs.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Returns
    -------
    list of str
        Each is a version, a colon, and the SHA-256 of the `canonical_form`.

    Raises
    ------
    ImportError
        If refinement leaves ties, and the ``exact`` extra is not installed.

    Examples
    --------
    >>> a, b = canonical_hash([[[0, 1, 2], [2, 3]], [["y", "x"], ["x", "z", "w"]]])
    >>> a == b, a[:3], len(a)
    (True, 'c1:', 67)
    """
    (structure, table, *_), solved = _canonical(as_batch(X), device)
    versions = np.full(len(structure), f"c{VERSION}", object)
    if len(solved):
        versions[solved.cpu().numpy()] = f"c{VERSION}-{bliss.edition()}"
    return list(map("{}:{}".format, versions, _digests(structure.to(CPU), table)))


def _digests(forms: Structure, table: LabelTable) -> list[str]:
    """Of each form's numbers as little-endian int32, and then of its labels as a JSON list.

    The numbers: how many vertices, hyperedges and incidences; the hyperedges' sizes; their members;
    and for each vertex, hyperedge and incidence, 0 or its label's place in the list, from 1.
    """
    members, rows = forms.members, ops.arange(len(forms), forms.vertex_ptr)
    of_edge = forms.edge_owners()
    owners = forms.vertex_owners(), of_edge, ops.take(of_edge, members.owners())
    codes = forms.vertex_label, forms.edge_label, members.data
    owner = torch.cat(owners)
    label = torch.cat(
        [torch.zeros_like(o) if c is None else c for o, c in zip(owners, codes, strict=True)]
    )
    used = ops.distinct(ops.take(ops.pair(owner, label), ops.nonzero(label)), 2**63)
    label_ptr = torch.searchsorted(ops.high(used), ops.arange(len(forms) + 1, rows))
    place = torch.searchsorted(used, ops.pair(owner, label), right=True) - label_ptr[owner]

    counts = [forms.vertex_ptr.diff(), forms.edge_ptr.diff(), forms.incidence_counts()]
    local = members.index - ops.take(forms.vertex_ptr, owners[2])
    owner = torch.cat([rows, rows, rows, *owners[1:], owner])
    numbers = torch.cat([*counts, members.sizes(), local, place])[ops.order_by(owner)]
    ptr = ops.offsets(ops.histogram(owner, len(forms)))
    texts = np.array(list(map(label_text, table.values)), object)[ops.low(used).numpy()]
    parts = zip(
        np.split(numbers.numpy().astype("<i4"), ptr.numpy()[1:])[:-1],
        np.split(texts, label_ptr.numpy()[1:])[:-1],
        strict=True,
    )
    return [sha256(n.tobytes() + b"[%s]" % b", ".join(t)).hexdigest() for n, t in parts]
