"""The engine's steps as torch operations, on any device.

On a GPU each operation is a launch, and each value that the host reads drains the queue. So shapes
are fixed where they can be, levels are handled together, and flags are gathered and read once.
"""

from hwl_torch.engine.tensor.tensor_backend import ScatterBackend, TensorBackend

__all__ = ["ScatterBackend", "TensorBackend"]
