from numpy import ndarray as A

from hwl_torch.engine.native.tools._arrays import Neighbors

class Reach:
    def __init__(self, neighbors: Neighbors, plain: A) -> None: ...

def follow_marks(
    edges: Reach,
    vertices: Reach,
    home: Reach,
    role_keys: A,
    first: int,
    sums: A,
    start: int,
    stop: int,
) -> int: ...
