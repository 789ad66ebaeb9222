"""Two hypergraphs, shaded by what each part adds to their kernel value."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from hwl_torch.data.batch import as_single
from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.types import HypergraphLike
from hwl_torch.kernel.explanation import Explanation
from hwl_torch.plots.figures import new_figure, short
from hwl_torch.support.extras import require

_MAX_DRAWN, _MAX_NAMED, _MAX_STRESSED, _MAX_TITLE = 2000, 60, 300, 50


def shares(
    why: Explanation, a: HypergraphLike, b: HypergraphLike, titles: Sequence[str] = ("a", "b")
) -> Any:
    """Draw two hypergraphs, shaded by what each vertex adds to their kernel value.

    A vertex is a circle. A hyperedge is a square joined to its members, or a line if it has two.

    Parameters
    ----------
    why : Explanation
        What `HWLKernel.explain` returned for the two.
    a : hypergraph
        The first hypergraph.
    b : hypergraph
        The second hypergraph.
    titles : sequence of two str, default=("a", "b")
        The title above each.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, for `save`.

    Examples
    --------
    >>> from hwl_torch import HWLKernel
    >>> a, b = [[0, 1, 2]], [[0, 1], [1, 2]]
    >>> figure = shares(HWLKernel().explain(a, b), a, b)
    """
    figure = new_figure(12, 6)
    panels = figure.subplots(1, 2)
    top = max(*why.a.values(), *why.b.values(), 0, 0) or 1
    for axes, side, values, title in zip(panels, (a, b), (why.a, why.b), titles, strict=True):
        shaded = _draw(axes, as_single(side, title)[0], values, why.base == "subtree", top)
        axes.set_title(short(title, _MAX_TITLE), parse_math=False)
    kind = "vertex" if why.base == "subtree" else "hyperedge"
    figure.colorbar(shaded, ax=panels, shrink=0.7, label=f"each {kind}'s share")
    figure.suptitle(f"similarity {why.value:.4g}")
    return figure


def _draw(
    axes: Any, h: Hypergraph, values: dict[Hashable, float], by_vertex: bool, top: float
) -> Any:
    networkx = require("networkx", "plot", "A picture of a hypergraph")
    n, number = h.num_vertices, {vertex: i for i, vertex in enumerate(h.vertices)}
    if n + h.num_edges > _MAX_DRAWN:
        raise ValueError(
            f"a picture shows at most {_MAX_DRAWN:,} vertices and hyperedges of each side"
        )
    edges = [[number[v] for v in edge] for edge in h.edges]
    # A repeated pair needs its square to be seen, and a shaded one to be shaded.
    lines = {tuple(e): i for i, e in enumerate(edges) if by_vertex and len(set(e)) == 2 == len(e)}
    squares = sorted(set(range(len(edges))) - set(lines.values()))
    graph = networkx.empty_graph([*range(n), *(n + e for e in squares)])
    graph.add_edges_from([*lines, *((v, n + e) for e in squares for v in edges[e])])
    is_easy = 0 < len(graph) <= _MAX_STRESSED and networkx.is_connected(graph)
    layout = (
        networkx.kamada_kawai_layout(graph) if is_easy else networkx.spring_layout(graph, seed=0)
    )
    networkx.draw_networkx_edges(graph, layout, ax=axes, edge_color="0.7", width=0.9)

    size = float(np.clip(9000 / max(len(graph), 1), 15, 420))
    shading = {"c": list(values.values()), "cmap": "YlOrRd", "vmin": 0, "vmax": top}
    drawn = []
    for nodes, marker, is_shaded in (
        (range(n), "o", by_vertex),
        ([n + e for e in squares], "s", not by_vertex),
    ):
        x, y = np.reshape([layout[node] for node in nodes], (-1, 2)).T
        area = size if is_shaded or marker == "o" else size / 5
        style = shading if is_shaded else {"color": "white" if marker == "o" else "0.55"}
        drawn.append(
            axes.scatter(
                x, y, area, marker=marker, edgecolors="0.25", linewidths=0.7, zorder=2, **style
            )
        )
    for i, vertex in enumerate(h.vertices if n <= _MAX_NAMED else ()):
        label = h.vertex_labels and h.vertex_labels[i]
        text = short(vertex) + ("" if label is None else f" ({short(label)})")
        offset = {"xytext": (0, size**0.5 / 2 + 2), "textcoords": "offset points"}
        axes.annotate(text, layout[i], ha="center", fontsize=8, parse_math=False, **offset)
    axes.margins(0.1)
    axes.set_axis_off()
    return drawn[0 if by_vertex else 1]
