"""Predictions against the truth."""

from typing import Any

import numpy as np

from hwl_torch.plots.figures import new_figure, short

_MAX_TICKS, _MAX_WRITTEN = 40, 15


def predictions(result: dict[str, Any]) -> Any:
    """Draw a confusion matrix, or predicted against true values.

    With several classes to a hypergraph, each class gets a row of its hits and misses.

    Parameters
    ----------
    result : dict
        What ``evaluate(..., predictions=True)`` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save`.

    Examples
    --------
    >>> from hwl_torch import evaluation, generators
    >>> figure = predictions(evaluation.evaluate(generators.rhg(50), predictions=True))
    """
    truth, predicted = np.array(result["truth"]), np.array(result["predictions"])
    figure = new_figure(7.5, 6.5)
    axes = figure.subplots()
    if "rmse" in result:
        truth = truth.astype(float)  # a missing one is not drawn
        axes.scatter(truth, predicted, 14, alpha=0.6)
        axes.axline((np.nanmin(truth),) * 2, slope=1, color="0.5", linewidth=1)
        axes.set(
            xlabel="true", ylabel="predicted", title=f"root mean squared error {result['rmse']:.4g}"
        )
        return figure
    if truth.ndim == 1:
        rows = columns = list(np.unique([*truth, *predicted]))
        counts = np.zeros((len(rows), len(rows)), int)
        np.add.at(counts, (np.searchsorted(rows, truth), np.searchsorted(rows, predicted)), 1)
        axes.set(xlabel="predicted", ylabel="true", title=f"accuracy {result['accuracy']:.1%}")
    else:
        rows, columns = (
            result["classes"],
            ["rightly absent", "wrongly given", "missed", "found"],
        )
        counts = ((2 * truth + predicted)[:, :, None] == np.arange(4)).sum(0)  # -1 is not known
        axes.set(ylabel="class", title=f"exact match {result['exact_match']:.1%}")
    figure.colorbar(axes.imshow(counts, cmap="Blues", vmin=0, aspect="auto"), label="predictions")
    if len(rows) <= _MAX_TICKS:
        axes.set_xticks(
            range(len(columns)), map(short, columns), rotation=45, ha="right", parse_math=False
        )
        axes.set_yticks(range(len(rows)), map(short, rows), parse_math=False)
    for (i, j), count in np.ndenumerate(counts if len(rows) <= _MAX_WRITTEN else []):
        axes.text(
            j,
            i,
            count,
            ha="center",
            va="center",
            color="white" if 2 * count > counts.max() else "black",
        )
    return figure
