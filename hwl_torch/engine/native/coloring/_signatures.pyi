from numpy import ndarray as A

from hwl_torch.engine.native.coloring._multisets import Multisets

def mark_strays(
    color: A,
    first: A,
    row: A,
    own: A,
    multisets: Multisets | None,
    items: A,
    is_stray: A,
    start: int,
    stop: int,
) -> None: ...
def find_colors(
    keys: A,
    row: A,
    own: A,
    multisets: Multisets | None,
    known_keys: A,
    known_row: A,
    known_own: A,
    known_multisets: Multisets | None,
    found: A,
    start: int,
    stop: int,
) -> None: ...
