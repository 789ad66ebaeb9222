"""Incidence matrices from NumPy, SciPy or torch."""

from typing import Any

import numpy as np
import scipy.sparse as sp
import torch

from hwl_torch.data.hypergraph import Hypergraph


def from_incidence_matrix(
    matrix: Any, *, vertex_labels: Any = None, edge_labels: Any = None, signed: bool = False
) -> Hypergraph:
    """Convert a dense or sparse matrix of 0 and 1, with a row for each vertex.

    With `signed`, -1 is a "tail" and 1 a "head". Other values are refused, not rounded.
    """
    if isinstance(matrix, torch.Tensor) and matrix.ndim == 2:
        cells = matrix.detach().cpu().to_sparse_coo().coalesce()
        where = tuple(cells.indices().numpy())
        matrix = sp.coo_array((cells.values().double().numpy(), where), cells.shape)
    elif not sp.issparse(matrix):
        matrix = np.asarray(matrix, dtype=float)
    if matrix.ndim != 2:
        raise ValueError(f"an incidence matrix has 2 dimensions, not the shape {matrix.shape}")
    columns = sp.csc_array(matrix, copy=True)
    columns.sum_duplicates()
    columns.eliminate_zeros()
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
    )
