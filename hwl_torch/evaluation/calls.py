"""Every public call that computes on a device, each on the same sample data."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import torch

import hwl_torch as hwl
from hwl_torch import nn
from hwl_torch.baselines.plain.names import make_kernel
from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.isomorphism import find_copies
from hwl_torch.kernel.plain import near
from hwl_torch.kernel.plain.hwl import PlainHWLKernel
from hwl_torch.kernel.plain.vectorizer import PlainVectorizer

_FEW = 64  # hypergraphs, for the calls that are made on mini-batches
# Sums of floats run in another order on a device, and a solver carries that into its answer.
_FLOAT64, _FLOAT32, _SOLVER = 1e-9, 1e-3, 5e-2
_BASELINES = [
    ("DirectedLineKernel", "directed_line"),
    ("GraphWLKernel", "graph_wl"),
    ("GraphletKernel", "graphlet"),
    ("RootedKernel", "rooted"),
]
Lazy = Callable[[], HypergraphBatch]


class Call(NamedTuple):
    """`run` gives arrays or lists. `tolerance` is relative to the largest of their values."""

    name: str
    run: Callable[[], Any]
    tolerance: float = 0


def public_calls(batch: HypergraphBatch, device: torch.device) -> list[Call]:
    """Nothing is made before a call's first run, which is not timed, and may fail on its own."""
    X, sizes = cache(partial(batch.to, device)), batch.vertex_ptr.diff().numpy()
    few = cache(lambda: X()[:_FEW])
    return [
        *_kernels(X, few, device),
        *_isomorphism(X, few, device),
        *_models(X, sizes, device),
        *_layers(X, few, device),
    ]


def _kernels(X: Lazy, few: Lazy, device: torch.device) -> list[Call]:
    """Through the plain classes beneath the estimators, which need no scikit-learn."""
    kernel = partial(PlainHWLKernel, normalize=False, device=device)
    learned = PlainVectorizer(device=device)
    hashed, raw = replace(learned, n_features=4096), kernel()
    others = cache(lambda: X()[1::2])

    def as_tensor() -> list[torch.Tensor]:
        counts = learned(learned.fit(others()), X())
        return [counts.crow_indices(), counts.col_indices(), counts.values()]

    def pairs() -> list[np.ndarray]:
        alike = kernel(match="min", normalize="tanimoto")
        return _arrays(near.pairs(alike, alike.partial_fit(alike.fit(others()), few()), few(), 0.7))

    def baseline(name: str) -> torch.Tensor:
        return make_kernel(name, {"device": device})(few())

    calls = [
        Call("HWLKernel", lambda: raw(X())),
        Call("HWLKernel, normalized", lambda: kernel(normalize=True)(X()), _FLOAT64),
        Call("HWLKernel, hyperedge and min", lambda: kernel(base="hyperedge", match="min")(X())),
        Call("HWLKernel, in chunks", lambda: kernel(memory_budget=2**22)(X())),
        Call("HWLKernel.transform", lambda: raw.transform(raw.fit(others()), few())),
        Call("HWLKernel.kneighbors", lambda: raw.kneighbors(raw.fit(others()), few(), 3)),
        Call("HWLKernel.partial_fit and pairs", pairs),
        Call("HWLKernel.explain", lambda: raw.explain(X()[:1], X()[:1]).levels, _FLOAT64),
        Call("HWLVectorizer", lambda: _arrays(learned.fit_transform(X())[1])),
        Call("HWLVectorizer, as a tensor", as_tensor),
        Call("HWLVectorizer, hashed", lambda: _arrays(hashed.transform(None, X()))),
        Call("HWLProfile", lambda: hwl.HWLProfile(device=device)(X()), 1e-6),
        Call("HypergraphBatch.egos", lambda: few().egos().hyperedge_index),
    ]
    return calls + [Call(title, partial(baseline, name), _FLOAT64) for title, name in _BASELINES]


def _arrays(matrix: Any) -> list[np.ndarray]:
    matrix.sort_indices()
    return [matrix.indptr, matrix.indices, matrix.data]


def _isomorphism(X: Lazy, few: Lazy, device: torch.device) -> list[Call]:
    on: dict[str, Any] = {"device": device}
    one = cache(lambda: X()[:1])
    return [
        Call("wl_hash", lambda: hwl.wl_hash(X(), **on)),
        Call("wl_sequence", lambda: hwl.wl_sequence(X(), **on)[-1].vertex_colors),
        Call("wl_test", lambda: hwl.wl_test(one(), X()[-1:], **on).distinguished),
        Call("is_isomorphic", lambda: hwl.is_isomorphic(one(), X()[-1:], **on)),
        Call("find_isomorphism", lambda: sorted(hwl.find_isomorphism(one(), one(), **on) or ())),
        Call("isomorphism_classes", lambda: hwl.isomorphism_classes(X(), **on)),
        Call("find_copies", lambda: find_copies({"all": X()}, **on).groups),
        Call("canonical_form", lambda: hwl.canonical_form(few(), **on).hyperedge_index),
        Call("canonical_hash", lambda: hwl.canonical_hash(few(), **on)),
        Call("automorphisms", lambda: hwl.automorphisms(one(), **on).orbits),
        Call(
            "HypergraphBatch.individualized", lambda: hwl.wl_hash(few().individualized(**on), **on)
        ),
    ]


def _models(X: Lazy, sizes: np.ndarray, device: torch.device) -> list[Call]:
    classes = sizes.argsort(kind="stable").argsort() >= len(sizes) // 2  # the larger half

    def classify() -> np.ndarray:
        return hwl.HWLClassifier(device=device).fit(X(), classes).predict_proba(X())

    def regress() -> np.ndarray:
        return hwl.HWLRegressor(device=device).fit(X(), sizes).predict(X())

    def label() -> np.ndarray:
        few = X()[:_FEW]
        each = np.arange(few.num_vertices)
        y = np.where(each % 3, each >= len(each) // 2, np.nan)  # a third are unknown
        return hwl.HWLVertexClassifier(device=device).fit(few, y).predict_proba()

    def score() -> float:
        from hwl_torch.evaluation.protocols import evaluate  # which needs scikit-learn

        return evaluate(X(), classes, device=device)["accuracy"]

    return [
        Call("HWLClassifier", classify, _SOLVER),
        Call("HWLRegressor", regress, _SOLVER),
        Call("HWLVertexClassifier", label, _SOLVER),
        Call("evaluate", score, _SOLVER),
    ]


def _layers(X: Lazy, few: Lazy, device: torch.device) -> list[Call]:
    makers: dict[str, Callable[[], torch.nn.Module]] = {
        "HWLEmbedding": lambda: nn.HWLEmbedding(32),
        "HWLKernelLayer": lambda: nn.HWLKernelLayer(few().to("cpu"), whiten=True),
        "HWLConv": lambda: nn.HWLConv(32),
        "HWLNetwork": lambda: nn.HWLNetwork(few().to("cpu"), 3),
    }

    @cache
    def layer(name: str) -> torch.nn.Module:
        with torch.random.fork_rng(devices=[]), torch.device("cpu"):
            torch.default_generator.manual_seed(0)  # the same weights for every device
            made = makers[name]()
        return made.to(device).eval()

    def forward(name: str) -> Any:
        return torch.no_grad()(layer(name))(few())

    def backward(name: str) -> torch.Tensor:
        return _gradient(layer(name), few())

    calls = [Call("return_probabilities", lambda: nn.return_probabilities(X()))]
    for name in makers:
        calls.append(Call(name, partial(forward, name), _FLOAT32))
        calls.append(Call(f"{name}, backward", partial(backward, name), _FLOAT32))
    calls.append(Call("AddHWLEncoding", lambda: _encodings(few(), device), _FLOAT32))
    return calls


def _gradient(layer: torch.nn.Module, X: HypergraphBatch) -> torch.Tensor:
    output = layer(X)
    loss = (output[0] if isinstance(output, tuple) else output).sin().sum()
    learned = [parameter for parameter in layer.parameters() if parameter.requires_grad]
    return torch.cat([part.flatten() for part in torch.autograd.grad(loss, learned)])


def _encodings(X: HypergraphBatch, device: torch.device) -> torch.Tensor:
    items = [item.to(device) for item in hwl.io.to_pyg(X)]
    return torch.cat([item.hwl for item in nn.AddHWLEncoding()(items)])
