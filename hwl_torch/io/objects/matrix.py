"""Incidence and adjacency matrices from NumPy, SciPy or torch."""

from typing import Any

import numpy as np
import torch

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.io.objects.each import converter
from hwl_torch.support.checks import first_true


def _is_matrix(value: Any) -> bool:
    """As opposed to a collection of them."""
    if hasattr(value, "shape"):
        return len(value.shape) != 3
    return not isinstance(value, list | tuple) or not any(
        len(getattr(row, "shape", ())) == 2 for row in value
    )


def _by_columns(matrix: Any, what: str) -> Any:
    import scipy.sparse as sp  # here, so that reading a file does not wait for it

    if isinstance(matrix, torch.Tensor) and matrix.ndim == 2:
        cells = matrix.detach().cpu().to_sparse_coo().coalesce()
        where = tuple(cells.indices().numpy())
        matrix = sp.coo_array((cells.values().double().numpy(), where), cells.shape)
    elif not sp.issparse(matrix):
        matrix = np.asarray(matrix, dtype=float)
    if matrix.ndim != 2:
        raise ValueError(f"{what} matrix has 2 dimensions, not the shape {matrix.shape}")
    columns = sp.csc_array(matrix, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
    return columns


@converter("a matrix", _is_matrix)
def from_adjacency_matrix(
    matrix: Any, *, directed: bool = False, vertex_labels: Any = None, vertex_attributes: Any = None
) -> Hypergraph:
    """Convert the adjacency matrix of a graph.

    Each entry that is not 0 is one edge. If any is not 1, the entries become edge attributes.

    Parameters
    ----------
    matrix : array, sparse matrix or Tensor of shape (n, n)
        The matrix, or a collection of them.
    directed : bool, default=False
        Whether each entry is an arc, with the roles "tail" and "head". If not, the matrix must be
        symmetric.
    vertex_labels : sequence, optional
        A label for each vertex. For a collection, this and the like may be given for each matrix.
    vertex_attributes : array-like, optional
        A real number or a row of them for each vertex.

    Returns
    -------
    Hypergraph or HypergraphBatch
        A batch if a collection was given.

    Examples
    --------
    >>> from_adjacency_matrix([[0, 1, 0], [1, 0, 1], [0, 1, 0]]).edges
    ((0, 1), (1, 2))
    """
    columns = _by_columns(matrix, "an adjacency")
    if columns.shape[0] != columns.shape[1]:
        raise ValueError(
            f"an adjacency matrix is square, not {columns.shape}: see from_incidence_matrix"
        )
    cells = columns.tocsr().tocoo()
    if (at := first_true(~np.isfinite(cells.data))) is not None:
        raise ValueError(f"entry ({cells.row[at]}, {cells.col[at]}) is {cells.data[at]}")
    for row, column in np.transpose((columns != columns.T).nonzero())[: int(not directed)]:
        raise ValueError(
            f"entry ({row}, {column}) differs from ({column}, {row}): pass directed=True, or make "
            "the matrix symmetric"
        )
    kept = np.flatnonzero(directed | (cells.row <= cells.col))
    return Hypergraph(
        np.stack([cells.row, cells.col], axis=1)[kept].tolist(),
        columns.shape[0],
        vertex_labels=vertex_labels,
        roles=[("tail", "head")] * len(kept) if directed else None,
        vertex_attributes=vertex_attributes,
        edge_attributes=None if (cells.data == 1).all() else cells.data[kept],
    )


@converter("a matrix", _is_matrix)
def from_incidence_matrix(
    matrix: Any,
    *,
    vertex_labels: Any = None,
    edge_labels: Any = None,
    signed: bool = False,
    vertex_attributes: Any = None,
    edge_attributes: Any = None,
) -> Hypergraph:
    """Convert the incidence matrix of a hypergraph.

    Parameters
    ----------
    matrix : array, sparse matrix or Tensor of shape (num_vertices, num_edges)
        A matrix of 0 and 1, or a collection of them. Other values are refused.
    vertex_labels : sequence, optional
        A label for each vertex. For a collection, this and the like may be given for each matrix.
    edge_labels : sequence, optional
        A label for each hyperedge.
    signed : bool, default=False
        Whether -1 is the role "tail", and 1 the role "head".
    vertex_attributes : array-like, optional
        A real number or a row of them for each vertex.
    edge_attributes : array-like, optional
        A real number or a row of them for each hyperedge.

    Returns
    -------
    Hypergraph or HypergraphBatch
        A batch if a collection was given.

    Examples
    --------
    >>> from_incidence_matrix([[1, 0], [1, 1], [0, 1]]).edges
    ((0, 1), (1, 2))
    """
    columns = _by_columns(matrix, "an incidence")
    wrong = np.flatnonzero(~np.isin(columns.data, (-1, 1) if signed else (1,)))
    if len(wrong):
        row, column = columns.indices[wrong[0]], columns.tocoo().col[wrong[0]]
        raise ValueError(
            f"entry ({row}, {column}) is {columns.data[wrong[0]]}: pass `matrix != 0` to ignore "
            "weights, or signed=True for -1 and 1"
        )

    def by_column(values: np.ndarray) -> list[np.ndarray]:
        return np.split(values, columns.indptr[1:])[:-1]

    return Hypergraph(
        by_column(columns.indices),
        columns.shape[0],
        vertex_labels=vertex_labels,
        edge_labels=edge_labels,
        roles=by_column(np.where(columns.data < 0, "tail", "head")) if signed else None,
        vertex_attributes=vertex_attributes,
        edge_attributes=edge_attributes,
    )
