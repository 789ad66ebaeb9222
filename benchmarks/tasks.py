"""What is timed in a release's process and in ours. It uses only what the release offers.

Each task prepares, and then gives the call to time and a function that digests its result.
"""

import csv
import hashlib
import json
import os
import sys
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch

import hwl_torch
from benchmarks.measure import extra_memory


def _of_dataset(dataset: Any) -> bytes:
    batch = dataset.hypergraphs
    some = [(h.vertices, h.vertex_labels) for h in batch[:: len(batch) // 100 + 1]]
    targets = None if dataset.targets is None else dataset.targets.tolist()
    parts = batch.hyperedge_index, batch.vertex_ptr, batch.edge_ptr
    return (
        b"".join(p.numpy().tobytes() for p in parts) + repr((some, dataset.names, targets)).encode()
    )


def neighbors(queries: str) -> Any:
    from hwl_torch.generators import random_hypergraphs

    kernel = hwl_torch.HWLKernel(device="cpu").fit(random_hypergraphs(20_000, 12, 10))
    query = None if queries == "all" else random_hypergraphs(1, 12, 10, seed=1)
    return lambda: kernel.kneighbors(query)[0], lambda values: values.astype("float32").tobytes()


def gram(name: str, way: str) -> Any:
    """`name` is a dataset's, or has a colon and the number of its first items."""
    name, _, size = name.partition(":")
    batch = hwl_torch.load_dataset(name).hypergraphs[: int(size) if size else None]
    kernel = hwl_torch.HWLKernel(device="cpu", backend="torch" if way == "torch" else "native")
    lists = [[list(edge) for edge in h.edges] for h in batch] if way == "lists" else None
    call = kernel.fit_transform if way == "fit_transform" else kernel
    return lambda: call(lists or batch), lambda matrix: np.asarray(matrix).tobytes()


def _of_sparse(matrix: Any) -> bytes:
    parts = matrix.indptr, matrix.indices, matrix.data
    return b"".join(hashlib.sha256(part).digest() for part in parts)


def features(*shape: int) -> Any:
    from hwl_torch.generators import random_hypergraphs

    batch = random_hypergraphs(*shape)
    hwl_torch.HWLVectorizer(device="cpu").fit_transform(batch[:1])
    return lambda: hwl_torch.HWLVectorizer(device="cpu").fit_transform(batch), _of_sparse


def estimator(case: str, name: str) -> Any:
    batch, vectorizer = hwl_torch.load_dataset(name).hypergraphs, hwl_torch.HWLVectorizer

    def then_a_query() -> Any:
        fitted = vectorizer(device="cpu")
        fitted.fit_transform(batch)
        return fitted.transform(batch[:1])

    if case == "profiles":
        return lambda: hwl_torch.HWLProfile(device="cpu")(batch), lambda t: t.numpy().tobytes()
    if case == "features":
        return lambda: vectorizer(device="cpu").fit_transform(batch), _of_sparse
    return then_a_query, _of_sparse


def smiles_table(size: int) -> Any:
    """An open temporary CSV, with MoleculeACE's molecules as often as it takes."""
    paths = sorted((Path(os.environ["HWL_DATA"]).resolve().parent / "molecules").glob("*.csv"))
    rows = [row for path in paths for row in csv.DictReader(path.read_text().splitlines())]
    chosen = np.random.default_rng(0).choice([row["smiles"] for row in rows], size)
    file = tempfile.NamedTemporaryFile("w", suffix=".csv")  # noqa: SIM115
    print("smiles", *chosen, sep="\n", file=file, flush=True)
    return file


def smiles(size: int, threads: int) -> Any:
    """Each call pays for starting its worker processes, as the first call of a program does."""
    file, before = smiles_table(size), torch.get_num_threads()

    def call() -> Any:
        torch.set_num_threads(threads)
        dataset = hwl_torch.read(file.name)
        torch.set_num_threads(before)
        if loky := sys.modules.get("joblib.externals.loky"):  # a release may keep its workers
            loky.get_reusable_executor().shutdown()
        return dataset

    return call, _of_dataset


def symmetric(call: str, shape: str) -> Any:
    edges = [[v, v + 1] for v in range(99_999)]
    if shape != "path":
        edges = [[hub, v] for hub in (0, 1) for v in range(2, 1002)]
    batch = hwl_torch.HypergraphBatch.from_list([edges])
    getattr(hwl_torch, call)(
        hwl_torch.HypergraphBatch.from_list([edges[:3]])
    )  # imports are not what is measured

    def digest(found: Any) -> bytes:
        return repr(found if call == "canonical_hash" else (found.order, found.orbits)).encode()

    return lambda: getattr(hwl_torch, call)(batch), digest


def shuffled(batch: Any) -> Any:
    """Copies with no labels or roles, and the vertices and hyperedges in another order."""
    generator = torch.Generator().manual_seed(0)
    vertex, edge = (
        (owner + torch.rand(len(owner), generator=generator, dtype=torch.float64)).argsort()[index]
        for owner, index in zip((batch.batch, batch.edge_batch), batch.hyperedge_index, strict=True)
    )
    index = torch.stack([vertex, edge])
    return hwl_torch.HypergraphBatch.from_incidence(index, batch.vertex_ptr, batch.edge_ptr)


def isomorphic(graphs: list[Any]) -> Any:
    """Consecutive graphs are pairs that differ. The result is the seconds of each call."""
    alone = [hwl_torch.HypergraphBatch.from_list([hwl_torch.Hypergraph(e, n)]) for n, e in graphs]
    cases = [(a, b, False) for a, b in zip(alone[::2], alone[1::2], strict=True)]
    cases += [(a, shuffled(a), True) for a in alone]

    def seconds(a: Any, b: Any, expected: bool) -> float:
        start = time.perf_counter()
        assert hwl_torch.is_isomorphic(a, b) == expected
        return time.perf_counter() - start

    seconds(*cases[0])  # imports are not what is measured
    return lambda: {"each": [seconds(*case) for case in cases]}, None


def read(path: str, tiny: str) -> Any:
    hwl_torch.read(tiny)  # imports are not what is measured
    return lambda: hwl_torch.read(path), _of_dataset


def frame(path: str, tiny: str) -> Any:
    import pandas as pd

    from hwl_torch.io import from_dataframe

    from_dataframe(pd.read_csv(tiny))
    table = pd.read_csv(path)
    return lambda: from_dataframe(table), _of_dataset


def write(path: str, output: str) -> Any:
    dataset = hwl_torch.read(path)
    return lambda: hwl_torch.write(dataset, output), lambda _: Path(output).read_bytes()


@cache
def _trained() -> Any:
    dataset = hwl_torch.load_dataset("NCI1")
    return dataset, hwl_torch.HWLClassifier(device="cpu").fit(dataset)


def classifier(case: str) -> Any:
    """Rounding may move an answer on the border, but both sides must have learned the set."""
    dataset, model = _trained()
    if case == "fit":
        return lambda: model.fit(dataset), lambda fitted: _learned(fitted.predict(dataset))
    queries = dataset.hypergraphs[: 1 if case == "predict one" else None]
    return lambda: model.predict(queries), _learned


def solver(case: str, size: int) -> Any:
    """Fits that strain a solver. The targets are made up, except HIV's, and are not scored."""
    from hwl_torch import HWLClassifier, HWLRegressor, generators

    rng = np.random.default_rng(0)
    if case == "HIV":
        path = Path(os.environ["HWL_DATA"]).resolve().parent / "large/hiv.csv.gz"
        hiv = hwl_torch.read(path, columns={"target": "y"}, skip_invalid=True)
        X = hiv.select(rng.permutation(len(hiv))[:size])
        return lambda: HWLClassifier().fit(X), lambda _: b""
    if case == "generated":
        X = generators.random_hypergraphs(size, 12, 10)
    else:
        X = hwl_torch.load_dataset("NCI1").hypergraphs[rng.permutation(4110)[:size]]
    x = hwl_torch.HWLProfile().fit_transform(X)[:, 0] * 30 + rng.normal(size=size)
    gapped = np.where(rng.random((size, 8)) < 0.2, np.nan, x[:, None] + rng.normal(size=(size, 8)))
    classes = x.argsort().argsort() * (2 if case == "generated" else 300) // size
    calls = {
        "regressor": lambda: HWLRegressor().fit(X, x),
        "8 targets with gaps": lambda: HWLRegressor().fit(X, gapped),
        "300 classes, with predictions": lambda: HWLClassifier().fit(X, classes).predict(X),
        "generated": lambda: HWLClassifier().fit(X, classes),
    }
    return calls[case], lambda _: b""


def _learned(predicted: Any) -> bytes:
    assert (predicted == _trained()[0].targets[: len(predicted)]).mean() > 0.9
    return b""


def _answer(call: Any, digest: Any) -> dict[str, Any]:
    answer: dict[str, Any] = {}

    def timed() -> None:
        start = time.perf_counter()
        answer["result"] = call()
        answer["seconds"] = time.perf_counter() - start

    answer["bytes"] = extra_memory(timed) if digest else timed()
    result = answer.pop("result")
    answer |= result if isinstance(result, dict) else {}
    return answer | {"digest": digest and hashlib.sha256(digest(result)).hexdigest()}


def main() -> None:
    print(hwl_torch.__file__, flush=True)
    prepared = {}
    for line in sys.stdin:
        mode, task, *arguments = json.loads(line)
        if (key := repr((task, arguments))) not in prepared:
            prepared[key] = globals()[task](*arguments)
        call, digest = prepared[key]
        print(json.dumps(_answer(call, digest if mode == "check" else None)), flush=True)


if __name__ == "__main__":
    main()
