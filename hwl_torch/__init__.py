"""Exact hypergraph Weisfeiler-Lehman kernels and isomorphism tests on PyTorch."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hwl_torch.exceptions import HWLWarning
from hwl_torch.support import forks, hooks, old_names

__version__ = "0.4.0"

__all__ = [
    "Dataset",
    "HWLClassifier",
    "HWLKernel",
    "HWLProfile",
    "HWLRegressor",
    "HWLVectorizer",
    "HWLVertexClassifier",
    "HWLWarning",
    "Hypergraph",
    "HypergraphBatch",
    "automorphisms",
    "canonical_form",
    "canonical_hash",
    "find_isomorphism",
    "is_isomorphic",
    "isomorphism_classes",
    "load_dataset",
    "read",
    "read_chunks",
    "wl_hash",
    "wl_sequence",
    "wl_test",
    "write",
]

if TYPE_CHECKING:
    from hwl_torch.data.batch import HypergraphBatch
    from hwl_torch.data.dataset import Dataset
    from hwl_torch.data.hypergraph import Hypergraph
    from hwl_torch.datasets import load_dataset
    from hwl_torch.io.files import read, write
    from hwl_torch.io.streaming.chunks import read_chunks
    from hwl_torch.isomorphism import find_isomorphism, is_isomorphic, isomorphism_classes
    from hwl_torch.isomorphism.canonical import canonical_form, canonical_hash
    from hwl_torch.isomorphism.symmetries import automorphisms
    from hwl_torch.isomorphism.wl import wl_hash, wl_sequence, wl_test
    from hwl_torch.kernel import HWLKernel
    from hwl_torch.kernel.profile import HWLProfile
    from hwl_torch.kernel.vectorizer import HWLVectorizer
    from hwl_torch.models import HWLClassifier, HWLRegressor, HWLVertexClassifier

# Names load on first use, so that `hwl --help` does not wait for torch.
_HOMES = {
    "data.batch": ["HypergraphBatch"],
    "data.dataset": ["Dataset"],
    "data.hypergraph": ["Hypergraph"],
    "datasets": ["load_dataset"],
    "io.files": ["read", "write"],
    "io.streaming.chunks": ["read_chunks"],
    "isomorphism": ["find_isomorphism", "is_isomorphic", "isomorphism_classes"],
    "isomorphism.canonical": ["canonical_form", "canonical_hash"],
    "isomorphism.symmetries": ["automorphisms"],
    "isomorphism.wl": ["wl_hash", "wl_sequence", "wl_test"],
    "kernel": ["HWLKernel"],
    "kernel.profile": ["HWLProfile"],
    "models": ["HWLClassifier", "HWLRegressor", "HWLVertexClassifier"],
    "kernel.vectorizer": ["HWLVectorizer"],
}
_SUBMODULES = (
    "baselines", "distributed", "evaluation", "exceptions", "generators", "io", "isomorphism",
    "models", "nn", "plots",
)  # fmt: skip
# Once any name had loaded, these could be reached as attributes too.
_ALSO = ("batch", "datasets", "hypergraph", "kernel", "vectorizer", "wl")

forks.install()
old_names.install()
hooks.provide("converter_for", "hwl_torch.io.objects.recognize:converter_for")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES + _ALSO:
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBMODULES, "__version__"])
