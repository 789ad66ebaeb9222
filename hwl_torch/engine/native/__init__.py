"""The engine's steps as fused loops on the CPU. It fails to import if they were not compiled.

Python owns the flow and the memory; the loops in `loops.pyx` take typed arrays and release the GIL.
They trust their indices, which were checked where they entered the library. No torch operation runs
here, since its threads spin while they wait.
"""

# By its full name, or Python would blame a missing extension on a circular import.
import hwl_torch.engine.native.loops  # noqa: F401
from hwl_torch.engine.native.steps import NativeBackend

__all__ = ["NativeBackend"]
