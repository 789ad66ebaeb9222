"""The paper's four runtime sweeps."""

from functools import partial
from pathlib import Path

from benchmarks.measure import Row, race
from hwl_torch import HWLKernel, baselines
from hwl_torch.generators import random_hypergraphs
from hwl_torch.support.extras import require

KERNELS = {
    "subtree": HWLKernel("subtree", device="cpu"),
    "hyperedge": HWLKernel("hyperedge", device="cpu"),
    "graph_wl": baselines.GraphWLKernel(device="cpu"),
    "graphlet": baselines.GraphletKernel(device="cpu"),
    "rooted": baselines.RootedKernel(device="cpu"),
    "directed_line": baselines.DirectedLineKernel(device="cpu"),
}
# For each value, how it departs from 500 hypergraphs of 50 vertices and 250 hyperedges.
SWEEPS = {
    "vertices": {n: {"num_vertices": n, "num_edges": 5 * n} for n in (10, 50, 100, 150, 200)},
    "hyperedges": {n: {"num_edges": n} for n in (50, 100, 150, 200)},
    "hypergraphs": {n: {"size": n} for n in (50, 100, 200, 500, 1000, 2000)},
    "hyperedge size": {n: {"edge_size": n} for n in (2, 3, 4, 5)},
}


def sweeps(rounds: int) -> list[Row]:
    """The paper's runtime sweeps: milliseconds for the Gram matrix"""
    rows = []
    for sweep, points in SWEEPS.items():
        for value, arguments in points.items():
            batch = random_hypergraphs(**arguments)
            times = race({name: partial(kernel, batch) for name, kernel in KERNELS.items()}, rounds)
            row = {"sweep": sweep, "value": value} | {k: 1000 * t for k, t in times.items()}
            rows.append(
                row | {"directed_line / subtree": times["directed_line"] / times["subtree"]}
            )
    return rows


def plot(rows: list[Row], path: Path) -> None:
    figure = require("matplotlib.figure", "bench", "The plot").Figure(
        (11, 3.6), layout="constrained"
    )
    panels = figure.subplots(1, len(SWEEPS), sharey=True)
    for axes, sweep in zip(panels, SWEEPS, strict=True):
        points = [row for row in rows if row["sweep"] == sweep]
        values = [row["value"] for row in points]
        for name, marker in zip(KERNELS, "osv^Dx", strict=True):
            style = (
                {"linewidth": 2.2}
                if name in ("subtree", "hyperedge")
                else {"linestyle": "--", "linewidth": 1}
            )
            axes.plot(
                values,
                [row[name] for row in points],
                marker=marker,
                markersize=4,
                label=name,
                **style,
            )
        axes.set(xlabel=sweep, yscale="log", xscale="log" if sweep == "hypergraphs" else "linear")
        axes.set_xticks(values, map(str, values))
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("Gram matrix on the CPU (ms)")
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False
    )
    figure.savefig(path, dpi=110)
