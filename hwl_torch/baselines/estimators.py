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
    """The WL subtree kernel on the clique expansion, which is one of the paper's baselines.

    The clique expansion is the graph that joins any two vertices which share a hyperedge.

    Parameters
    ----------
    n_iter : int, default=4
        The number of refinements. The levels 0 to `n_iter` are used.
    init : {"labels+degree", "degree", "labels"}, default="labels+degree"
        What the colors of level 0 are made of.
    normalize : bool or "tanimoto", default=True
        Whether to divide each value by the square root of both self-similarities.
    unseen : {"keep", "drop"}, default="keep"
        Whether colors that `fit` never saw count in a new hypergraph's self-similarity.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.
    dtype : {"float64", "float32"}, default="float64"
        The type of the result, which is rounded once at the end. The types of torch and NumPy work
        too.
    backend : {"auto", "native", "torch", "torch_scatter"}, default="auto"
        The implementation. All give the same bits. "auto" is "native" on the CPU, else "torch".
    memory_budget : int, optional
        Bytes of scratch space for one chunk of the work. It never changes the result.

    Examples
    --------
    >>> GraphWLKernel()([[[0, 1, 2]], [[0, 1], [1, 2], [2, 0]]])[0, 1].item()
    1.0
    """

    _plain_class = PlainGraphWLKernel

    def __init__(
        self,
        *,
        n_iter: int = 4,
        init: str = "labels+degree",
        normalize: bool | str = True,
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
    """A kernel on random 5-vertex subgraphs, which is one of the paper's baselines.

    It counts the isomorphism classes of subgraphs of the clique expansion. A hypergraph with fewer
    than 5 vertices has no features. Labels and roles are ignored.

    Parameters
    ----------
    n_samples : int, default=30
        The number of subgraphs that are drawn from each hypergraph.
    seed : int, default=0
        The seed of the random numbers.
    normalize : bool or "tanimoto", default=True
        Whether to divide each value by the square root of both self-similarities.
    unseen : {"keep", "drop"}, default="keep"
        Whether colors that `fit` never saw count in a new hypergraph's self-similarity.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.
    dtype : {"float64", "float32"}, default="float64"
        The type of the result, which is rounded once at the end. The types of torch and NumPy work
        too.
    backend : {"auto", "native", "torch", "torch_scatter"}, default="auto"
        The implementation. All give the same bits. "auto" is "native" on the CPU, else "torch".
    memory_budget : int, optional
        Bytes of scratch space for one chunk of the work. It never changes the result.

    Examples
    --------
    >>> GraphletKernel()([[range(5)], [range(9)]])[0, 1].item()
    1.0
    """

    _plain_class = PlainGraphletKernel

    def __init__(
        self,
        *,
        n_samples: int = 30,
        seed: int = 0,
        normalize: bool | str = True,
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
    """A kernel on the hyperedge sizes along random walks, which is one of the paper's baselines.

    A walk has L = 1 to 4 hyperedges, with a probability proportional to 2^L, and its matches weigh
    0.5^L. One that starts at an empty hyperedge ends there. Labels and roles are ignored.

    Parameters
    ----------
    n_walks : int, default=20
        The number of walks in each hypergraph.
    seed : int, default=0
        The seed of the random numbers.
    normalize : bool or "tanimoto", default=True
        Whether to divide each value by the square root of both self-similarities.
    unseen : {"keep", "drop"}, default="keep"
        Whether colors that `fit` never saw count in a new hypergraph's self-similarity.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.
    dtype : {"float64", "float32"}, default="float64"
        The type of the result, which is rounded once at the end. The types of torch and NumPy work
        too.
    backend : {"auto", "native", "torch", "torch_scatter"}, default="auto"
        The implementation. All give the same bits. "auto" is "native" on the CPU, else "torch".
    memory_budget : int, optional
        Bytes of scratch space for one chunk of the work. It never changes the result.

    Examples
    --------
    >>> RootedKernel()([[[0, 1, 2]], [[0, 1], [1, 2]]])[0, 1].item()
    0.0
    """

    _plain_class = PlainRootedKernel

    def __init__(
        self,
        *,
        n_walks: int = 20,
        seed: int = 0,
        normalize: bool | str = True,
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
    """The WL kernel on the directed line graph, which is one of the paper's baselines.

    That graph has a node (u, v, e) for each ordered pair in each hyperedge, labelled with the size
    of e, and an arc from it to each (v, w, f). The kernel is WL on the in-neighbors plus WL on the
    out-neighbors. Labels and roles are ignored.

    Parameters
    ----------
    n_iter : int, default=4
        The number of refinements. The levels 0 to `n_iter` are used.
    normalize : bool or "tanimoto", default=True
        Whether to divide each value by the square root of both self-similarities.
    unseen : {"keep", "drop"}, default="keep"
        Whether colors that `fit` never saw count in a new hypergraph's self-similarity.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.
    dtype : {"float64", "float32"}, default="float64"
        The type of the result, which is rounded once at the end. The types of torch and NumPy work
        too.
    backend : {"auto", "native", "torch", "torch_scatter"}, default="auto"
        The implementation. All give the same bits. "auto" is "native" on the CPU, else "torch".
    memory_budget : int, optional
        Bytes of scratch space for one chunk of the work. It never changes the result.

    Examples
    --------
    >>> DirectedLineKernel()([[[0, 1, 2]], [[0, 1], [1, 2]]]).shape
    torch.Size([2, 2])
    """

    _plain_class = PlainDirectedLineKernel

    def __init__(
        self,
        *,
        n_iter: int = 4,
        normalize: bool | str = True,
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
