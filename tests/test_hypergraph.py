import copy
import pickle

import numpy as np
import pytest
import torch

from hwl_torch import Hypergraph


def test_vertices():
    assert Hypergraph([[5, 2], [2, 9]]).vertices == (2, 5, 9)
    assert Hypergraph([["b", 1], ["a"]]).vertices == ("b", 1, "a")
    assert Hypergraph([[1]], 3).vertices == (0, 1, 2)
    assert Hypergraph([["a"]], vertices=["b", "a"]).vertices == ("b", "a")
    assert Hypergraph([[2, "2"], [2.0, np.int64(2)]]).edges == ((2, "2"), (2,))


def test_any_collections():
    assert Hypergraph([[1, 1.0]], 2).edges == ((1,),)
    expected = Hypergraph([[0, 1], [1, 2]])
    assert Hypergraph(iter([range(2), (v for v in (2, 1))])) == expected
    assert Hypergraph({"e": {0, 1}, "f": frozenset({1, 2})}) == expected
    assert Hypergraph([np.array([0, 1]), torch.tensor([1, 2])], np.int64(3)) == expected
    assert Hypergraph([[0.0, np.int32(1)], [True, 2]], 3) == expected


def test_a_vertex_counts_once_for_each_role():
    h = Hypergraph([[0, 0, 0, 1]], roles=[["head", "tail", "head", None]])
    assert (h.edges, h.roles) == (((0, 0, 1),), (("head", "tail", None),))


def test_labels_compare_as_python_values():
    h = Hypergraph([], 5, vertex_labels=[2.0, np.int64(2), "2", (True, np.str_("a")), None])
    assert list(map(repr, h.vertex_labels)) == ["2", "2", "'2'", "(1, 'a')", "None"]
    assert Hypergraph([["a", "b"]], vertex_labels={"b": 1}).vertex_labels == (None, 1)


def test_immutable_and_independent_of_its_input():
    edges = [[0, 1]]
    h = Hypergraph(edges)
    edges[0].append(2)
    assert h.edges == ((0, 1),)
    with pytest.raises(AttributeError):
        h.edges = ()
    assert len({h, copy.deepcopy(h), pickle.loads(pickle.dumps(h))}) == 1


def test_merge_duplicates():
    h = Hypergraph([["a", "b"], [], ["b", "a"], [], ["a", "b"]], edge_labels=[1, 1, 1, 1, 2])
    assert h.merge_duplicates() == Hypergraph([["a", "b"], [], ["a", "b"]], edge_labels=[1, 1, 2])
    arcs = Hypergraph([[0, 1], [1, 0], [0, 1]], roles=[["tail", "head"]] * 3)
    assert arcs.merge_duplicates().num_edges == 2


def test_clique_expansion():
    h = Hypergraph([[0, 1, 2], [1, 2], [3], []], 5, vertex_labels=list("abcde"))
    assert h.clique_expansion() == Hypergraph(
        [[0, 1], [0, 2], [1, 2]], 5, vertex_labels=list("abcde")
    )
    assert Hypergraph([[0, 0, 1]], roles=[[1, 2, 1]]).clique_expansion().edges == ((0, 1),)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"edges": [[0], [1, 3]], "num_vertices": 3}, "hyperedge 1 has the vertex 3.*out of range"),
        ({"edges": [[-1]], "num_vertices": 3}, "vertex -1"),
        ({"edges": [["0"]], "num_vertices": 3}, "vertex '0'"),
        ({"edges": [[0.5]], "num_vertices": 3}, "vertex 0.5"),
        ({"edges": [["c"]], "vertices": ["a"]}, "vertex 'c'"),
        ({"edges": [], "vertices": [1, 1.0]}, "twice"),
        ({"edges": [], "vertices": [1], "num_vertices": 2}, "num_vertices"),
        ({"edges": [], "num_vertices": 10**12}, "num_vertices"),
        ({"edges": [[0, [1]]]}, r"hyperedge 0 has the vertex \[1\]"),
        ({"edges": [[torch.tensor(0)]]}, "cannot be an id"),
        ({"edges": [[float("nan")]]}, "cannot be an id"),
        ({"edges": [[np.float64("nan")]]}, "cannot be an id"),
        ({"edges": ["ab"]}, "hyperedge 0 must be a collection"),
        ({"edges": 3}, "edges must be"),
        ({"edges": np.eye(2)}, "from_incidence_matrix"),
        ({"edges": [[0, 1]], "vertex_labels": {"0": 1, "1": 1}}, "key '0'"),
        ({"edges": [[0, 1]], "vertex_labels": [1, 2]}, "need an order"),
        ({"edges": [], "num_vertices": 2, "vertex_labels": [1]}, "has 1 entries"),
        ({"edges": [], "num_vertices": 2, "vertex_labels": [1, 0.5]}, "vertex 1.*bin"),
        ({"edges": [[]], "edge_labels": [float("nan")]}, "hyperedge 0.*bin"),
        ({"edges": [[]], "edge_labels": [{1}]}, "hyperedge 0.*set"),
        ({"edges": [[0, 1]], "roles": [["head"]]}, "roles of hyperedge 0"),
        ({"edges": [{0, 1}], "roles": [["head", "tail"]]}, "no order"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Hypergraph(**arguments)
