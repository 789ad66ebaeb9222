"""Scoring a model on a dataset, and timing a kernel on this machine's devices."""

from typing import TYPE_CHECKING

from hwl_torch.support.lazy import lazy_names

if TYPE_CHECKING:
    from hwl_torch.evaluation.protocols import PAPER_SEED as PAPER_SEED
    from hwl_torch.evaluation.protocols import evaluate
    from hwl_torch.evaluation.timing import compare_devices

__all__ = ["compare_devices", "evaluate"]
__getattr__ = lazy_names(
    __name__, {"PAPER_SEED": "protocols", "evaluate": "protocols", "compare_devices": "timing"}
)


def __dir__() -> list[str]:
    return __all__
