"""Canonical forms and keys. CI runs this file under the oldest igraph too."""

import json
import struct
import sys
from hashlib import sha256
from itertools import combinations

import pytest
from hypothesis import given

from hwl_torch import HypergraphBatch, canonical_form, canonical_hash, read
from hwl_torch.data.labels import label_to_json
from hwl_torch.isomorphism import pieces
from tests.isomorphism.test_exact import HARD_PAIRS, SYMMETRIC
from tests.reference import Plain
from tests.support import (
    brute_force_isomorphic,
    collections,
    hypergraphs,
    plain_of,
    random_plains,
    ring,
    shuffled,
)

igraph = pytest.importorskip("igraph")


def check_forms(graphs):
    X = hypergraphs(graphs)
    forms, keys = list(canonical_form(X)), canonical_hash(X)
    for g, form in zip(graphs, forms, strict=True):
        assert brute_force_isomorphic(g, plain_of(form))
    for i, j in combinations(range(len(X)), 2):
        same = brute_force_isomorphic(graphs[i], graphs[j])
        assert (forms[i] == forms[j]) == (keys[i] == keys[j]) == same
    assert (canonical_hash(X[-1:]), canonical_form(X[-1:])[0]) == (keys[-1:], forms[-1])


@given(collections())
def test_forms_agree_with_brute_force(backend, graphs):
    check_forms(graphs)


@given(collections(3))
def test_forms_with_collisions_and_in_pieces(narrow_hash, monkeypatch, graphs):
    monkeypatch.setattr(pieces, "WHOLE", 0)
    check_forms(graphs)


def key_by_the_manual(h):
    def text(label):
        return json.dumps(label_to_json(label))

    members = [v for edge in h.edges for v in edge]
    labels = [
        *(h.vertex_labels or [None] * h.num_vertices),
        *(h.edge_labels or [None] * h.num_edges),
    ]
    roles = h.roles or [[None] * len(edge) for edge in h.edges]
    for edge, kinds in zip(h.edges, roles, strict=True):
        pairs = sorted(
            zip(edge, kinds, strict=True), key=lambda p: (p[0], p[1] is not None, text(p[1]))
        )
        labels += [role for _, role in pairs]
    used = sorted({text(label) for label in labels if label is not None})
    numbers = [h.num_vertices, h.num_edges, len(members), *map(len, h.edges), *members]
    numbers += [0 if label is None else used.index(text(label)) + 1 for label in labels]
    listed = f"[{', '.join(used)}]".encode()
    return sha256(struct.pack(f"<{len(numbers)}i", *numbers) + listed).hexdigest()


@given(collections())
def test_the_key_is_the_sha256_of_the_form(graphs):
    X = hypergraphs(graphs)
    assert [key.split(":")[1] for key in canonical_hash(X)] == list(
        map(key_by_the_manual, canonical_form(X))
    )


def digest(keys):
    return sha256(" ".join(keys).encode()).hexdigest()[:16]


def test_the_keys_are_those_that_were_stored(backend):
    hard = [g for pair in HARD_PAIRS.values() for g in pair] + list(SYMMETRIC.values())
    graphs = hard + random_plains(200, rich=True) + random_plains(200, 1, 30)
    keys = canonical_hash(hypergraphs(graphs))
    assert canonical_hash(hypergraphs(map(shuffled, graphs[::-1]))) == keys[::-1]
    assert canonical_hash([[[0, 1, 2], [2, 3]], ring(6)]) == [
        "c1:c2e6f0f819418e4d3b110933e8ea60b1e035a09148c760fa52cc05850b429516",
        "c1-b1:333dc3b4a779f8df502fe7391ae268e198b61002709d8b5b30603bd51a6cc401",
    ]
    assert digest(keys) == "0f26f026d6ad34c0"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("graph6/brec-cfi.g6", "bb5835b35e0c731f"),
        ("graph6/brec-str.g6", "d4a044981bfe9544"),
        ("graph6/sr25.g6", "0c10c17a003bac80"),
        ("hgr/ibm01.hgr", "dd2558f13c6b53e4"),
        ("hif/real/diseasome.json", "2d2ae5252e18a02d"),
    ],
)
def test_the_keys_of_real_data(beside, name, expected):
    assert digest(canonical_hash(read(beside(name)))) == expected


def test_an_unknown_solver_shows_in_the_version(monkeypatch):
    monkeypatch.setattr(igraph, "__igraph_version__", "1.1.0")
    keys = canonical_hash([ring(6), [[0, 1, 2], [2, 3]]])
    assert [key.split(":")[0] for key in keys] == ["c1-igraph1.1.0", "c1"]


def test_without_igraph(monkeypatch):
    expected = canonical_hash([[[0, 1, 2], [2, 3]]])
    monkeypatch.setitem(sys.modules, "igraph", None)
    assert canonical_hash([[[0, 1], [1, 2, 3]]]) == expected
    with pytest.raises(ImportError, match=r"hwl-torch\[exact\]"):
        canonical_hash([ring(6)])


def test_nothing():
    assert (canonical_hash([]), len(canonical_form([]))) == ([], 0)
    assert len(set(canonical_hash(hypergraphs([Plain(0, []), Plain(1, []), Plain(0, [[]])])))) == 3


def test_on_a_device(device):
    batch = HypergraphBatch.from_list(
        hypergraphs([*random_plains(8, rich=True), Plain(6, ring(6))])
    )
    assert canonical_hash(batch, device=device) == canonical_hash(batch, device="cpu")
    forms = canonical_form(batch.to(device))
    assert (forms.device.type, list(forms)) == (device, list(canonical_form(batch, device="cpu")))
