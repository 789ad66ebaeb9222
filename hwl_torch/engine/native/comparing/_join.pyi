from numpy import ndarray as A

class Side:
    def __init__(self, order: A, bounds: A, own: A, sizes: A) -> None: ...
    def load(
        self, ptr: A, column: A, count: A, weight: A, minimum: bool, start: int, stop: int
    ) -> None: ...

class Join:
    def __init__(
        self,
        x: Side,
        y: Side,
        x_least: A,
        y_least: A,
        weight: A,
        level: A,
        weights: A,
        scales: A,
        minimum: bool,
        normalize: bool,
        tanimoto: bool,
        threshold: float,
        factor: float,
    ) -> None: ...
    def list_prefixes(self) -> None: ...
    def count_visits(self, visits: A, start: int, stop: int) -> None: ...
    def find(self, lowest: A, rows: A, columns: A, values: A, start: int, stop: int) -> int: ...
