from numpy import ndarray as A

def fill_overlaps(
    ptr: A,
    index: A,
    other_ptr: A,
    other_index: A,
    degrees: A,
    bounds: A,
    hub_size: int,
    counts: A,
    shares: A,
    start: int,
    stop: int,
) -> None: ...
