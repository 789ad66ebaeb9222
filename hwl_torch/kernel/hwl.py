"""The estimator of the hypergraph WL kernel."""

from collections.abc import Sequence
from typing import Any

import torch

from hwl_torch.kernel.custom_base import BaseKernel
from hwl_torch.kernel.estimator import Kernel
from hwl_torch.kernel.explanation import Explanation
from hwl_torch.kernel.plain.hwl import PlainHWLKernel
from hwl_torch.support.devices import DeviceLike


class HWLKernel(Kernel):
    """The exact hypergraph Weisfeiler-Lehman kernel.

    Call it for a tensor, or use it as a scikit-learn transformer.

    Parameters
    ----------
    base : "subtree", "hyperedge" or callable
        Whether each level counts vertex colors or hyperedge codes. A callable takes two levels
        like those of `wl_sequence` and returns their (len(a.batch), len(b.batch)) kernel matrix.
    n_iter : int
        The levels 0 to `n_iter` are summed.
    init : "labels+degree", "degree" or "labels"
        What the colors of level 0 are made of.
    level_weights : sequence of n_iter + 1 non-negative numbers, optional
    match : "dot" or "min"
        Multiply counts, or take their minimum (the optimal-assignment kernel).
    normalize : bool
        Divide by the root of both self-similarities.
    unseen : "keep" or "drop"
        Whether colors that `fit` never saw count in a new hypergraph's self-similarity.
    device : str or torch.device
        "auto" is the batch's accelerator, else CUDA, else the CPU. A device that cannot be used
        gives the CPU and one warning.
    dtype : "float64" or "float32", or the type of torch or NumPy
        Of the result, which is rounded once at the end.
    backend : "auto", "native", "torch" or "torch_scatter"
        "auto" is "native" on the CPU where it is built, else "torch". All give the same bits.
    memory_budget : int, optional
        Bytes of scratch space for one chunk or tile. It never changes the result.

    Attributes
    ----------
    n_samples_fit_ : int
    notes_ : dict
        What `save` was given, after `load`.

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
        normalize: bool = True,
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

    def explain(self, a: Any, b: Any) -> Explanation:
        """Split k(a, b) by level, and by vertex or hyperedge. No fit is needed.

        Examples
        --------
        >>> kernel = HWLKernel(n_iter=1, normalize=False)
        >>> why = kernel.explain([[0, 1, 2]], [["x", "y"], ["y", "z"]])
        >>> why.value, why.levels, why.b
        (6.0, (6.0, 0.0), {'x': 3.0, 'y': 0.0, 'z': 3.0})
        """
        return self._plain().explain(a, b)
