"""Making and saving figures."""

import io
import os
from pathlib import Path
from typing import Any

from hwl_torch.support.atomic import replacing
from hwl_torch.support.extras import require
from hwl_torch.support.text import printable

_MAX_NAME = 24


def new_figure(width: float, height: float) -> Any:
    return require("matplotlib.figure", "plot", "A plot").Figure(
        (width, height), layout="constrained"
    )


def short(name: object, most: int = _MAX_NAME) -> str:
    """Draw it with `parse_math=False`, so that it stays text."""
    text = printable(name)
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def check_path(path: str | os.PathLike[str]) -> str:
    """The format, if a figure could be saved there."""
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"{path} must end in .png, .svg or .pdf")
    require("matplotlib", "plot", "A plot")
    return Path(path).suffix[1:].lower()


def save(figure: Any, path: str | os.PathLike[str]) -> None:
    """Write a figure to a file.

    Parameters
    ----------
    figure : matplotlib.figure.Figure
        The figure.
    path : str or path-like
        A .png, .svg or .pdf. It is replaced only once it is complete.

    Examples
    --------
    >>> import tempfile
    >>> from matplotlib.figure import Figure
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(Figure(), f"{folder}/empty.png")
    """
    # Drawn in memory, since matplotlib's PDF writer hides a failed write behind another error.
    figure.savefig(drawn := io.BytesIO(), format=check_path(path), dpi=120)
    with replacing(path) as scratch:
        scratch.write_bytes(drawn.getbuffer())
