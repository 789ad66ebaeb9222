"""Giving a warning at the user's own line, however deep in the library it arises."""

import sys
import warnings
from typing import Any

from hwl_torch.exceptions import HWLWarning

# Besides ours, the packages whose wrappers stand between a user's call and our code.
_INNER_PACKAGES = {"hwl_torch", "contextlib", "functools", "sklearn", "torch"}


def warn(warning: HWLWarning) -> None:
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and _package_of(frame) in _INNER_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def _package_of(frame: Any) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]
