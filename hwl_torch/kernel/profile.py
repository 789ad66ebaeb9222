"""Real-valued profiles as dense, named columns."""

from typing import Any, Self

import numpy as np
import torch
from sklearn.base import TransformerMixin
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch, packed_of
from hwl_torch.data.schema import attribute_widths
from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.comparing import profiles
from hwl_torch.kernel.attributes import FittedAttributes
from hwl_torch.kernel.fitted import HypergraphEstimator
from hwl_torch.support.checks import check_flag, check_int
from hwl_torch.support.choices import MAX_ITER
from hwl_torch.support.devices import DeviceLike, resolve_device
from hwl_torch.support.pickling import opened, stamped


class HWLProfile(TransformerMixin, HypergraphEstimator):
    """Describe each hypergraph by a row of real numbers about its degrees and overlaps.

    Similar hypergraphs get similar rows, even if they share no exact color. Attributes are used,
    and labels and roles are not. A row depends on its own hypergraph alone. Call the object to get
    a tensor, or use it as a scikit-learn transformer.

    Parameters
    ----------
    n_iter : int, default=1
        How many times each vertex takes the mean over its hyperedges, and each hyperedge the mean
        over its vertices.
    per_vertex : bool, default=False
        Whether to give a row for each vertex instead.
    per_edge : bool, default=False
        Whether to give a row for each hyperedge instead.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Examples
    --------
    >>> profile = HWLProfile().fit([[[0, 1, 2], [2, 3]]])
    >>> profile.transform([[[0, 1]]]).shape, profile.get_feature_names_out()[0]
    ((1, 58), 'mean_vertex_0_log_degree')
    """

    def __init__(
        self,
        n_iter: int = 1,
        *,
        per_vertex: bool = False,
        per_edge: bool = False,
        device: DeviceLike = "auto",
    ) -> None:
        self.n_iter = n_iter
        self.per_vertex = per_vertex
        self.per_edge = per_edge
        self.device = device

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def _check_options(self) -> int:
        if check_flag("per_vertex", self.per_vertex) & check_flag("per_edge", self.per_edge):
            raise ValueError("choose one of per_vertex and per_edge")
        return check_int("n_iter", self.n_iter, maximum=MAX_ITER)

    def __call__(self, X: Hypergraphs) -> Tensor:
        """Compute the profiles as a tensor. No fit is needed.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.

        Returns
        -------
        Tensor of shape (num_rows, num_features)
            In float64 on the device, with a row for each hypergraph, vertex or hyperedge.
        """
        batch = FittedAttributes().apply(as_batch(X, "require"))
        return self._profiles(batch).to(resolve_device(self.device, batch.device))

    def _profiles(self, batch: HypergraphBatch) -> Tensor:
        n_iter, structure = self._check_options(), packed_of(batch).structure
        backend = choose_backend(resolve_device(self.device, batch.device, structure.size))
        kind = "hypergraph"
        if self.per_vertex or self.per_edge:
            kind = "vertex" if self.per_vertex else "edge"
        (result,) = profiles.profile_rows(structure, n_iter, backend, [kind], torch.float64)
        if any(attribute_widths(batch)) and not bool(result.isfinite().all()):
            raise ValueError("the attributes are too large to square: scale them down")
        return result

    def fit(self, X: Hypergraphs, y: Any = None) -> Self:
        """Note the names of the attributes, and the means that will fill their gaps.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        y : None
            Ignored. It is there for scikit-learn's pipelines.

        Returns
        -------
        self
            The fitted transformer.
        """
        self._check_options()
        attributes = FittedAttributes.of(as_batch(X, "require"))
        self.attribute_widths_, self.attribute_names_, self.attribute_means_ = attributes
        return self

    def transform(self, X: Hypergraphs) -> np.ndarray:
        """Compute the profiles.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.

        Returns
        -------
        ndarray of shape (num_rows, num_features)
            A row for each hypergraph, vertex or hyperedge.
        """
        return self._transform(as_batch(X, "require"))

    def _transform(self, batch: HypergraphBatch) -> np.ndarray:
        """Unlike `transform`, it is not wrapped by scikit-learn, which takes the index from `X`."""
        # Before a fit it has none of these, and an old pickle only some.
        known = {
            name: vars(self)[f"attribute_{name}_"]
            for name in FittedAttributes._fields
            if f"attribute_{name}_" in vars(self)
        }
        return self._profiles(FittedAttributes(**known).apply(batch)).cpu().numpy()

    def fit_transform(self, X: Hypergraphs, y: Any = None) -> np.ndarray:
        """Fit, and compute the profiles.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        y : None
            Ignored. It is there for scikit-learn's pipelines.

        Returns
        -------
        ndarray of shape (num_rows, num_features)
            A row for each hypergraph, vertex or hyperedge.
        """
        batch = as_batch(X, "require")
        return self.fit(batch)._transform(batch)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns.

        Parameters
        ----------
        input_features : None
            Ignored. It is there for scikit-learn's pipelines.

        Returns
        -------
        ndarray of shape (num_features,)
            For example, "std_edge_1_log_degree" is the standard deviation, over the hyperedges, of
            the mean log degree of each one's vertices.
        """
        widths = getattr(self, "attribute_widths_", (0, 0))
        starts = [
            [
                first,
                *(
                    f"{kind}_{name}"
                    for name in (*profiles.FIGURES, *map("attribute{}".format, range(width)))
                ),
            ]
            for kind, first, width in zip(
                ("vertex", "edge"), ("log_degree", "log_size"), widths, strict=True
            )
        ]
        vertex, edge = (
            [
                f"{kind}_{level}_{name}"
                for level in range(self._check_options() + 1)
                for name in starts[(side + level) % 2]
            ]
            for side, kind in enumerate(("vertex", "edge"))
        )
        pooled = [
            f"{how}_{name}" for names in (vertex, edge) for how in ("mean", "std") for name in names
        ]
        if self.per_vertex or self.per_edge:
            return np.array(vertex if self.per_vertex else edge, object)
        return np.array([*pooled, "log_num_vertices", "log_num_edges"], object)

    def __getstate__(self) -> dict[str, Any]:
        return stamped(super().__getstate__())

    def __setstate__(self, state: Any) -> None:
        super().__setstate__({"per_edge": False} | opened(state)[1])
