"""Draw the manual's pictures into docs/images. It needs the `plot` extra.

Every color and number in them comes from the library. The runtime sweeps are drawn by
`python -m benchmarks --only sweeps`.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.spatial import ConvexHull

from hwl_torch import HWLKernel, is_isomorphic, plots, wl_sequence
from hwl_torch.plots.figures import new_figure

VERTEX_COLORS = ["#4477aa", "#ee6677", "#228833", "#aa3377", "#ccbb44", "#66ccee", "#555555"]
EDGE_COLORS = ["#bbbbbb", "#ee9922", "#44bbaa", "#9988dd"]
CIRCLE = np.exp(2j * np.pi * np.arange(60) / 60)


def draw(axes, places, edges, vertex_colors, edge_colors, texts, edge_texts=None):
    """Each hyperedge is an outline around its vertices."""
    for i, (edge, color) in enumerate(zip(edges, edge_colors, strict=True)):
        centers = np.array([complex(*places[v]) for v in edge])
        around = (centers[:, None] + (0.33 + 0.07 * (i % 2)) * CIRCLE).ravel()
        outline = around[ConvexHull(np.c_[around.real, around.imag]).vertices]
        shade = EDGE_COLORS[color]
        axes.fill(outline.real, outline.imag, facecolor=shade + "55", edgecolor=shade, linewidth=2)
        if edge_texts:
            middle = centers.mean()
            axes.text(middle.real, middle.imag, edge_texts[i], ha="center", va="center", size=13)
    for (x, y), color, text in zip(places.values(), vertex_colors, texts, strict=True):
        axes.scatter(x, y, 400, VERTEX_COLORS[color], edgecolors="white", zorder=3)
        axes.text(x, y, text, ha="center", va="center_baseline", color="white", weight="bold")
    axes.set_aspect("equal")
    axes.set_axis_off()


def in_turn(colors):
    """Numbered as they first appear."""
    seen = {}
    return [seen.setdefault(color, len(seen)) for color in colors.tolist()]


def refinement():
    places = dict(enumerate([(0, 0.65), (0, -0.65), (1.2, 0), (2.6, 0), (4, 0)]))
    places |= {5: (5.4, 0)}
    edges = [[0, 1, 2], [2, 3], [3, 4], [4, 5]]
    before, after = wl_sequence([edges], n_iter=1)
    panels = {
        "Level 0: vertices by degree, hyperedges by size": (before, before),
        "First half step: a hyperedge adds its vertices' colors, which sets {2, 1} apart": (
            before,
            after,
        ),
        "Second half step: a vertex adds its hyperedges' new colors. This is level 1": (
            after,
            after,
        ),
    }
    figure = new_figure(7.6, 6.6)
    for axes, (title, (vertex, edge)) in zip(figure.subplots(3), panels.items(), strict=True):
        of_vertices, of_edges = in_turn(vertex.vertex_colors), in_turn(edge.edge_colors)
        numbers, letters = [c + 1 for c in of_vertices], ["ABCD"[c] for c in of_edges]
        draw(axes, places, edges, of_vertices, of_edges, numbers, letters)
        axes.set_title(title, size=11)
    return figure


def overview():
    shapes = [
        ("abc cd def", [(0, 1.3), (0, 0), (1.1, 0.65), (2.3, 0.65), (3.4, 1.3), (3.4, 0)]),
        ("xuz wyv zw", [(0, 0), (1.2, 0), (0.6, 1.2), (2.2, 1.2), (3.4, 1.2), (2.8, 0)]),
        ("pqr rs st tu", [(0, 1.3), (0, 0), (1.1, 0.65), (2.2, 0), (3.4, 0), (3.4, 1.3)]),
    ]
    lists = [[list(edge) for edge in text.split()] for text, _ in shapes]
    values, (level,) = HWLKernel(n_iter=1)(lists)[0], wl_sequence(lists, n_iter=1)[1:]
    vertex_colors, edge_colors = (
        iter(in_turn(level.vertex_colors)),
        iter(in_turn(level.edge_colors)),
    )
    figure = new_figure(10, 2.3)
    for i, axes in enumerate(figure.subplots(1, 3)):
        h = level.batch[i]
        colors = [next(vertex_colors) for _ in h.vertices], [next(edge_colors) for _ in h.edges]
        places = dict(zip(h.vertices, shapes[i][1], strict=True))
        draw(axes, places, h.edges, *colors, h.vertices)
        verdict = "A copy" if is_isomorphic(lists[0], lists[i]) else "Alike in part"
        axes.set_title(
            f"{verdict}: similarity {values[i]:.2f}" if i else "A hypergraph, in WL colors"
        )
    return figure


def main(folder):
    for picture in (overview, refinement):
        plots.save(picture(), Path(folder, f"{picture.__name__}.png"))


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parent / "images")
