"""Exact kernel values against landmarks, with learnable level weights."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from hwl_torch.data.batch import as_batch
from hwl_torch.data.schema import Schema, warn_of_mismatch
from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.comparing.nystrom import nystrom_features
from hwl_torch.engine.contract.messages import Recipe, make_recipe
from hwl_torch.kernel import archive
from hwl_torch.kernel.index import Index, label_kinds
from hwl_torch.kernel.options import make_weights
from hwl_torch.nn.features import check_settings, labels_only, refuse_data_parallel
from hwl_torch.nn.kernel_rows import KernelRows, marked
from hwl_torch.nn.landmarks import Landmarks
from hwl_torch.nn.ranks import compare_ranks
from hwl_torch.nn.sharing import SendableModule
from hwl_torch.support.checks import check_choice, check_flag
from hwl_torch.support.choices import MATCHES
from hwl_torch.support.devices import CPU, engine_device, why_unusable
from hwl_torch.support.pickling import opened, stamped


class HWLKernelLayer(SendableModule):
    """A layer that gives exact kernel values against fixed hypergraphs, and learns level weights.

    Parameters
    ----------
    landmarks : hypergraphs
        What the input is compared with. Their colors and counts are saved in the ``state_dict``.
    base : {"subtree", "hyperedge"}, default="subtree"
        Whether each level counts vertices by their colors, or hyperedges by their members' colors.
    n_iter : int, default=4
        The number of refinements. The levels 0 to `n_iter` are used.
    init : {"labels+degree", "degree", "labels"}, default="labels+degree"
        What the colors of level 0 are made of.
    level_weights : sequence of n_iter + 1 floats, optional
        Where learning starts, by default at 1. A weight never becomes negative, and one that is 0
        stays 0.
    match : {"dot", "min"}, default="dot"
        Multiply two counts, or take their minimum.
    normalize : bool, default=True
        Whether to divide each value by the square root of both self-similarities.
    whiten : bool, default=False
        Whether to give Nystrom features, whose dot products approximate the kernel between inputs.

    Examples
    --------
    >>> layer = HWLKernelLayer([[[0, 1, 2]], [[0, 1], [1, 2]]], n_iter=1, normalize=False)
    >>> layer([[[0, 1]]]).tolist()
    [[6.0, 4.0]]
    """

    initial_weights: Tensor

    def __init__(
        self,
        landmarks: Hypergraphs,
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
        weights = make_weights(level_weights, n_iter)
        if max(weights) > torch.finfo(torch.get_default_dtype()).max:
            raise ValueError(f"level_weights must fit {torch.get_default_dtype()}")
        self.register_buffer("initial_weights", torch.tensor(weights))
        self.log_scale = nn.Parameter(torch.zeros(n_iter + 1))
        batch = as_batch(landmarks)
        if len(batch) == 0:
            raise ValueError("landmarks is empty")
        self._set_landmarks(Index.build(batch.to(CPU), self._recipe, choose_backend(CPU), "keep"))

    def reset_parameters(self) -> None:
        """Go back to the level weights that it started with."""
        nn.init.zeros_(self.log_scale)

    def _set_landmarks(self, index: Index) -> None:
        # The index stays on the host and never changes, so no move or copy can leave it half done.
        self._landmarks = index
        self._placed: dict[torch.device, Landmarks] = {}
        base, _, init, _ = self._recipe
        options = f"base={base!r}, init={init!r}, match={self._match!r}"
        self._maker = f"landmarks {index.digest(self._recipe)}, {options}"

    @property
    def num_landmarks(self) -> int:
        """The number of landmarks, which is the width of the output."""
        return len(self._landmarks)

    @property
    def level_weights(self) -> Tensor:
        """A (n_iter + 1,) tensor with the current weight of each level."""
        return self.initial_weights * self.log_scale.exp()

    def _settings(self) -> dict[str, Any]:
        base, n_iter, init, _ = self._recipe
        options = {"base": base, "n_iter": n_iter, "init": init, "match": self._match}
        version = archive.FORMAT_VERSIONS["kernel"]
        return options | {"num_landmarks": self.num_landmarks, "format": version}

    def get_extra_state(self) -> Tensor:
        layout, tensors = self._landmarks.to_plain()
        return archive.to_tensor({"settings": self._settings(), "index": layout}, tensors)

    def set_extra_state(self, state: Tensor) -> None:
        header, tensors = archive.from_tensor(state)
        check_settings(header["settings"], self._settings(), "the state")
        self._set_landmarks(Index.from_plain(header["index"], tensors, self._recipe))

    def __getstate__(self) -> dict[str, Any]:
        state = {**super().__getstate__(), "_recipe": self._recipe[:3]}
        del state["_placed"], state["_maker"]
        return stamped(state | {"_landmarks": self._landmarks.to_plain()})

    def __setstate__(self, state: Any) -> None:
        version, fields = opened(state)
        stored = fields.pop("_landmarks")
        header, tensors = stored if version else stored.to_plain()
        fields = {name: value for name, value in fields.items() if not name.startswith("_landmark")}
        super().__setstate__(fields | {"_recipe": Recipe(*fields["_recipe"][:3])})
        self._set_landmarks(Index.from_plain(header, tensors, self._recipe))

    def _apply(self, *arguments: Any, **options: Any) -> Any:
        """Behind `to`, `cuda` and `cpu`. The integer state goes along, off the old device."""
        super()._apply(*arguments, **options)
        if why_unusable(engine_device(self.log_scale.device)) is None:
            with torch.inference_mode(False):
                self._here()
        return self

    def _here(self) -> tuple[torch.device, Landmarks]:
        """Where the parameters are, and the integer state there."""
        device = engine_device(self.log_scale.device)
        if device not in self._placed:
            if not getattr(self, "_is_replica", False):  # replicas share it, one device each
                self._placed.clear()
            self._placed[device] = Landmarks(self._landmarks, self._match, device)
        return device, self._placed[device]

    @torch.compiler.disable
    @torch.inference_mode(False)  # training may need the result later
    def precompute(self, X: Hypergraphs) -> Tensor:
        """Compute each level's kernel values once, for use in every epoch.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.

        Returns
        -------
        Tensor of shape (len(X), num_landmarks + 1, n_iter + 1)
            The values against each landmark, and last against the hypergraph itself. It is on the
            CPU. The layer takes it, or any of its rows, in place of `X`. A layer with other
            landmarks or colors refuses them.
        """
        return marked(self._refine(X).cpu(), (self._maker,))

    def _refine(self, X: Any) -> Tensor:
        refuse_data_parallel(self)
        device, landmarks = self._here()
        backend, batch = choose_backend(device), labels_only(X, self)
        kinds = label_kinds(self._recipe)
        warn_of_mismatch(self._landmarks.schema, Schema.of(batch), kinds, is_trained=False)
        return landmarks.by_level(Index.build(batch, self._recipe, backend, "query"), backend)

    @torch.compiler.disable  # its shapes follow the data, and it has no gradient
    @torch.inference_mode(False)  # what it leaves behind is needed for training later
    def _integers(self, X: Any) -> tuple[Tensor, Tensor, Tensor | None]:
        """By level: the input's values, each landmark's with itself, and with all the others."""
        device, landmarks = self._here()
        compare_ranks(self, self._maker, "landmarks")
        by_level = self._checked(X) if isinstance(X, Tensor) and X.ndim == 3 else self._refine(X)
        inner = landmarks.inner if self.whiten else None
        return by_level.to(device, torch.float64), landmarks.own, inner

    def _checked(self, rows: Tensor) -> Tensor:
        """Of a plain tensor, such as rows that went through NumPy, only the shape is known."""
        if rows.shape[1:] != (self.num_landmarks + 1, len(self.log_scale)):
            raise ValueError(f"a tensor of shape {tuple(rows.shape)} is not from this precompute")
        if not isinstance(rows, KernelRows):
            return rows
        for maker in rows.makers:
            if maker != self._maker:
                raise ValueError(
                    f"the input was made with {maker}, not {self._maker}: call precompute again"
                )
        return rows.as_subclass(Tensor)

    def forward(self, X: Hypergraphs | Tensor) -> Tensor:
        """Compute the kernel values.

        Parameters
        ----------
        X : hypergraphs, or rows from `precompute`
            The input.

        Returns
        -------
        Tensor of shape (len(X), num_landmarks)
            The values, or with `whiten` the Nystrom features.
        """
        by_level, own, inner = self._integers(X)
        # In float64, which autocast leaves alone and which large counts cannot overflow.
        scale = self.log_scale.to(own.device).double().exp()
        weights = self.initial_weights.to(own.device) * scale
        values, own = (by_level * weights).sum(2), (own * weights).sum(1)
        result = self._scaled(values[:, :-1], values[:, -1], own)
        if inner is not None:
            result = nystrom_features(result, self._scaled((inner * weights).sum(2), own, own))
        return result.to(self.log_scale.dtype).to(self.log_scale.device)

    def _scaled(self, values: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
        if not self.normalize:
            return values
        rows, columns = (own.masked_fill(own == 0, 1) for own in (rows, columns))
        return values / (rows[:, None] * columns).sqrt()

    def extra_repr(self) -> str:
        return f"num_landmarks={self.num_landmarks}, whiten={self.whiten}"


def maker_of(layer: HWLKernelLayer) -> str:
    """What its precomputed rows depend on."""
    return layer._maker
