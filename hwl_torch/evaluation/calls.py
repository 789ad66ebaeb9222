"""Every public call that computes on a device, each on the same sample data."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch

import hwl_torch as hwl
from hwl_torch import baselines, nn
from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.evaluation.protocols import evaluate
from hwl_torch.isomorphism import find_copies

_FEW = 64  # hypergraphs, for the calls that are made on mini-batches
# Sums of floats run in another order on a device, and a solver carries that into its answer.
_FLOAT64, _FLOAT32, _SOLVER = 1e-9, 1e-3, 5e-2


class Call(NamedTuple):
    """`run` gives arrays or lists. `tolerance` is relative to the largest of their values."""

    name: str
    run: Callable[[], Any]
    tolerance: float = 0


def public_calls(batch: HypergraphBatch, device: torch.device) -> list[Call]:
    """The batch is on the CPU. It is moved now, so that no call is timed with that."""
    X, sizes = batch.to(device), batch.vertex_ptr.diff().numpy()
    return [
        *_kernels(X, device),
        *_isomorphism(X, device),
        *_models(X, sizes, device),
        *_layers(X, device),
    ]


def _kernels(X: HypergraphBatch, device: torch.device) -> list[Call]:
    kernel, vectorizer = (
        partial(hwl.HWLKernel, normalize=False, device=device),
        partial(hwl.HWLVectorizer, device=device),
    )
    few, others = X[:_FEW], X[1::2]
    calls = [
        Call("HWLKernel", lambda: kernel()(X)),
        Call("HWLKernel, normalized", lambda: kernel(normalize=True)(X), _FLOAT64),
        Call("HWLKernel, hyperedge and min", lambda: kernel("hyperedge", match="min")(X)),
        Call("HWLKernel, in chunks", lambda: kernel(memory_budget=2**22)(X)),
        Call("HWLKernel.transform", lambda: kernel().fit(others).transform(few)),
        Call("HWLKernel.kneighbors", lambda: kernel().fit(others).kneighbors(few, 3)),
        Call("HWLKernel.explain", lambda: kernel().explain(X[:1], X[:1]).levels, _FLOAT64),
        Call("HWLVectorizer", lambda: _arrays(vectorizer().fit_transform(X))),
        Call("HWLVectorizer.transform", lambda: _arrays(vectorizer().fit(others).transform(X))),
        Call("HWLVectorizer, hashed", lambda: _arrays(vectorizer(n_features=4096).transform(X))),
        Call("HWLProfile", lambda: hwl.HWLProfile(device=device)(X), 1e-6),
        Call("HypergraphBatch.egos", lambda: few.egos().hyperedge_index),
    ]
    for name in baselines.__all__:
        calls.append(Call(name, partial(getattr(baselines, name)(device=device), few), _FLOAT64))
    return calls


def _arrays(matrix: Any) -> list[np.ndarray]:
    matrix.sort_indices()
    return [matrix.indptr, matrix.indices, matrix.data]


def _isomorphism(X: HypergraphBatch, device: torch.device) -> list[Call]:
    on: dict[str, Any] = {"device": device}
    one, few = X[:1], X[:_FEW]
    return [
        Call("wl_hash", lambda: hwl.wl_hash(X, **on)),
        Call("wl_sequence", lambda: hwl.wl_sequence(X, **on)[-1].vertex_colors),
        Call("wl_test", lambda: hwl.wl_test(one, X[-1:], **on).distinguished),
        Call("is_isomorphic", lambda: hwl.is_isomorphic(one, X[-1:], **on)),
        Call("find_isomorphism", lambda: sorted(hwl.find_isomorphism(one, one, **on) or ())),
        Call("isomorphism_classes", lambda: hwl.isomorphism_classes(X, **on)),
        Call("find_copies", lambda: find_copies({"all": X}, **on).groups),
        Call("canonical_form", lambda: hwl.canonical_form(few, **on).hyperedge_index),
        Call("canonical_hash", lambda: hwl.canonical_hash(few, **on)),
        Call("automorphisms", lambda: hwl.automorphisms(one, **on).orbits),
        Call("HypergraphBatch.individualized", lambda: hwl.wl_hash(few.individualized(**on), **on)),
    ]


def _models(X: HypergraphBatch, sizes: np.ndarray, device: torch.device) -> list[Call]:
    classes = sizes.argsort(kind="stable").argsort() >= len(X) // 2  # the larger half

    def classify() -> np.ndarray:
        return hwl.HWLClassifier(device=device).fit(X, classes).predict_proba(X)

    def regress() -> np.ndarray:
        return hwl.HWLRegressor(device=device).fit(X, sizes).predict(X)

    def score() -> float:
        return evaluate(X, classes, device=device)["accuracy"]

    return [
        Call("HWLClassifier", classify, _SOLVER),
        Call("HWLRegressor", regress, _SOLVER),
        Call("evaluate", score, _SOLVER),
    ]


def _layers(X: HypergraphBatch, device: torch.device) -> list[Call]:
    few = X[:_FEW]
    calls = [Call("return_probabilities", lambda: nn.return_probabilities(X))]
    with torch.random.fork_rng(devices=[]), torch.device("cpu"):
        torch.default_generator.manual_seed(0)  # the same weights for every device
        layers = [
            nn.HWLEmbedding(32),
            nn.HWLKernelLayer(few.to("cpu"), whiten=True),
            nn.HWLConv(32),
            nn.HWLNetwork(few.to("cpu"), 3),
        ]
    for layer in layers:
        name, layer = type(layer).__name__, layer.to(device).eval()
        calls.append(Call(name, partial(torch.no_grad()(layer), few), _FLOAT32))
        calls.append(Call(f"{name}, backward", partial(_gradient, layer, few), _FLOAT32))
    calls.append(Call("AddHWLEncoding", partial(_encodings, few, device), _FLOAT32))
    return calls


def _gradient(layer: torch.nn.Module, X: HypergraphBatch) -> torch.Tensor:
    output = layer(X)
    loss = (output[0] if isinstance(output, tuple) else output).sin().sum()
    learned = [parameter for parameter in layer.parameters() if parameter.requires_grad]
    return torch.cat([part.flatten() for part in torch.autograd.grad(loss, learned)])


def _encodings(X: HypergraphBatch, device: torch.device) -> torch.Tensor:
    items = [item.to(device) for item in hwl.io.to_pyg(X)]
    return torch.cat([item.hwl for item in nn.AddHWLEncoding()(items)])
