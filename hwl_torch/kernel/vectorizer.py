"""WL features as a sparse matrix."""

import re
from bisect import bisect_right
from collections.abc import Hashable
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from torch import Tensor

from hwl_torch.data.batch import as_batch, packed_of
from hwl_torch.data.dataset import reading_of
from hwl_torch.data.packed import vertex_ids
from hwl_torch.data.reading import Reading
from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.basics import keys
from hwl_torch.engine.refining.chunks import counted_ptr
from hwl_torch.kernel.fitted import IndexedTransformer
from hwl_torch.kernel.index import label_kinds
from hwl_torch.kernel.patterns import Patterns
from hwl_torch.kernel.plain.fitted import FittedSet
from hwl_torch.kernel.plain.vectorizer import PlainVectorizer
from hwl_torch.support.checks import brief, check_int
from hwl_torch.support.devices import DeviceLike


class HWLVectorizer(IndexedTransformer):
    """Turn hypergraphs into sparse counts of their WL colors, for any linear model.

    Parameters
    ----------
    base : {"subtree", "hyperedge"}, default="subtree"
        Whether each level counts vertices by their colors, or hyperedges by their members' colors.
    n_iter : int, default=4
        The number of refinements. The levels 0 to `n_iter` are used.
    init : {"labels+degree", "degree", "labels"}, default="labels+degree"
        What the colors of level 0 are made of.
    n_features : int, optional
        By default, `fit` learns one column for each color, so that ``counts @ counts.T`` is the
        unnormalized kernel. A number hashes the colors into that many columns. Those need no fit
        and are the same in every process, but two colors can share one.
    per_vertex : bool, default=False
        Whether to give a row for each vertex instead, which has its own color at each level.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.
    backend : {"auto", "native", "torch", "torch_scatter"}, default="auto"
        The implementation. All give the same bits. "auto" is "native" on the CPU, else "torch".
    memory_budget : int, optional
        Bytes of scratch space for one chunk of the work. It never changes the result.

    Examples
    --------
    >>> features = HWLVectorizer(n_iter=1).fit_transform([[[0, 1, 2]], [[0, 1], [1, 2]]])
    >>> (features @ features.T).toarray()
    array([[18,  6],
           [ 6, 10]])
    """

    _plain_class = PlainVectorizer

    def __init__(
        self,
        base: str = "subtree",
        *,
        n_iter: int = 4,
        init: str = "labels+degree",
        n_features: int | None = None,
        per_vertex: bool = False,
        device: DeviceLike = "auto",
        backend: str = "auto",
        memory_budget: int | None = None,
    ) -> None:
        self.base = base
        self.n_iter = n_iter
        self.init = init
        self.n_features = n_features
        self.per_vertex = per_vertex
        self.device = device
        self.backend = backend
        self.memory_budget = memory_budget

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = self.n_features is None
        return tags

    def _vocabulary(self) -> FittedSet | None:
        return self._fitted() if self.n_features is None else None

    def _reading(self) -> Reading:
        if self.n_features is None:
            return super()._reading()
        return Reading.from_json(getattr(self, "_hashed_reading", {}))

    def _remember(self, X: Hypergraphs, fitted: FittedSet | None) -> None:
        if fitted is None:
            self._hashed_reading = (reading_of(X) or Reading()).to_json()
        else:
            self._keep(fitted)

    def _width(self) -> int:
        return self._plain().width(self._vocabulary())

    def fit(self, X: Hypergraphs, y: Any = None) -> Self:
        """Learn a column for each color. With `n_features`, only note how `X` was read.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        y : None
            Ignored. It is there for scikit-learn's pipelines.

        Returns
        -------
        self
            The fitted vectorizer.
        """
        self._remember(X, self._plain().fit(X))
        return self

    def fit_transform(self, X: Hypergraphs, y: Any = None) -> sp.csr_matrix:
        """Learn the columns, and count the colors.

        The definitions of the colors take half the time, and only later calls need them. So it
        keeps the batch, and works them out at the first `transform`, `describe`, `locate` or
        pickling.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        y : None
            Ignored. It is there for scikit-learn's pipelines.

        Returns
        -------
        scipy.sparse.csr_matrix of shape (num_rows, num_features)
            The counts, as int64, with a row for each hypergraph or vertex.
        """
        fitted, matrix = self._plain().fit_transform(X)
        self._remember(X, fitted)
        return matrix

    def transform(self, X: Hypergraphs) -> sp.csr_matrix:
        """Count the colors. Learned columns leave out the colors that `fit` never saw.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.

        Returns
        -------
        scipy.sparse.csr_matrix of shape (num_rows, num_features)
            The counts, as int64, with a row for each hypergraph or vertex.
        """
        return self._plain().transform(self._vocabulary(), self._new(X))

    def __call__(self, X: Hypergraphs) -> Tensor:
        """Count the colors as `transform` does, into a tensor that stays on the device.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs. Learned columns need a `fit` first, and hashed ones do not.

        Returns
        -------
        Tensor of shape (num_rows, num_features)
            The counts, as int64 in the sparse CSR layout.

        Examples
        --------
        >>> counts = HWLVectorizer(n_iter=1, n_features=8, device="cpu")([[[0, 1, 2]]])
        >>> counts.layout, int(counts.values().sum())
        (torch.sparse_csr, 6)
        """
        return self._plain()(self._vocabulary(), self._new(X))

    def _learned(self, column: Any) -> tuple[int, int]:
        """The level and the color of a column, which is given by its number or its name."""
        if self.n_features is not None:
            raise ValueError("a hashed column mixes many patterns: fit with n_features=None")
        level_ptr = self._fitted().level_ptr
        if not isinstance(column, str):
            number = check_int("column", column, maximum=level_ptr[-1] - 1)
            level = bisect_right(level_ptr, number) - 1
            return level, number - level_ptr[level]
        if name := re.fullmatch(rf"{self.base}_(\d+)_(\d+)", column):
            level, color = int(name[1]), int(name[2])
            if level <= self.n_iter and color < level_ptr[level + 1] - level_ptr[level]:
                return level, color
        raise ValueError(f"there is no column {brief(column)}: see get_feature_names_out()")

    def describe(self, column: int | str, max_length: int = 400) -> str:
        """Write out the pattern that a learned column counts, in the input's labels and roles.

        Parameters
        ----------
        column : int or str
            The column's number, or its name from `get_feature_names_out`.
        max_length : int, default=400
            The most characters. What does not fit is cut from the deepest level, as "...".

        Returns
        -------
        str
            The pattern.

        Examples
        --------
        >>> HWLVectorizer(n_iter=1).fit([[[0, 1]]]).describe("subtree_1_0")
        'level 1: vertex of degree 1 in [hyperedge of size 2 with [2 x vertex of degree 1]]'
        """
        level, color = self._learned(column)
        patterns = Patterns(self._fitted().index, self._plain().recipe())
        return patterns.describe(level, color, check_int("max_length", max_length, 20))

    def locate(self, X: Hypergraphs, column: int | str) -> list[tuple[int, Hashable]]:
        """Find each place where the pattern of a learned column occurs.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        column : int or str
            The column's number, or its name from `get_feature_names_out`.

        Returns
        -------
        list of (int, hashable)
            For each occurrence, the hypergraph's position and the vertex's id. With the base
            "hyperedge", the second is the hyperedge's position.

        Examples
        --------
        >>> X = [[["a", "b"], ["b", "c"]], [["x", "y", "z"]]]
        >>> HWLVectorizer(n_iter=0).fit(X[1:]).locate(X, 0)
        [(0, 'a'), (0, 'c'), (1, 'x'), (1, 'y'), (1, 'z')]
        """
        (level, color), batch = self._learned(column), as_batch(X)
        number = self._fitted().level_ptr[level] + color
        plain, fitted = self._plain(), self._fitted()
        fitted.check(X, batch, label_kinds(plain.recipe()))
        items = np.flatnonzero(plain.item_columns(fitted, batch)[:, level] == number)
        ptr = counted_ptr(packed_of(batch).structure, plain.recipe()).cpu().numpy()
        owner = np.searchsorted(ptr, items, side="right") - 1
        names = (
            vertex_ids(packed_of(batch))[items] if self.base == "subtree" else items - ptr[owner]
        )
        return list(zip(owner.tolist(), names.tolist(), strict=True))

    @property
    def feature_levels_(self) -> np.ndarray:
        """The level of each column, as an array. A hashed column mixes the levels, and has -1."""
        if self.n_features is not None:
            return np.full(self._width(), -1)
        sizes = np.diff(self._fitted().level_ptr)
        return np.repeat(np.arange(len(sizes)), sizes)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns.

        Parameters
        ----------
        input_features : None
            Ignored. It is there for scikit-learn's pipelines.

        Returns
        -------
        ndarray of shape (num_features,)
            Names such as "subtree_2_17", for color 17 of level 2, or "hash_v1_17".
        """
        if self.n_features is not None:
            names = [f"hash_v{keys.VERSION}_{j}" for j in range(self._width())]
        else:
            sizes = np.diff(self._fitted().level_ptr)
            names = [f"{self.base}_{i}_{j}" for i, size in enumerate(sizes) for j in range(size)]
        return np.array(names, dtype=object)
