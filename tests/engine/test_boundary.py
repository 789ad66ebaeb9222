"""Nothing from outside can lead a native loop out of bounds."""

import pickle
from contextlib import suppress

import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from hwl_torch import HWLKernel, Hypergraph, HypergraphBatch
from hwl_torch.kernel import archive
from hwl_torch.nn import HWLKernelLayer
from tests.support import hypergraphs, random_plains

BATCH = HypergraphBatch.from_list(hypergraphs(random_plains(8, rich=True)))
WILD = st.sampled_from([-1, -(2**31), 0, 1, 7, 40, 2**31 - 1, 2**32, 2**62])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "kernel"
    HWLKernel("hyperedge", n_iter=1).fit(BATCH).save(path)
    return archive.read(path)


def changed(tensor, how, at, value):
    if how == "set":
        return tensor.long().index_fill(0, torch.tensor(at % len(tensor)), value)
    return {"cut": tensor[:-1], "grow": tensor.repeat(2), "real": tensor / 1, "2-D": tensor[None]}[
        how
    ]


CHANGES = st.tuples(
    st.sampled_from(["set"] * 6 + ["cut", "grow", "real", "2-D"]), st.integers(0), WILD
)


@settings(max_examples=5 * settings().max_examples)
@given(st.integers(0, 999), CHANGES)
def test_a_file_with_the_right_checksum_and_any_indices(tmp_path, saved, which, change):
    """A change that stays in range may load. With bounds checks on, any other raises IndexError."""
    header, tensors = saved
    name = sorted(tensors)[which % len(tensors)]
    archive.write(tmp_path / "k", header, tensors | {name: changed(tensors[name], *change)})
    try:
        kernel = HWLKernel.load(tmp_path / "k")
    except ValueError as error:
        assert "not a valid saved kernel" in str(error)
    else:
        has_spare_rows = name in ("step0.own", "step1.own") and change[0] in ("cut", "grow")
        assert change[0] == "set" or has_spare_rows
        assert kernel.transform(BATCH).shape == (8, 8)
        assert kernel.kneighbors(k=2)[1].max() < 8


def test_each_index_is_checked(tmp_path, saved):
    header, tensors = saved
    for name in (name for name in tensors if not name.endswith("keys")):
        for value in (-1, 2**62):
            archive.write(
                tmp_path / "k", header, tensors | {name: changed(tensors[name], "set", 1, value)}
            )
            with pytest.raises(ValueError, match=name):
                HWLKernel.load(tmp_path / "k")


@pytest.mark.parametrize(
    "change",
    [
        {"num_rows": 2},
        {"num_rows": -1},
        {"num_rows": "8"},
        {"level_ptr": [0, 1, 2]},
        {"steps": []},
        {"labels": [None]},
        {"labels": 3},
    ],
    ids=str,
)
def test_a_header_that_does_not_fit(tmp_path, saved, change):
    header, tensors = saved
    archive.write(tmp_path / "k", header | {"index": header["index"] | change}, tensors)
    with pytest.raises(ValueError, match="not a valid saved kernel"):
        HWLKernel.load(tmp_path / "k")


def test_the_state_of_a_layer():
    layer = HWLKernelLayer(BATCH)
    header, tensors = archive.from_tensor(layer.get_extra_state())
    tensors["counts.index"][0] = 99
    with pytest.raises(ValueError, match=r"counts\.index"):
        layer.set_extra_state(archive.to_tensor(header, tensors))


@given(st.integers(0, 99), CHANGES)
def test_a_pickled_batch(which, change):
    state = BATCH.__getstate__()
    names = [name for name, value in state.items() if isinstance(value, torch.Tensor)]
    name, batch = names[which % len(names)], HypergraphBatch.__new__(HypergraphBatch)
    with suppress(ValueError, TypeError):
        batch.__setstate__(state | {name: changed(state[name], *change)})
    if vars(batch):
        assert change[0] == "set"
        assert HWLKernel(memory_budget=999)(batch).shape == (8, 8)


def test_a_pickled_hypergraph():
    data = pickle.dumps(Hypergraph([[0, 77]], 78))
    with pytest.raises(ValueError, match="not valid"):
        pickle.loads(data.replace((77).to_bytes(8, "little"), (99).to_bytes(8, "little")))


def test_writing_to_what_a_batch_exposes_changes_nothing():
    batch, expected = BATCH[:], HWLKernel()(BATCH)
    for tensor in (batch.vertex_ptr, batch.edge_ptr, batch.hyperedge_index, batch.batch):
        tensor += 10**6
    assert torch.equal(HWLKernel()(batch), expected)
