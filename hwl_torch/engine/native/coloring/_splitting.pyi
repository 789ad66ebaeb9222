from numpy import ndarray as A

class Partition:
    num_colors: int
    num_pending: int
    is_balanced: bool
    def __init__(
        self, color: A, element: A, bounds: A, pending: A, ptr: A, index: A, role: A, cut: int
    ) -> None: ...
    def split(self, other: Partition) -> None: ...
