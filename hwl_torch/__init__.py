"""Exact hypergraph Weisfeiler-Lehman kernels and isomorphism tests on PyTorch."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

__all__ = [
    "Dataset",
    "HWLKernel",
    "HWLVectorizer",
    "Hypergraph",
    "HypergraphBatch",
    "find_isomorphism",
    "is_isomorphic",
    "isomorphism_classes",
    "load_dataset",
    "read",
    "wl_hash",
    "wl_sequence",
    "wl_test",
]

if TYPE_CHECKING:
    from hwl_torch.batch import HypergraphBatch
    from hwl_torch.datasets import load_dataset
    from hwl_torch.hypergraph import Hypergraph
    from hwl_torch.io.dataset import Dataset
    from hwl_torch.io.files import read
    from hwl_torch.isomorphism import find_isomorphism, is_isomorphic, isomorphism_classes
    from hwl_torch.kernel import HWLKernel
    from hwl_torch.vectorizer import HWLVectorizer
    from hwl_torch.wl import wl_hash, wl_sequence, wl_test

# Names load on first use, so that `hwl --help` does not wait for torch.
_HOMES = {
    "batch": ["HypergraphBatch"],
    "datasets": ["load_dataset"],
    "hypergraph": ["Hypergraph"],
    "io.dataset": ["Dataset"],
    "io.files": ["read"],
    "isomorphism": ["find_isomorphism", "is_isomorphic", "isomorphism_classes"],
    "kernel": ["HWLKernel"],
    "vectorizer": ["HWLVectorizer"],
    "wl": ["wl_hash", "wl_sequence", "wl_test"],
}
_SUBMODULES = ("baselines", "distributed", "evaluation", "generators", "io", "nn")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"{__name__}.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBMODULES, "__version__"])
