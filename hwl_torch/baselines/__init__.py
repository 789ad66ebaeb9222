"""The kernels that the paper compares with, each with the interface of `HWLKernel`."""

from hwl_torch.baselines.directed_line import DirectedLineKernel
from hwl_torch.baselines.graph_wl import GraphWLKernel
from hwl_torch.baselines.graphlet import GraphletKernel
from hwl_torch.baselines.names import load_kernel as load_kernel
from hwl_torch.baselines.rooted import RootedKernel

__all__ = ["DirectedLineKernel", "GraphWLKernel", "GraphletKernel", "RootedKernel"]
