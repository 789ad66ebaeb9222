from numpy import ndarray as A

from hwl_torch.engine.native.tools._arrays import Neighbors

class Colors:
    def __init__(self, color: A) -> None: ...
    def define(
        self, first: A, own: A | Colors, neighbors: Neighbors | None, seen: Colors | None
    ) -> None: ...
    def collide(self, start: int, stop: int) -> bool: ...
