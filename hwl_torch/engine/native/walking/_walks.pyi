from numpy import ndarray as A

AT_ONCE: int

class Reach:
    def __init__(self, ptr: A, index: A, largest: int) -> None: ...

def walk(
    own: Reach,
    other: Reach,
    is_graph: bool,
    first: int,
    stride: int,
    at_once: int,
    out: A,
    start: int,
    stop: int,
) -> int: ...
