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
def keep_above(
    rows: Rows,
    narrow_factors: A,
    factors: A,
    threshold: float,
    found_rows: A,
    columns: A,
    values: A,
    start: int,
    stop: int,
) -> int: ...
