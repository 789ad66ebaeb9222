from hwl_torch.engine.native.comparing._rows import Rows

class Sums:
    def __init__(self, rows: Rows) -> None: ...
