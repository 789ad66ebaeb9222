"""A kernel matrix as a heat map."""

from typing import Any

import numpy as np

from hwl_torch.data.dataset import Dataset, plain_targets
from hwl_torch.plots.figures import new_figure, short

_MAX_PIXELS, _MAX_TICKS = 2000, 30


def kernel_matrix(matrix: np.ndarray, x: Dataset, y: Dataset | None = None) -> Any:
    """Draw a kernel matrix as a heat map, ordered by class.

    Parameters
    ----------
    matrix : ndarray of shape (len(x), len(y))
        The kernel values.
    x : Dataset
        The hypergraphs of the rows.
    y : Dataset, optional
        Those of the columns, by default `x`.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save`.

    Examples
    --------
    >>> from hwl_torch import HWLKernel, generators
    >>> dataset = generators.rhg(20)
    >>> figure = kernel_matrix(HWLKernel().fit_transform(dataset), dataset)
    """
    if 0 in matrix.shape:
        raise ValueError("there are no hypergraphs to plot")
    figure = new_figure(8, 7)
    axes = figure.subplots()
    rows = _arrange(x, axes.yaxis, axes.axhline)
    columns = _arrange(x if y is None else y, axes.xaxis, axes.axvline)
    image = axes.imshow(matrix[np.ix_(rows, columns)], aspect="auto", vmin=0)
    axes.tick_params(axis="x", labelrotation=90)
    figure.colorbar(image, label="kernel value")
    return figure


def _has_gap(target: Any) -> bool:
    return target is None or (isinstance(target, list) and None in target)


def _arrange(dataset: Dataset, axis: Any, divide: Any) -> Any:
    """The items to show, by class and evenly thinned, with the axis labelled to match."""
    targets, step = plain_targets(dataset), -(-len(dataset) // _MAX_PIXELS)
    keys = [(_has_gap(t), str(t) if _has_gap(t) else t) for t in targets or ()]
    order = sorted(range(len(dataset)), key=keys.__getitem__ if keys else None)[::step]
    names = [str((targets or dataset.names or range(len(dataset)))[i]) for i in order]
    bounds = np.flatnonzero([True, *(np.array(names[1:]) != np.array(names[:-1])), True])
    title = "hypergraphs by class" if targets else "hypergraphs"
    axis.set_label_text(f"{title} (one in {step})" if step > 1 else title)
    if len(bounds) - 1 <= _MAX_TICKS:
        labels = [short(names[start]) for start in bounds[:-1]]
        axis.set_ticks((bounds[:-1] + bounds[1:] - 1) / 2, labels, parse_math=False)
        for bound in bounds[1:-1]:
            divide(bound - 0.5, color="white", linewidth=0.5)
    return order
