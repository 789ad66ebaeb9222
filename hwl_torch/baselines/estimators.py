"""The baselines as scikit-learn transformers."""

import os

import torch

from hwl_torch.baselines.plain.directed_line import PlainDirectedLineKernel
from hwl_torch.baselines.plain.graph_wl import PlainGraphWLKernel
from hwl_torch.baselines.plain.graphlet import PlainGraphletKernel
from hwl_torch.baselines.plain.rooted import PlainRootedKernel
from hwl_torch.kernel.estimator import Kernel, read_kernel
from hwl_torch.kernel.hwl import HWLKernel
from hwl_torch.support.devices import DeviceLike


class GraphWLKernel(Kernel):
    """The subtree kernel on the graph that joins vertices which share a hyperedge.

    Its options are those of `HWLKernel`.
    """

    _plain_class = PlainGraphWLKernel

    def __init__(
        self,
        *,
        n_iter: int = 4,
        init: str = "labels+degree",
        normalize: bool = True,
        unseen: str = "keep",
        device: DeviceLike = "auto",
        dtype: torch.dtype | str = "float64",
        backend: str = "auto",
        memory_budget: int | None = None,
    ) -> None:
        self.n_iter = n_iter
        self.init = init
        super().__init__(normalize, unseen, device, dtype, backend, memory_budget)


class GraphletKernel(Kernel):
    """Counts of the classes of `n_samples` random 5-vertex subgraphs of the clique expansion.

    A hypergraph with fewer than 5 vertices has no features. Labels and roles are ignored. The
    other options are those of `HWLKernel`.
    """

    _plain_class = PlainGraphletKernel

    def __init__(
        self,
        *,
        n_samples: int = 30,
        seed: int = 0,
        normalize: bool = True,
        unseen: str = "keep",
        device: DeviceLike = "auto",
        dtype: torch.dtype | str = "float64",
        backend: str = "auto",
        memory_budget: int | None = None,
    ) -> None:
        self.n_samples = n_samples
        self.seed = seed
        super().__init__(normalize, unseen, device, dtype, backend, memory_budget)


class RootedKernel(Kernel):
    """Counts of the sequences of hyperedge sizes along `n_walks` random walks.

    A walk has L = 1 to 4 hyperedges, with a probability proportional to 2^L, and its matches weigh
    0.5^L. One that starts at an empty hyperedge ends there. Labels and roles are ignored. The
    other options are those of `HWLKernel`.
    """

    _plain_class = PlainRootedKernel

    def __init__(
        self,
        *,
        n_walks: int = 20,
        seed: int = 0,
        normalize: bool = True,
        unseen: str = "keep",
        device: DeviceLike = "auto",
        dtype: torch.dtype | str = "float64",
        backend: str = "auto",
        memory_budget: int | None = None,
    ) -> None:
        self.n_walks = n_walks
        self.seed = seed
        super().__init__(normalize, unseen, device, dtype, backend, memory_budget)


class DirectedLineKernel(Kernel):
    """WL on the in-neighbors plus WL on the out-neighbors of the directed line graph.

    That graph has a node (u, v, e) for each ordered pair in each hyperedge, labelled with the size
    of e, and an arc from it to each (v, w, f). Labels and roles are ignored. The options are those
    of `HWLKernel`.
    """

    _plain_class = PlainDirectedLineKernel

    def __init__(
        self,
        *,
        n_iter: int = 4,
        normalize: bool = True,
        unseen: str = "keep",
        device: DeviceLike = "auto",
        dtype: torch.dtype | str = "float64",
        backend: str = "auto",
        memory_budget: int | None = None,
    ) -> None:
        self.n_iter = n_iter
        super().__init__(normalize, unseen, device, dtype, backend, memory_budget)


def load_kernel(path: str | os.PathLike[str], *, device: DeviceLike = "auto") -> Kernel:
    """A saved kernel of whichever class it is: `HWLKernel` or a baseline."""
    kinds = [HWLKernel, GraphWLKernel, GraphletKernel, RootedKernel, DirectedLineKernel]
    return read_kernel(path, kinds, device)
