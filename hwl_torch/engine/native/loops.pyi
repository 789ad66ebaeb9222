from numpy import ndarray as A

def checks_bounds() -> bool: ...
def take(values: A, index: A, out: A, start: int, stop: int) -> None: ...
def copy_rows(values: A, source: A, ptr: A, out: A, start: int, stop: int) -> None: ...
def count_values(values: A, counts: A, start: int, stop: int) -> None: ...
def place_values(values: A, cursor: A, order: A, start: int, stop: int) -> None: ...
def transpose_rows(
    ptr: A, index: A, data: A, cursor: A, new_index: A, new_data: A, start: int, stop: int
) -> None: ...

class Neighbors:
    def __init__(self, ptr: A, index: A, role: A | None) -> None: ...

class Keys:
    def __init__(self, values: A) -> None: ...
    def fill(self, start: int, stop: int) -> None: ...

class StartKeys(Keys):
    def __init__(
        self,
        values: A,
        content: A,
        neighbors: Neighbors | None,
        label: A | None,
        label_keys: A,
        salt: int,
    ) -> None: ...

class NextKeys(Keys):
    def __init__(
        self,
        values: A,
        neighbors: Neighbors,
        own: Keys | None,
        seen: Keys | None,
        roles: Keys | None,
    ) -> None: ...

def cut_blocks(edge_ptr: A, vertex_ptr: A, members: Neighbors, least: int) -> tuple[A, int]: ...
def sweep(steps: tuple[Keys, ...], sides: bytes, cuts: A, start: int, stop: int) -> None: ...
def count_parts(keys: A, bits: int, counts: A) -> None: ...
def deal_parts(keys: A, bits: int, cursor: A, dealt: A) -> None: ...
def collect_parts(
    keys: A, bits: int, cursor: A, local: A, shift: A, offset: int, color: A
) -> None: ...
def name_firsts(places: A, ptr: A, items: A, shift: A, first: A, start: int, stop: int) -> None: ...

class Grouper:
    def __init__(self, room: int, ordered: bool) -> None: ...
    def group(self, keys: A, color: A) -> A | None: ...
    def group_leaders(self, keys: A, color: A, finer: A, finer_first: A) -> A: ...
    def group_followers(self, keys: A, color: A, coarser: A, coarser_first: A) -> A: ...
    def group_parts(self, dealt: A, ptr: A, local: A, sizes: A, start: int, stop: int) -> None: ...

class Colors:
    def __init__(self, color: A) -> None: ...
    def define(
        self, first: A, own: A | Colors, neighbors: Neighbors | None, seen: Colors | None
    ) -> None: ...
    def collide(self, start: int, stop: int) -> bool: ...

def mark_strays(
    color: A,
    first: A,
    row: A,
    own: A,
    ptr: A,
    index: A,
    role: A,
    seen: A,
    items: A,
    is_stray: A,
    start: int,
    stop: int,
) -> None: ...
def find_colors(
    keys: A,
    row: A,
    own: A,
    ptr: A,
    index: A,
    role: A,
    seen_names: A,
    label_names: A,
    known_keys: A,
    known_row: A,
    known_own: A,
    known_ptr: A,
    known_index: A,
    known_role: A,
    found: A,
    start: int,
    stop: int,
) -> None: ...

class ColoredRows:
    parts: tuple[A, A, A | None]
    def __init__(self, source: Neighbors, rows: A | None, seen: A) -> None: ...
    def fill(self, start: int, stop: int) -> None: ...

class Tally:
    size: int
    def __init__(self, color: A, num_colors: int, ptr: A) -> None: ...
    def count(self) -> None: ...
    def list_holders(
        self, column: int, offset: int, column_ptr: A, holder: A, times: A
    ) -> None: ...

def add_own_products(
    holder: A, times: A, bounds: A, square: bool, sums: A, start: int, stop: int
) -> None: ...
def list_by_row(
    ptr: A, holder: A, times: A, column: A, values: A, cursor: A, start: int, stop: int
) -> None: ...

class Holders:
    def __init__(self, ptr: A, row: A, times: A, own: A, shared: A) -> None: ...

class Rows:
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
        is_narrow: bool,
        most_dense: int,
    ) -> None: ...
    def prepare(self, part: int) -> None: ...
    def likeness(self) -> A: ...

class Writer:
    def __init__(self, rows: Rows, order: A, norms: A, which: A, out: A) -> None: ...
    def write(self, start: int, stop: int) -> None: ...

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

class Partition:
    num_colors: int
    num_pending: int
    is_balanced: bool
    def __init__(
        self, color: A, element: A, bounds: A, pending: A, ptr: A, index: A, role: A, cut: int
    ) -> None: ...
    def split(self, other: Partition) -> None: ...

class Reach:
    def __init__(self, neighbors: Neighbors, plain: A) -> None: ...

def follow_marks(
    edges: Reach,
    vertices: Reach,
    home: Reach,
    role_keys: A,
    first: int,
    sums: A,
    start: int,
    stop: int,
) -> int: ...
def sum_overlaps(
    ptr: A, index: A, other_ptr: A, other_index: A, hub_size: int, sums: A, start: int, stop: int
) -> None: ...
def flatten_lists(items: list[object]) -> tuple[A, A, A] | None: ...
def number_ids(ids: A, ptr: A, vertex_ptr: A, names: A, start: int, stop: int) -> None: ...
