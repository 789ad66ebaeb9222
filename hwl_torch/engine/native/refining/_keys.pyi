from numpy import ndarray as A

from hwl_torch.engine.native.tools._arrays import Neighbors

class Keys:
    def __init__(self, values: A) -> None: ...
    def fill(self, start: int, stop: int) -> None: ...

def cut_blocks(edge_ptr: A, vertex_ptr: A, members: Neighbors, least: int) -> tuple[A, int]: ...

class StartKeys(Keys):
    def __init__(
        self,
        values: A,
        content: A,
        neighbors: Neighbors | None,
        label: A | None,
        label_keys: A,
        salt: int,
    ) -> None: ...

class NextKeys(Keys):
    def __init__(
        self,
        values: A,
        neighbors: Neighbors | None,
        own: Keys | None,
        seen: Keys | None,
        roles: Keys | None,
    ) -> None: ...

def sweep(steps: tuple[Keys, ...], sides: bytes, cuts: A, start: int, stop: int) -> None: ...
