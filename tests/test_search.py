"""Neighbors, and saved kernels."""

import io
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from hwl_torch import Dataset, HWLKernel, HypergraphBatch, baselines
from hwl_torch.engine.counting import features
from hwl_torch.kernel import archive
from tests import reference
from tests.reference import Plain
from tests.support import collections, hypergraphs, options, random_plains

VERSION_1 = Path(__file__).parent / "data/kernel-v1.hwl"
IN_VERSION_1 = [
    Plain(3, [[0, 1], [1, 2]], ["é", (1, b"x"), None], [7, None], [["a", "b"], [None, None]]),
    Plain(0, []),
    Plain(4, [[0, 1, 2], [2, 3], []]),
]


def check_neighbors(result, matrix, k):
    indices = np.argsort(-matrix, axis=1, kind="stable")[:, :k]
    assert_array_equal(result[1], indices)
    assert_array_equal(result[0], np.take_along_axis(matrix, indices, axis=1))


@given(collections(), options(), st.integers(1, 8), st.sampled_from([None, 500]))
def test_neighbors_equal_a_sorted_gram_matrix(backend, graphs, chosen, k, budget):
    X, kernel = hypergraphs([*graphs, Plain(1, [])]), HWLKernel(memory_budget=budget, **chosen)
    matrix, k = kernel.fit_transform(X), min(k, len(graphs))
    check_neighbors(kernel.kneighbors(X[:3], k + 1), matrix[:3], k + 1)
    np.fill_diagonal(matrix, -1)
    check_neighbors(kernel.kneighbors(k=k), matrix, k)


@pytest.mark.parametrize("budget", [None, 2**19])
def test_ties_across_tiles(backend, budget):
    graphs = random_plains(600, max_vertices=4)
    kernel = HWLKernel(normalize=False, memory_budget=budget).fit(hypergraphs(graphs))
    matrix = reference.gram(graphs)
    np.fill_diagonal(matrix, -1)
    check_neighbors(kernel.kneighbors(k=7), matrix, 7)


def test_too_many_neighbors():
    with pytest.raises(ValueError, match="only 1 possible"):
        HWLKernel().fit([[[0]], [[0, 1]]]).kneighbors(k=2)


def test_a_query_does_not_refine_the_fitted_set(monkeypatch):
    kernel, sizes, refine = HWLKernel().fit(hypergraphs(random_plains(50))), [], features.windows
    monkeypatch.setattr(
        features, "windows", lambda part, *rest: sizes.append(len(part)) or refine(part, *rest)
    )
    kernel.kneighbors([[[0, 1]]])
    assert sizes == [1]


@given(collections(), options())
def test_save_and_load(backend, tmp_path, graphs, chosen):
    X = hypergraphs(graphs)
    kernel = HWLKernel(dtype=torch.float32, unseen="drop", **chosen).fit(X[:3])
    kernel.save(tmp_path / "kernel")
    assert_array_equal(HWLKernel.load(tmp_path / "kernel").transform(X), kernel.transform(X))


def test_version_1_opens(backend):
    graphs = IN_VERSION_1 + random_plains(10)
    kernel = HWLKernel.load(VERSION_1)
    expected = reference.gram(graphs, n_iter=2, level_weights=[1, 2, 0.5])
    assert_array_equal(kernel.transform(hypergraphs(graphs)), expected[:, :3])


def test_any_damage_is_refused(tmp_path):
    whole, path = VERSION_1.read_bytes(), tmp_path / "kernel"
    for at in [*range(0, len(whole), 97), *range(len(whole) - 110, len(whole))]:
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            with pytest.raises(ValueError, match=r"truncated|altered|newer"):
                HWLKernel.load(path)


def test_a_newer_file_or_another_kernel(tmp_path):
    (tmp_path / "new").write_bytes(VERSION_1.read_bytes().replace(b"format 0001", b"format 0002"))
    with pytest.raises(ValueError, match=r"version 2.*upgrade"):
        HWLKernel.load(tmp_path / "new")
    with pytest.raises(ValueError, match="holds a 'HWLKernel'"):
        baselines.RootedKernel.load(VERSION_1)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the file ran code",)


def test_loading_runs_no_code(tmp_path):
    file = io.BytesIO()
    np.savez(file, header=np.array([Trap()]))
    file.write(archive.Trailer("kernel", 1, archive._digest(file, len(file.getvalue()))).encode())
    (tmp_path / "kernel").write_bytes(file.getvalue())
    with pytest.raises(ValueError, match="not a valid saved kernel"):
        HWLKernel.load(tmp_path / "kernel")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    (tmp_path / "kernel").write_bytes(b"old")
    monkeypatch.setattr(archive, "_digest", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        HWLKernel().fit([[[0]]]).save(tmp_path / "kernel")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@given(st.lists(st.sampled_from("abcdef"), min_size=8, max_size=8), st.integers(1, 3))
def test_every_item_of_a_querys_name_is_excluded(names, k):
    batch = HypergraphBatch.from_list(hypergraphs(random_plains(8)))
    kernel = HWLKernel().fit(Dataset(batch, names=tuple(names)))
    queries = Dataset(batch, names=(*names[:-1], "new"))
    is_namesake = np.array(queries.names)[:, None] == np.array(names)
    if k > 8 - is_namesake.sum(1).max():
        with pytest.raises(ValueError, match="possible neighbors"):
            kernel.kneighbors(queries, k, exclude_self=True)
    else:
        matrix = np.where(is_namesake, -1, kernel.transform(batch))
        check_neighbors(kernel.kneighbors(queries, k, exclude_self=True), matrix, k)
