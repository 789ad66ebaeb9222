"""Exact kernel values against landmarks, with learnable level weights."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from hwl_torch import _storage
from hwl_torch._checks import check_choice, check_flag
from hwl_torch._choices import MATCHES
from hwl_torch._index import Index
from hwl_torch._options import make_budget, make_recipe, make_weights
from hwl_torch.engine import gram
from hwl_torch.engine.device import CPU, engine_device
from hwl_torch.engine.matrix import fill
from hwl_torch.io.convert import as_batch
from hwl_torch.nn.features import check_settings

# Added to the landmarks' Gram matrix, relative to its diagonal, since copies make it singular.
_JITTER = 1e-8


class HWLKernelLayer(nn.Module):
    """From hypergraphs to (len(X), num_landmarks): their kernel values against the landmarks.

    Parameters
    ----------
    landmarks : hypergraphs
        Their colors and counts become part of the `state_dict`.
    base, n_iter, init, match, normalize
        As in `HWLKernel`.
    level_weights : sequence of n_iter + 1 non-negative numbers, optional
        Where learning starts. A weight never becomes negative, and one that is 0 stays 0.
    whiten : bool
        Give Nystrom features, whose dot products approximate the kernel between the inputs.

    Examples
    --------
    >>> layer = HWLKernelLayer([[[0, 1, 2]], [[0, 1], [1, 2]]], n_iter=1, normalize=False)
    >>> layer([[[0, 1]]]).tolist()
    [[6.0, 4.0]]
    """

    initial_weights: Tensor

    def __init__(
        self,
        landmarks: Any,
        base: str = "subtree",
        *,
        n_iter: int = 4,
        init: str = "labels+degree",
        level_weights: Sequence[float] | None = None,
        match: str = "dot",
        normalize: bool = True,
        whiten: bool = False,
    ) -> None:
        super().__init__()
        self._recipe = make_recipe(base, n_iter, init)
        self._match = check_choice("match", match, MATCHES)
        self.normalize, self.whiten = (
            check_flag("normalize", normalize),
            check_flag("whiten", whiten),
        )
        self.register_buffer("initial_weights", torch.tensor(make_weights(level_weights, n_iter)))
        self.log_scale = nn.Parameter(torch.zeros(n_iter + 1))
        batch = as_batch(landmarks)
        if len(batch) == 0:
            raise ValueError("landmarks is empty")
        self._set_landmarks(Index.build(batch, self._recipe, CPU, make_budget(None, CPU)))

    def _set_landmarks(self, index: Index) -> None:
        # Not buffers: casting the module must never round them.
        self._landmarks = index
        self._landmark_self = index.counts.self_similarity(self._match).T.double()
        self._landmark_gram: Tensor | None = None

    @property
    def num_landmarks(self) -> int:
        return len(self._landmarks)

    @property
    def level_weights(self) -> Tensor:
        """(n_iter + 1,), as they are now."""
        return self.initial_weights * self.log_scale.exp()

    def _settings(self) -> dict[str, Any]:
        base, n_iter, init, _ = self._recipe
        options = {"base": base, "n_iter": n_iter, "init": init, "match": self._match}
        return options | {"num_landmarks": self.num_landmarks, "format": _storage.FORMAT_VERSION}

    def get_extra_state(self) -> Tensor:
        layout, tensors = self._landmarks.to_plain()
        return _storage.to_tensor({"settings": self._settings(), "index": layout}, tensors)

    def set_extra_state(self, state: Tensor) -> None:
        header, tensors = _storage.from_tensor(state)
        check_settings(header["settings"], self._settings(), "the state")
        self._set_landmarks(Index.from_plain(header["index"], tensors))

    def _device(self) -> torch.device:
        """Where the parameters are, with the integer state brought along."""
        device = engine_device(self.log_scale.device)
        if self._landmarks.counts.device != device:
            self._set_landmarks(self._landmarks.to(device))
        return device

    def precompute(self, X: Any) -> Tensor:
        """Refine once. `forward` takes the result, or any rows of it, in place of `X`.

        It is (len(X), num_landmarks + 1, n_iter + 1): each level's kernel against each landmark,
        and last against the hypergraph itself.
        """
        device = self._device()
        index = Index.build(as_batch(X), self._recipe, device, make_budget(None, device))
        own = index.counts.self_similarity(self._match).T.to(device, torch.float64)
        return torch.cat([self._by_level(index), own[:, None]], dim=1)

    def _by_level(self, index: Index) -> Tensor:
        device, known, levels = self._device(), self._landmarks, range(len(self.log_scale))
        shared, budget = index.shared_columns(known), make_budget(None, device)
        parts = []
        for level in levels:
            weights = tuple(float(other == level) for other in levels)
            scoring = gram.Scoring(weights, self._match, False, device, budget)
            out = torch.empty(len(index), len(known), dtype=torch.float64, device=device)
            parts.append(fill(out, gram.tiles(index.counts, known.counts, scoring, shared)))
        return torch.stack(parts, dim=2)

    def forward(self, X: Any) -> Tensor:
        device = self._device()
        by_level = X if isinstance(X, Tensor) and X.ndim == 3 else self.precompute(X)
        if by_level.shape[1:] != (self.num_landmarks + 1, len(self.log_scale)):
            raise ValueError(f"a tensor of shape {tuple(X.shape)} is not from this precompute")
        # In float64, which autocast leaves alone and which large counts cannot overflow.
        weights = (
            self.initial_weights.to(device).double() * self.log_scale.to(device).double().exp()
        )
        values = (by_level.to(device, torch.float64) * weights).sum(2)
        landmark_self = (self._landmark_self * weights).sum(1)
        result = self._scaled(values[:, :-1], values[:, -1], landmark_self)
        if self.whiten:
            if self._landmark_gram is None:
                with torch.inference_mode(False):  # it is kept, and later training needs it
                    self._landmark_gram = self._by_level(self._landmarks)
            inner = self._scaled(
                (self._landmark_gram * weights).sum(2), landmark_self, landmark_self
            )
            diagonal = inner.diagonal()
            root = torch.linalg.cholesky(
                inner + torch.diag(_JITTER * diagonal.where(diagonal > 0, 1))
            )
            result = torch.linalg.solve_triangular(root, result.T, upper=False).T
        return result.to(self.log_scale.dtype).to(self.log_scale.device)

    def _scaled(self, values: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
        return gram.normalize(values.clone(), rows, columns) if self.normalize else values

    def extra_repr(self) -> str:
        return f"num_landmarks={self.num_landmarks}, whiten={self.whiten}"
