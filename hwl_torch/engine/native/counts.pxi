def count_holders(const int32_t[::1] color, const int64_t[::1] ptr, int32_t[:, ::1] state):
    """From 0, state[c] becomes (the last hypergraph with color c, plus 1; how many have it)."""
    cdef Py_ssize_t row, i
    cdef int32_t c
    with nogil:
        for row in range(ptr.shape[0] - 1):
            for i in range(ptr[row], ptr[row + 1]):
                PREFETCH(&state[color[min(i + 32, color.shape[0] - 1)], 0])
                c = color[i]
                state[c, 1] += state[c, 0] != row + 1
                state[c, 0] = row + 1


def list_holders(const int32_t[::1] color, const int64_t[::1] ptr, int32_t[:, ::1] state,
                 int64_t offset, int64_t[::1] ends, int32_t[::1] holder, int32_t[::1] times):
    """After `count_holders`, list each color's hypergraphs and counts. `times` starts at 0."""
    cdef Py_ssize_t row, i, at = 0
    cdef int32_t c
    with nogil:
        for i in range(state.shape[0]):
            state[i, 0], state[i, 1], at = -1, at - 1, at + state[i, 1]
            ends[i] = offset + at
        for row in range(ptr.shape[0] - 1):
            for i in range(ptr[row], ptr[row + 1]):
                PREFETCH(&state[color[min(i + 32, color.shape[0] - 1)], 0])
                c = color[i]
                at = state[c, 1] + (state[c, 0] != row)
                state[c, 0], state[c, 1] = row, at
                holder[at] = row
                times[at] += 1


def add_own_products(const int32_t[::1] holder, const int32_t[::1] times, bint square,
                     int64_t[::1] sums):
    """Add each count, or its square, to its hypergraph's sum."""
    cdef Py_ssize_t p
    with nogil:
        for p in range(holder.shape[0]):
            sums[holder[p]] += <int64_t>times[p] * (times[p] if square else 1)


def list_by_row(const int64_t[::1] ptr, const int32_t[::1] holder, const int32_t[::1] times,
                const int64_t[::1] columns, Py_ssize_t num_rows):
    """The chosen columns by row: (ptr, (n, 2) positions among `columns` and counts)."""
    bounds = np.zeros(num_rows + 2, np.int64)
    cdef int64_t[::1] cursor = bounds
    cdef Py_ssize_t i, p, at
    with nogil:
        for i in range(columns.shape[0]):
            for p in range(ptr[columns[i]], ptr[columns[i] + 1]):
                cursor[holder[p] + 2] += 1
        for i in range(num_rows):
            cursor[i + 2] += cursor[i + 1]
    result = np.empty((cursor[num_rows + 1], 2), np.int32)
    cdef int32_t[:, ::1] entries = result
    with nogil:
        for i in range(columns.shape[0]):
            for p in range(ptr[columns[i]], ptr[columns[i] + 1]):
                at = cursor[holder[p] + 1]
                cursor[holder[p] + 1] = at + 1
                entries[at, 0], entries[at, 1] = i, times[p]
    return bounds[:num_rows + 1], result
