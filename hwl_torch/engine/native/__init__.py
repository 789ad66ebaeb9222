"""The engine's steps as fused loops on the CPU. It fails to import if they were not compiled.

The folders follow the engine's stages. In each, Python owns the flow and the memory, and the `.pyx`
beside it takes typed arrays and releases the GIL. The loops trust their indices, which were checked
where they entered the library. No torch operation runs here, since its threads spin as they wait.
"""

from hwl_torch.engine.native.native_backend import NativeBackend

__all__ = ["NativeBackend"]
