from numpy import ndarray as A

PADDING: int

class Tally:
    def __init__(self, color: A, num_colors: int, ptr: A) -> None: ...
    def size_columns(self, ends: A) -> int: ...
    def fill_columns(self, holder: A, times: A) -> None: ...

def tally_rows(color: A, num_colors: int, ptr: A, found: A, times: A, bounds: A) -> None: ...
def fill_rows(
    found: A,
    times: A,
    bounds: A,
    shifts: A,
    row_ptr: A,
    columns: A,
    counts: A,
    start: int,
    stop: int,
) -> None: ...
def add_own_products(
    holder: A, times: A, bounds: A, square: bool, sums: A, start: int, stop: int
) -> None: ...
