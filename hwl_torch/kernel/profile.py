"""Real-valued profiles as dense, named columns."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import torch
from sklearn.base import TransformerMixin
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch, parts_of
from hwl_torch.engine import profiles
from hwl_torch.engine.choose import choose_backend
from hwl_torch.kernel.fitted import HypergraphEstimator
from hwl_torch.support.checks import check_flag, check_int
from hwl_torch.support.choices import MAX_ITER
from hwl_torch.support.devices import DeviceLike, resolve_device
from hwl_torch.support.forks import fork_safe
from hwl_torch.support.pickling import opened, stamped

Widths = tuple[int, int]  # of the vertex attributes, and of the edge attributes


class HWLProfile(TransformerMixin, HypergraphEstimator):
    """Degrees, overlaps and attributes, averaged over neighbors and pooled for each hypergraph.

    Where exact colors match or do not, profiles are near or far. Labels and roles play no part. A
    row depends on its own hypergraph alone, so `fit` only notes the widths of the attributes. Call
    it for a float64 tensor on the device, or use it as a scikit-learn transformer.

    Parameters
    ----------
    n_iter : int
        Levels of averaging: each vertex over its hyperedges, and each hyperedge over its vertices.
    per_vertex : bool
        Give each vertex's row instead of pooling.
    device : str or torch.device
        As in `HWLKernel`.

    Examples
    --------
    >>> profile = HWLProfile().fit([[[0, 1, 2], [2, 3]]])
    >>> profile.transform([[[0, 1]]]).shape, profile.get_feature_names_out()[0]
    ((1, 58), 'mean_vertex_0_log_degree')
    """

    def __init__(
        self, n_iter: int = 1, *, per_vertex: bool = False, device: DeviceLike = "auto"
    ) -> None:
        self.n_iter = n_iter
        self.per_vertex = per_vertex
        self.device = device

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def _check_options(self) -> int:
        check_flag("per_vertex", self.per_vertex)
        return check_int("n_iter", self.n_iter, maximum=MAX_ITER)

    @fork_safe
    def __call__(self, X: Any) -> Tensor:
        n_iter, batch = self._check_options(), as_batch(X, "require")
        backend = choose_backend(resolve_device(self.device, batch.device))
        structure, width = parts_of(batch).structure, (n_iter + 1) * (7 + max(widths_of(batch)))
        parts = []
        for chunk in profiles.profile_chunks(structure, width, backend):
            vertex, edge = profiles.item_profiles(chunk, n_iter, backend)
            parts.append(vertex if self.per_vertex else profiles.pooled(chunk, vertex, edge))
        result = torch.cat(parts)
        if any(widths_of(batch)) and not bool(result.isfinite().all()):
            raise ValueError("the attributes are too large to square: scale them down")
        return result

    def fit(self, X: Any, y: Any = None) -> Self:
        self._check_options()
        self.attribute_widths_ = widths_of(as_batch(X, "require"))
        return self

    def transform(self, X: Any) -> np.ndarray:
        batch = as_batch(X, "require")
        if hasattr(self, "attribute_widths_"):
            batch = with_widths(batch, self.attribute_widths_)
        return self(batch).cpu().numpy()

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        batch = as_batch(X, "require")
        return self.fit(batch).transform(batch)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Such as "std_edge_1_log_degree": over the hyperedges, of their vertices' mean."""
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
        return np.array(
            vertex if self.per_vertex else [*pooled, "log_num_vertices", "log_num_edges"], object
        )

    def __getstate__(self) -> dict[str, Any]:
        return stamped(super().__getstate__())

    def __setstate__(self, state: Any) -> None:
        super().__setstate__(opened(state)[1])


def widths_of(batch: HypergraphBatch) -> Widths:
    vertex, edge = batch.vertex_attributes, batch.edge_attributes
    return 0 if vertex is None else vertex.shape[1], 0 if edge is None else edge.shape[1]


def with_widths(batch: HypergraphBatch, fitted: Widths) -> HypergraphBatch:
    """Refuses other widths than those of the fit, but where there is no item to have any."""
    packed, blank = parts_of(batch), {}
    sizes = batch.num_vertices, batch.num_edges
    for kind, width, expected, size in zip(
        ("vertex", "edge"), widths_of(batch), fitted, sizes, strict=True
    ):
        if width != expected and size:
            raise ValueError(f"{kind}_attributes has the width {width}, but the fit had {expected}")
        if width != expected:
            empty = torch.empty(0, expected, dtype=torch.float64, device=batch.device)
            blank[f"{kind}_attributes"] = empty if expected else None
    return HypergraphBatch(replace(packed.structure, **blank), *packed[1:]) if blank else batch  # type: ignore[arg-type]
