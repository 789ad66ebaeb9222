"""The picture of `hwl gram --plot`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from hwl_torch._extras import require
from hwl_torch.cli.printing import printable

if TYPE_CHECKING:
    from hwl_torch.io.dataset import Dataset

_MAX_PIXELS, _MAX_TICKS, _MAX_NAME = 2000, 30, 24


def check(path: str) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"{path} must end in .png, .svg or .pdf")
    require("matplotlib", "plot", "--plot")


def draw(matrix: Any, x: "Dataset", y: "Dataset", path: Path, suffix: str) -> None:
    import numpy as np
    from matplotlib.figure import Figure

    if 0 in matrix.shape:
        raise ValueError("there are no hypergraphs to plot")
    figure = Figure(figsize=(8, 7), layout="constrained")
    axes = figure.subplots()
    rows = _arrange(x, axes.yaxis, axes.axhline)
    columns = _arrange(y, axes.xaxis, axes.axvline)
    image = axes.imshow(matrix[np.ix_(rows, columns)], aspect="auto", vmin=0)
    axes.tick_params(axis="x", labelrotation=90)
    figure.colorbar(image, label="kernel value")
    figure.savefig(path, format=suffix[1:].lower(), dpi=120)


def _arrange(dataset: "Dataset", axis: Any, divide: Any) -> Any:
    """The items to show, by class and evenly thinned, with the axis labelled to match."""
    import numpy as np

    targets, step = dataset._plain_targets(), -(-len(dataset) // _MAX_PIXELS)
    order = sorted(range(len(dataset)), key=targets.__getitem__ if targets else None)[::step]
    names = [str((targets or dataset.names or range(len(dataset)))[i]) for i in order]
    bounds = np.flatnonzero([True, *(np.array(names[1:]) != np.array(names[:-1])), True])
    title = "hypergraphs by class" if targets else "hypergraphs"
    axis.set_label_text(title + f" (one in {step})" * (step > 1))
    if len(bounds) - 1 <= _MAX_TICKS:
        labels = [printable(names[start])[:_MAX_NAME] for start in bounds[:-1]]
        axis.set_ticks((bounds[:-1] + bounds[1:] - 1) / 2, labels, parse_math=False)
        for bound in bounds[1:-1]:
            divide(bound - 0.5, color="white", linewidth=0.5)
    return order
