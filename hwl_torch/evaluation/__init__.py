"""Scoring a model on a dataset, and timing a kernel on this machine's devices."""

from hwl_torch.evaluation.protocols import PAPER_SEED as PAPER_SEED
from hwl_torch.evaluation.protocols import evaluate
from hwl_torch.evaluation.timing import compare_devices

__all__ = ["compare_devices", "evaluate"]
