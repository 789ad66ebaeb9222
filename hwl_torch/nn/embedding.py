"""A learned embedding of hashed WL colors."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding_bag

from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.basics import keys, ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.contract.messages import Recipe, make_recipe
from hwl_torch.kernel import archive
from hwl_torch.kernel.hashed import HashedColors
from hwl_torch.nn.features import HashedFeatures, check_settings, labels_only, refuse_data_parallel
from hwl_torch.nn.sharing import SendableModule
from hwl_torch.support.checks import check_choice, check_flag, check_int
from hwl_torch.support.devices import CPU, engine_device
from hwl_torch.support.pickling import opened, stamped

# Small, so that a color which training never saw adds little noise.
_INITIAL_DEVIATION = 0.02


class HWLEmbedding(SendableModule):
    """A layer that learns a vector for each hashed WL color, and pools them.

    Parameters
    ----------
    embedding_dim : int
        The length of each vector.
    base : {"subtree", "hyperedge"}, default="subtree"
        Whether each level counts vertices by their colors, or hyperedges by their members' colors.
    n_iter : int, default=4
        The number of refinements. The levels 0 to `n_iter` are used.
    init : {"labels+degree", "degree", "labels"}, default="labels+degree"
        What the colors of level 0 are made of.
    n_features : int, default=16384
        The number of vectors. Colors are hashed to them as in `HWLVectorizer`, so two can share
        one.
    pooling : {"log", "mean", "sum"}, default="log"
        The weight of a color. "log" is its ``log1p`` count, L2-normalized, so that neither the size
        of a hypergraph nor its commonest color drowns the rest. "mean" is its share, and "sum" its
        count.
    per_vertex : bool, default=False
        Whether to give a row for each vertex instead, pooled over its levels.

    Examples
    --------
    >>> HWLEmbedding(8)([[[0, 1, 2]], [[0, 1], [1, 2]]]).shape
    torch.Size([2, 8])
    """

    def __init__(
        self,
        embedding_dim: int,
        base: str = "subtree",
        *,
        n_iter: int = 4,
        init: str = "labels+degree",
        n_features: int = 2**14,
        pooling: str = "log",
        per_vertex: bool = False,
    ) -> None:
        super().__init__()
        self._recipe = make_recipe(base, n_iter, init)
        self.embedding_dim = check_int("embedding_dim", embedding_dim, 1)
        self.n_features = check_int("n_features", n_features, 1, ops.MAX_ELEMENTS)
        self.pooling = check_choice("pooling", pooling, ("log", "mean", "sum"))
        self.per_vertex = check_flag("per_vertex", per_vertex)
        if per_vertex and base != "subtree":
            raise ValueError("per_vertex=True embeds vertex colors, so it needs base='subtree'")
        self.weight = nn.Parameter(torch.empty(self.n_features, self.embedding_dim))
        self.reset_parameters()

    def reset_parameters(self) -> None:
        """Draw new random weights."""
        nn.init.normal_(self.weight, std=_INITIAL_DEVIATION)

    def _columns(self) -> dict[str, Any]:
        """What the rows of `weight` mean. Weights for other rows are refused when loaded."""
        base, n_iter, init, _ = self._recipe
        options = {"base": base, "n_iter": n_iter, "init": init, "n_features": self.n_features}
        return options | {"hash_version": keys.VERSION}

    def get_extra_state(self) -> Tensor:
        return archive.to_tensor(self._columns(), {})  # many tools expect tensors alone

    def set_extra_state(self, state: Tensor) -> None:
        check_settings(archive.from_tensor(state)[0], self._columns(), "the state")

    def _settings(self) -> dict[str, Any]:
        return self._columns() | {"per_vertex": self.per_vertex}

    def __getstate__(self) -> dict[str, Any]:
        return stamped({**super().__getstate__(), "_recipe": self._recipe[:3]})

    def __setstate__(self, state: Any) -> None:
        fields = opened(state)[1]
        super().__setstate__(fields | {"_recipe": Recipe(*fields["_recipe"][:3])})

    @torch.compiler.disable
    def precompute(self, X: Hypergraphs) -> HashedFeatures:
        """Compute the colors once, for use in every epoch.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.

        Returns
        -------
        HashedFeatures
            On the CPU, where a loader's workers can use it. The layer takes it, or any selection
            ``result[rows]``, in place of `X`.
        """
        return self._refine(X, CPU)

    @torch.inference_mode(False)  # training may need the result later
    def _refine(self, X: Any, home: torch.device) -> HashedFeatures:
        backend = choose_backend(engine_device(self.weight.device))
        colors = HashedColors(self._recipe, self.n_features, backend)
        rows = colors.rows(labels_only(X, self), home, self.per_vertex)
        return HashedFeatures(rows, self._settings())

    def forward(self, X: Hypergraphs | HashedFeatures) -> Tensor:
        """Compute the embeddings.

        Parameters
        ----------
        X : hypergraphs, or rows from `precompute`
            The input.

        Returns
        -------
        Tensor of shape (len(X), embedding_dim)
            With `per_vertex`, it has a row for each vertex instead.
        """
        index, ptr, weights = self._bags(X)
        return embedding_bag(
            index,
            self.weight,
            ptr,
            mode="sum",
            per_sample_weights=weights,
            include_last_offset=True,
        )

    @torch.compiler.disable  # its shapes follow the data, and it has no gradient
    def _bags(self, X: Any) -> tuple[Tensor, Tensor, Tensor]:
        refuse_data_parallel(self)
        device = engine_device(self.weight.device)
        features = X if isinstance(X, HashedFeatures) else self._refine(X, device)
        check_settings(features.settings, self._settings(), "the input")
        bags = features.to(device).rows
        if self.per_vertex:
            num_levels = self._recipe.num_levels
            ptr = ops.arange(len(bags.index) // num_levels + 1, bags.ptr) * num_levels
            bags = Segments(ptr, bags.index, torch.ones_like(bags.index))
        home = self.weight.device
        return bags.index.to(home), bags.ptr.to(home), self._pool(bags).to(home, self.weight.dtype)

    def _pool(self, bags: Segments) -> Tensor:
        counts = bags.data_or_zeros().to(torch.promote_types(self.weight.dtype, torch.float32))
        if self.pooling == "sum":
            return counts
        if self.pooling == "mean":
            return counts / ops.real_sums(counts, bags.ptr).gather(0, bags.owners())
        damped = counts.log1p()
        return damped / ops.real_sums(damped * damped, bags.ptr).sqrt().gather(0, bags.owners())

    def extra_repr(self) -> str:
        return f"{self.embedding_dim}, n_features={self.n_features}, pooling={self.pooling!r}"
