"""Time against size, for each device and back end."""

from collections import defaultdict
from typing import Any

from hwl_torch.plots.figures import new_figure


def timings(result: dict[str, Any]) -> Any:
    """Draw time against size for each device. Lines cross where a device begins to pay.

    Parameters
    ----------
    result : dict
        What `evaluation.compare_devices` returned.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save`.

    Examples
    --------
    >>> from hwl_torch.evaluation import compare_devices
    >>> figure = timings(compare_devices(size=16, devices=["cpu"], repeats=1))
    """
    lines = defaultdict(list)
    for row in result["sweep"]:
        point = row["hypergraphs"], 1000 * row["seconds"]["total"]
        lines[f"{row['device']}, {row['backend']}"].append(point)
    if not lines:
        raise ValueError("no device was timed, so there is nothing to plot")
    figure = new_figure(7, 4.5)
    axes = figure.subplots()
    for name, points in lines.items():
        axes.loglog(*zip(*points, strict=True), marker="o", label=name)
    axes.set(xlabel="hypergraphs", ylabel="Gram matrix, with transfers (ms)")
    axes.set_xticks(sorted({row["hypergraphs"] for row in result["sweep"]}))
    axes.yaxis.get_major_locator().set_params(subs=(1, 2, 5))
    axes.minorticks_off()
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    return figure
