from numpy import ndarray as A

from hwl_torch.engine.native.comparing._rows import Rows

def keep_best(
    rows: Rows,
    narrow_factors: A,
    factors: A,
    own_offset: int,
    values: A,
    columns: A,
    start: int,
    stop: int,
) -> None: ...
