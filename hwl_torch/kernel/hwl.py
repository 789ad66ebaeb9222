"""The estimator of the hypergraph WL kernel."""

from collections.abc import Sequence

import torch

from hwl_torch.data.types import HypergraphLike
from hwl_torch.kernel.custom_base import BaseKernel
from hwl_torch.kernel.estimator import Kernel
from hwl_torch.kernel.explanation import Explanation
from hwl_torch.kernel.plain.hwl import PlainHWLKernel
from hwl_torch.support.devices import DeviceLike


class HWLKernel(Kernel):
    """Measure how alike hypergraphs are, with the exact Weisfeiler-Lehman kernel.

    The kernel of two hypergraphs is a sum over levels, of how many colors they have in common at
    that level. Call the object to get a tensor, or use it as a scikit-learn transformer.

    Parameters
    ----------
    base : {"subtree", "hyperedge"} or callable, default="subtree"
        Whether each level counts vertices by their colors, or hyperedges by their members' colors.
        A callable takes two levels like those of `wl_sequence`, and returns their kernel matrix of
        shape (len(a.batch), len(b.batch)).
    n_iter : int, default=4
        The number of refinements. The levels 0 to `n_iter` are used.
    init : {"labels+degree", "degree", "labels"}, default="labels+degree"
        What the colors of level 0 are made of. Roles always count.
    level_weights : sequence of n_iter + 1 floats, optional
        The weight of each level, by default 1. They cannot be negative, and the largest must lie
        between 1e-100 and 1e100.
    match : {"dot", "min"}, default="dot"
        Multiply two counts, or take their minimum, which gives the optimal-assignment kernel.
    normalize : bool or "tanimoto", default=True
        True divides each value k by ``sqrt(kxx * kyy)``, where those are the two self-similarities,
        and "tanimoto" by ``kxx + kyy - k``. Where one of them is 0, so is the value.
    unseen : {"keep", "drop"}, default="keep"
        Whether colors that `fit` never saw count in a new hypergraph's self-similarity.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the GPU that holds the data or the fit, else CUDA for a large
        job, else the CPU. A device that cannot be used gives the CPU and one warning. So does
        "mps", which has no float64.
    dtype : {"float64", "float32"}, default="float64"
        The type of the result, which is rounded once at the end. The types of torch and NumPy work
        too.
    backend : {"auto", "native", "torch", "torch_scatter"}, default="auto"
        The implementation. All give the same bits. "auto" is "native" on the CPU, else "torch".
    memory_budget : int, optional
        Bytes of scratch space for one chunk of the work. It never changes the result.

    Attributes
    ----------
    n_samples_fit_ : int
        The number of fitted hypergraphs.
    notes_ : dict
        After `load`, the notes that `save` was given.

    Examples
    --------
    >>> HWLKernel(n_iter=1, normalize=False, device="cpu")([[[0, 1, 2]], [[0, 1], [1, 2]]])
    tensor([[18.,  6.],
            [ 6., 10.]], dtype=torch.float64)
    """

    _plain_class = PlainHWLKernel

    def __init__(
        self,
        base: str | BaseKernel = "subtree",
        *,
        n_iter: int = 4,
        init: str = "labels+degree",
        level_weights: Sequence[float] | None = None,
        match: str = "dot",
        normalize: bool | str = True,
        unseen: str = "keep",
        device: DeviceLike = "auto",
        dtype: torch.dtype | str = "float64",
        backend: str = "auto",
        memory_budget: int | None = None,
    ) -> None:
        self.base = base
        self.n_iter = n_iter
        self.init = init
        self.level_weights = level_weights
        self.match = match
        super().__init__(normalize, unseen, device, dtype, backend, memory_budget)

    def explain(self, a: HypergraphLike, b: HypergraphLike) -> Explanation:
        """Split the kernel value of two hypergraphs by level and by vertex. No fit is needed.

        Parameters
        ----------
        a : hypergraph
            The first hypergraph.
        b : hypergraph
            The second hypergraph.

        Returns
        -------
        Explanation
            The value, its exact shares, and the patterns that count most.

        Examples
        --------
        >>> kernel = HWLKernel(n_iter=1, normalize=False)
        >>> why = kernel.explain([[0, 1, 2]], [["x", "y"], ["y", "z"]])
        >>> why.value, why.levels, why.b
        (6.0, (6.0, 0.0), {'x': 3.0, 'y': 0.0, 'z': 3.0})
        """
        return self._plain().explain(a, b)
