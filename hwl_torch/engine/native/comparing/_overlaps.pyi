from numpy import ndarray as A

def sum_overlaps(
    ptr: A, index: A, other_ptr: A, other_index: A, hub_size: int, sums: A, start: int, stop: int
) -> None: ...
