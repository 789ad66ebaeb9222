from numpy import ndarray as A

from hwl_torch.engine.native.coloring._multisets import Multisets
from hwl_torch.engine.native.tools._arrays import Neighbors

class Colors:
    def __init__(self, color: A) -> None: ...
    def define(
        self, first: A, own: A | Colors, neighbors: Neighbors | None, multisets: Multisets | None
    ) -> None: ...
    def collide(self, start: int, stop: int) -> bool: ...
