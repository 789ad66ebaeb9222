from numpy import ndarray as A

def checks_bounds() -> bool: ...
def take(values: A, index: A, out: A, start: int, stop: int) -> None: ...
def copy_rows(values: A, source: A, ptr: A, out: A, start: int, stop: int) -> None: ...
def count_values(values: A, counts: A, start: int, stop: int) -> None: ...
def place_values(values: A, cursor: A, order: A, start: int, stop: int) -> None: ...
def transpose_rows(
    ptr: A, index: A, data: A, cursor: A, new_index: A, new_data: A, start: int, stop: int
) -> None: ...
def start_keys(
    label: A, ptr: A, label_keys: A, salt: int, keys: A, content: A, start: int, stop: int
) -> None: ...
def next_keys(
    own: A, ptr: A, index: A, role: A, seen: A, role_keys: A, keys: A, start: int, stop: int
) -> None: ...
def count_parts(keys: A, bits: int, counts: A) -> None: ...
def deal_parts(keys: A, bits: int, cursor: A, dealt: A) -> None: ...
def collect_parts(
    keys: A, bits: int, cursor: A, local: A, shift: A, offset: int, color: A, first: A
) -> None: ...

class Grouper:
    def __init__(self, size: int) -> None: ...
    def group(self, keys: A, ordered: bool, color: A) -> A: ...
    def group_parts(
        self, dealt: A, ptr: A, ordered: bool, local: A, sizes: A, start: int, stop: int
    ) -> None: ...

def mark_strays(
    color: A,
    first: A,
    row: A,
    own: A,
    ptr: A,
    index: A,
    role: A,
    seen: A,
    later_color: A,
    later_first: A,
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
def count_holders(color: A, ptr: A, state: A) -> None: ...
def list_holders(color: A, ptr: A, state: A, offset: int, ends: A, holder: A, times: A) -> None: ...
def add_own_products(holder: A, times: A, square: bool, sums: A) -> None: ...
def list_by_row(ptr: A, holder: A, times: A, columns: A, num_rows: int) -> tuple[A, A]: ...

class Rows:
    def __init__(
        self,
        x_ptr: A,
        x_entries: A,
        columns: A,
        holder: A,
        times: A,
        weights: A,
        scales: A,
        x_self: A,
        y_self: A,
        minimum: bool,
        normalize: bool,
        same: bool,
    ) -> None: ...
    def spread(self, common: A) -> None: ...

def write_rows(
    rows: Rows, like: A, norms: A, which: A, order: A, out: A, start: int, stop: int
) -> None: ...
def keep_best(
    rows: Rows,
    like: A,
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
        self, color: A, element: A, bounds: A, ptr: A, index: A, role: A, cut: int
    ) -> None: ...
    def split(self, other: Partition) -> None: ...

def sum_overlaps(
    ptr: A, index: A, other_ptr: A, other_index: A, hub_size: int, sums: A, start: int, stop: int
) -> None: ...
def flatten_lists(items: list[object]) -> tuple[A, A, A] | None: ...
def number_ids(ids: A, ptr: A, vertex_ptr: A, names: A, start: int, stop: int) -> None: ...
