from numpy import ndarray as A

class Holders:
    def __init__(self, ptr: A, row: A, times: A, own: A, shared: A) -> None: ...

class Entries:
    hashes: A
    def __init__(self, bounds: A, column: A, count: A) -> None: ...

class Rows:
    dense_entries: Entries
    rare_entries: Entries
    dense_in_x: A
    rare_in_x: A
    num_entries: int
    products: int
    def __init__(
        self,
        x: Holders,
        y: Holders,
        level_ptr: A,
        weights: A,
        scales: A,
        minimum: bool,
        normalize: bool,
        tanimoto: bool,
        is_narrow: bool,
        most_dense: int,
    ) -> None: ...
    def make_vectors(self) -> None: ...
