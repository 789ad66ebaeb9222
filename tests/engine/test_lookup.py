"""The tensor back end's search of all steps at once, against its search of each in turn."""

import pytest
import torch
from hypothesis import given
from numpy.testing import assert_array_equal

from hwl_torch import HWLKernel, HypergraphBatch
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.engine.tensor import lookup
from hwl_torch.kernel.index import Index
from tests import reference
from tests.support import collections, hypergraphs, options, random_plains, shuffled


def without_empty_edges(size, **chosen):
    """An empty edge's code has the key of an isolated vertex, which is a collision."""
    return [g for g in random_plains(10 * size, **chosen) if g.edges and all(g.edges)][:size]


@given(collections(), collections(), options())
def test_without_collisions_it_finds_what_the_oracle_does(known, others, chosen):
    queries = [*others, *map(shuffled, known)]
    kernel = HWLKernel(normalize=False, backend="torch", **chosen).fit(hypergraphs(known))
    expected = reference.gram([*queries, *known], **chosen)[: len(queries), len(queries) :]
    assert_array_equal(kernel.transform(hypergraphs(queries)), expected)


def test_only_a_collision_or_a_small_budget_makes_it_go_in_turn(monkeypatch):
    monkeypatch.setattr(lookup, "_find", lambda *given: pytest.fail("in turn"))
    X = hypergraphs(without_empty_edges(30, rich=True))
    HWLKernel(backend="torch").fit(X[::2]).transform(X)
    with pytest.raises(pytest.fail.Exception, match="in turn"):
        HWLKernel(backend="torch", memory_budget=2**16).fit(X[::2]).transform(X)


@pytest.mark.parametrize("rich", [False, True])
def test_no_single_collision_gets_through(rich):
    """Each new color in turn takes the key of each known one, which nothing else gives away."""
    backend, recipe = choose_backend(torch.device("cpu"), "torch"), Recipe("hyperedge", 1)
    graphs = without_empty_edges(5, seed=3, max_vertices=4, rich=rich)
    known, query = (
        Index.build(HypergraphBatch.from_list(hypergraphs(some)), recipe, backend, purpose)
        for some, purpose in [(graphs[:2], "keep"), (graphs[1:], "query")]
    )
    tables, labels = query.features.vocabulary, query.labels.indices_in(known.labels)
    expected = lookup.finder(known.features.vocabulary, budget=0)(tables, labels)
    theirs = lookup._ByKey.of(known.features.vocabulary)
    new = [(step, i) for step, found in enumerate(expected) for i in (found < 0).nonzero()]
    assert len(new) > 10

    def find(tables):
        return lookup._find_at_once(theirs, lambda *given: None, tables, labels)

    assert torch.cat(find(tables)).tolist() == torch.cat(expected).tolist()
    for step, color in new:
        for key in torch.cat([table.keys for table in known.features.vocabulary]):
            forged = tables[step]._replace(keys=tables[step].keys.index_fill(0, color, key))
            assert find([*tables[:step], forged, *tables[step + 1 :]]) is None
