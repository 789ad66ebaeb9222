def take(const value_t[::1] values, const index_t[::1] index, value_t[::1] out,
         Py_ssize_t start, Py_ssize_t stop):
    """out = values[index]"""
    cdef Py_ssize_t i
    with nogil:
        if values.shape[0] > 2**18:
            for i in range(start, stop - 2 * AHEAD):
                PREFETCH_FAR(&values[index[i + 2 * AHEAD]])
                out[i] = values[index[i]]
            start = max(start, stop - 2 * AHEAD)
        for i in range(start, stop):
            out[i] = values[index[i]]


def copy_rows(const index_t[::1] values, const int64_t[::1] source, const int64_t[::1] ptr,
              index_t[::1] out, Py_ssize_t start, Py_ssize_t stop):
    """Row r of `out`, which is cut at `ptr`, comes from `values` at source[r]."""
    cdef Py_ssize_t row, p, shift
    with nogil:
        for row in range(start, stop):
            shift = source[row] - ptr[row]
            for p in range(ptr[row], ptr[row + 1]):
                out[p] = values[p + shift]


def count_values(const index_t[::1] values, int64_t[::1] counts, Py_ssize_t start, Py_ssize_t stop):
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            counts[values[i]] += 1


def place_values(const index_t[::1] values, int64_t[::1] cursor, int64_t[::1] order,
                 Py_ssize_t start, Py_ssize_t stop):
    """The second half of a counting sort. `cursor` has where each value's next position goes."""
    cdef Py_ssize_t i
    with nogil:
        for i in range(start, stop):
            order[cursor[values[i]]] = i
            cursor[values[i]] += 1


def transpose_rows(const int64_t[::1] ptr, const int64_t[::1] index, const int64_t[::1] data,
                   int64_t[::1] cursor, int64_t[::1] new_index, int64_t[::1] new_data,
                   Py_ssize_t start, Py_ssize_t stop):
    """Append each row to the columns that it holds. `cursor` has where each column goes on."""
    cdef Py_ssize_t row, p, at
    with nogil:
        for row in range(start, stop):
            for p in range(ptr[row], ptr[row + 1]):
                at = cursor[index[p]]
                cursor[index[p]] = at + 1
                new_index[at] = row
                if data.shape[0]:
                    new_data[at] = data[p]
