"""A fitted kernel's methods for near copies."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from hwl_torch.data.types import Hypergraphs
from hwl_torch.kernel.fitted import IndexedTransformer
from hwl_torch.kernel.plain import near


class NearCopies(IndexedTransformer):
    def pairs(self, X: Hypergraphs | None = None, threshold: float | None = None) -> sp.csr_matrix:
        """Find exactly the kernel values at or above a threshold, without the whole matrix.

        Parameters
        ----------
        X : hypergraphs, optional
            The queries. By default, the fitted hypergraphs: the result is then symmetric, and has
            no diagonal.
        threshold : float
            Above 0, and at most 1 if the values are normalized.

        Returns
        -------
        scipy.sparse.csr_matrix of shape (len(X), num_fitted)
            The values that `transform` would give, where they reach the threshold.

        Raises
        ------
        MemoryError
            If the result cannot fit. The message has an estimate of its size.

        Examples
        --------
        >>> from hwl_torch import HWLKernel
        >>> kernel = HWLKernel().fit([[[0, 1, 2]], [[0, 1], [1, 2]], [["x", "y", "z"]]])
        >>> kernel.pairs(threshold=0.9).toarray()
        array([[0., 0., 1.],
               [0., 0., 0.],
               [1., 0., 0.]])
        """
        return near.pairs(self._plain(), self._fitted(), self._new(X), threshold)

    def clusters(self, threshold: float, method: str = "linked") -> np.ndarray:
        """Group the fitted hypergraphs that are near each other.

        Parameters
        ----------
        threshold : float
            The least kernel value of two neighbors.
        method : {"linked", "butina"}, default="linked"
            "linked" joins all neighbors, so that no pair across two clusters reaches the threshold.
            "butina" goes through the items, those with the most neighbors first and then in order.
            Each that is in no cluster yet becomes a center, and takes such neighbors.

        Returns
        -------
        ndarray of shape (num_fitted,)
            The number of each item's cluster, counted from 0 as they first appear.
        """
        return near.clusters(self._plain(), self._fitted(), threshold, method)

    def split(self, shares: Sequence[float] = (0.8, 0.2), *, threshold: float) -> list[np.ndarray]:
        """Split the fitted hypergraphs so that no pair across two parts reaches the threshold.

        Each part gets the classes of the fit in the same shares, as far as the clusters allow.

        Parameters
        ----------
        shares : sequence of float, default=(0.8, 0.2)
            The share of each part. They sum to 1.
        threshold : float
            The least kernel value of two hypergraphs that have to stay together.

        Returns
        -------
        list of ndarray
            The positions in each part, in order.

        Raises
        ------
        ValueError
            If a cluster is larger than the largest part, or a part stays empty. The message names a
            threshold that works. A part that is off by over 2% of all the items gets a warning.
        """
        return near.split(self._plain(), self._fitted(), shares, threshold)

    def diverse(self, k: int) -> np.ndarray:
        """Pick fitted hypergraphs that are unlike each other, by the MaxMin rule.

        The first pick is the first item. Each next one is the item whose highest kernel value with
        those so far is the lowest. A tie goes to the lower position.

        Parameters
        ----------
        k : int
            How many to pick.

        Returns
        -------
        ndarray of shape (k,)
            Their positions, in the order of picking.
        """
        return near.diverse(self._plain(), self._fitted(), k)
