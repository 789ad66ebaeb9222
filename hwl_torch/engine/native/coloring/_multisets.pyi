from numpy import ndarray as A

class Multisets:
    def __init__(self, ptr: A, index: A, role: A, color: A) -> None: ...

class Comparer:
    def __init__(self) -> None: ...
