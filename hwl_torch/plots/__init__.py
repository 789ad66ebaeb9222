"""Pictures, as Matplotlib figures. They need the `plot` extra."""

from hwl_torch.plots.figures import save
from hwl_torch.plots.heatmap import kernel_matrix
from hwl_torch.plots.predictions import predictions
from hwl_torch.plots.shares import shares
from hwl_torch.plots.timings import timings

__all__ = ["kernel_matrix", "predictions", "save", "shares", "timings"]
