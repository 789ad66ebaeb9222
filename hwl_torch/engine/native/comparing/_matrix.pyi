from numpy import ndarray as A

from hwl_torch.engine.native.comparing._rows import Rows

class Writer:
    def __init__(self, rows: Rows, order: A, norms: A, which: A, out: A, first: int) -> None: ...
    def write(self, start: int, stop: int) -> None: ...
