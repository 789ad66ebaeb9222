cdef enum:
    ADDED_AT_ONCE = 64


cdef inline Py_ssize_t padded(Py_ssize_t n) noexcept nogil:
    return (n + STRIDE - 1) // STRIDE * STRIDE


@cython.final
cdef class Rows:
    """What the rows of a kernel matrix are made from. A column here is one that x and y share."""

    cdef const int64_t[::1] x_ptr  # (num_x + 1,)
    cdef const int32_t[:, ::1] x_entries  # (column, count)
    cdef int64_t[:, ::1] columns  # (start and stop in `holder`, level, dense row or -1)
    cdef uint8_t[:, ::1] dense  # (num_common_columns, num_y padded)
    cdef int32_t[::1] tallest  # (num_common_columns,)
    cdef const int32_t[::1] holder, times  # y, by column
    cdef const double[:, ::1] weights  # (num_terms, num_levels)
    cdef const double[::1] scales  # (num_terms,)
    cdef const double[::1] x_self, y_self
    cdef bint minimum, normalize, same

    def __init__(self, x_ptr, x_entries, columns, holder, times, weights, scales, x_self, y_self,
                 minimum, normalize, same):
        self.x_ptr, self.x_entries, self.columns = x_ptr, x_entries, columns
        self.holder, self.times, self.weights, self.scales = holder, times, weights, scales
        self.x_self, self.y_self = x_self, y_self
        self.minimum, self.normalize, self.same = minimum, normalize, same

    def spread(self, const int64_t[::1] common):
        """Make vectors of these columns of y, but for any with a count that is too large."""
        cdef Py_ssize_t i, c, p
        self.dense = np.zeros((common.shape[0], padded(self.y_self.shape[0])), np.uint8)
        self.tallest = np.zeros(common.shape[0], np.int32)
        with nogil:
            for i in range(common.shape[0]):
                c = common[i]
                for p in range(self.columns[c, 0], self.columns[c, 1]):
                    self.dense[i, self.holder[p]] = <uint8_t>self.times[p]
                    self.tallest[i] = max(self.tallest[i], self.times[p])
                if self.tallest[i] <= 255:
                    self.columns[c, 3] = i

    cdef inline bint is_plain(self) except -1 nogil:
        return self.scales.shape[0] == 1 and self.scales[0] == 1

    cdef bint are_equal(self, Py_ssize_t a, Py_ssize_t b) except -1 nogil:
        """Whether two rows of x have the same norm and the same shared columns."""
        cdef Py_ssize_t size = self.x_ptr[a + 1] - self.x_ptr[a], p
        if self.x_self[a] != self.x_self[b] or size != self.x_ptr[b + 1] - self.x_ptr[b]:
            return False
        a, b = self.x_ptr[a], self.x_ptr[b]
        for p in range(size):
            if (self.x_entries[a + p, 0] != self.x_entries[b + p, 0]
                    or self.x_entries[a + p, 1] != self.x_entries[b + p, 1]):
                return False
        return True

    cdef inline double scaled(self, double value, Py_ssize_t i, Py_ssize_t j) except? -1 nogil:
        if self.same and i == j:  # the columns that one row holds were left out
            value = self.x_self[i]
        if self.normalize and value > 0:
            return value / sqrt(self.x_self[i] * self.y_self[j])
        return value


cdef int sum_term(Rows rows, Py_ssize_t i, Py_ssize_t term, Py_ssize_t n,
                  real_t[::1] sums) except -1 nogil:
    """The first n of row i of one integer term. `sums` is padded."""
    cdef const uint8_t* waiting[ADDED_AT_ONCE]
    cdef uint16_t counts[ADDED_AT_ONCE]
    cdef uint16_t weights[ADDED_AT_ONCE]
    cdef uint16_t* limits = &counts[0] if rows.minimum else NULL
    cdef real_t weight
    cdef double most, load = 0
    cdef int32_t count
    cdef Py_ssize_t last = rows.x_ptr[i + 1], e, c, p, j, num_waiting = 0
    for p in range(padded(n)):
        sums[p] = 0
    for e in range(rows.x_ptr[i], last):
        c, count = rows.x_entries[e, 0], rows.x_entries[e, 1]
        weight = <real_t>rows.weights[term, rows.columns[c, 2]]
        if weight == 0:
            pass
        elif rows.columns[c, 3] < 0 and rows.minimum:
            for p in range(rows.columns[c, 0], rows.columns[c, 1]):
                j = rows.holder[p]
                if j >= n:
                    break
                sums[j] += weight * min(count, rows.times[p])
        elif rows.columns[c, 3] < 0:
            weight *= count
            for p in range(rows.columns[c, 0], rows.columns[c, 1]):
                j = rows.holder[p]
                if j >= n:
                    break
                sums[j] += weight * rows.times[p]
        else:
            c = rows.columns[c, 3]
            if not rows.minimum:
                weight, count = weight * count, 255
            count = min(count, rows.tallest[c])
            most = <double>weight * max(count, 1)
            if most > 65535 and real_t is float:
                add_large_float(<float*>&sums[0], &rows.dense[c, 0], count, weight, n)
            elif most > 65535:
                add_large_double(<double*>&sums[0], &rows.dense[c, 0], count, weight, n)
            else:
                if num_waiting == ADDED_AT_ONCE or load + most > 65535:
                    add_small(sums, waiting, limits, weights, num_waiting, n)
                    num_waiting, load = 0, 0
                waiting[num_waiting] = &rows.dense[c, 0]
                counts[num_waiting], weights[num_waiting] = count, <uint16_t>weight
                num_waiting, load = num_waiting + 1, load + most
    if num_waiting:
        add_small(sums, waiting, limits, weights, num_waiting, n)
    return 0


cdef inline int add_small(real_t[::1] sums, const uint8_t** columns, const uint16_t* counts,
                          const uint16_t* weights, Py_ssize_t size, Py_ssize_t n) except -1 nogil:
    if real_t is float:
        add_small_float(&sums[0], columns, counts, weights, size, n)
    else:
        add_small_double(&sums[0], columns, counts, weights, size, n)
    return 0


cdef int sum_terms(Rows rows, Py_ssize_t i, Py_ssize_t n, real_t[::1] sums,
                   double[::1] total) except -1 nogil:
    cdef Py_ssize_t term, j
    for j in range(n):
        total[j] = 0
    for term in range(rows.scales.shape[0]):
        sum_term(rows, i, term, n, sums)
        if real_t is float:
            add_scaled_float(&total[0], &sums[0], rows.scales[term], n)
        else:
            add_scaled_double(&total[0], &sums[0], rows.scales[term], n)
    return 0


def write_rows(Rows rows, const real_t[::1] like, const double[::1] norms, const int32_t[::1] which,
               const int64_t[::1] order, result_t[:, :] out, Py_ssize_t start, Py_ssize_t stop):
    """Fill the rows order[start:stop] of `out`, from sums of the type of `like`.

    Each row of `out` is contiguous. y_self[j], or 1 for 0, is norms[which[j]]. A row takes what it
    can from the one before it: its roots, or all its values.
    """
    cdef Py_ssize_t n = out.shape[1], at, i = -1, before
    cdef real_t[::1] sums = np.empty(padded(n), np.float32 if real_t is float else np.float64)
    cdef double[::1] total = np.empty(n), room = np.empty(norms.shape[0])
    cdef double* roots = &room[0] if rows.normalize else NULL
    with nogil:
        for at in range(start, stop):
            before, i = i, order[at]
            if rows.normalize and (before < 0 or rows.x_self[i] != rows.x_self[before]):
                roots_of(roots, &norms[0], rows.x_self[i] or 1, norms.shape[0])
            if before >= 0 and rows.are_equal(i, before):
                memcpy(&out[i, 0], &out[before, 0], n * sizeof(result_t))
                if rows.same:
                    out[i, before] = out[before, i]
            elif real_t is float and rows.is_plain():
                sum_term(rows, i, 0, n, sums)
                if result_t is float:
                    write_float_float(&out[i, 0], <float*>&sums[0], roots, &which[0], n)
                else:
                    write_float_double(&out[i, 0], <float*>&sums[0], roots, &which[0], n)
            else:
                sum_terms(rows, i, n, sums, total)
                if result_t is float:
                    write_double_float(&out[i, 0], &total[0], roots, &which[0], n)
                else:
                    write_double_double(&out[i, 0], &total[0], roots, &which[0], n)
            if rows.same:
                out[i, i] = <result_t>rows.scaled(0, i, i)


cdef inline int sift_down(double[:, ::1] values, int64_t[:, ::1] columns, Py_ssize_t i,
                          Py_ssize_t size, double value, int64_t column) except -1 nogil:
    """Replace the top of row i's heap, which is its worst: the lowest value, the highest column."""
    cdef Py_ssize_t at = 0, child = 1
    while child < size:
        if child + 1 < size and (values[i, child + 1] < values[i, child] or (
            values[i, child + 1] == values[i, child] and columns[i, child + 1] > columns[i, child]
        )):
            child += 1
        if values[i, child] > value or (values[i, child] == value and columns[i, child] < column):
            break
        values[i, at], columns[i, at] = values[i, child], columns[i, child]
        at, child = child, 2 * child + 1
    values[i, at], columns[i, at] = value, column
    return 0


def keep_best(Rows rows, const real_t[::1] like, const float[::1] narrow_factors,
              const double[::1] factors, Py_ssize_t own_offset, double[:, ::1] values,
              int64_t[:, ::1] columns, Py_ssize_t start, Py_ssize_t stop):
    """The top k of each row but its column `own_offset + i`. `values` starts at -inf.

    A product with `factors`, the reciprocal roots of y_self, passes over the sums that are surely
    too small. The others are divided exactly.
    """
    cdef Py_ssize_t n = factors.shape[0], k = values.shape[1], i, j
    cdef real_t[::1] sums = np.empty(padded(n), np.float32 if real_t is float else np.float64)
    cdef double[::1] total = np.empty(n)
    cdef bint narrow = real_t is float and rows.is_plain()
    cdef double value, slack
    cdef int64_t column
    with nogil:
        for i in range(start, stop):
            if narrow:
                sum_term(rows, i, 0, n, sums)
            else:
                sum_terms(rows, i, n, sums, total)
            if rows.same:
                sums[i], total[i] = <real_t>rows.x_self[i], rows.x_self[i]
            slack = (1 - 1e-6) * (sqrt(rows.x_self[i] or 1) if rows.normalize else 1)
            j = 0
            while True:
                if narrow:
                    j = next_above_float(
                        <float*>&sums[0], &narrow_factors[0], <float>(values[i, 0] * slack), j, n
                    )
                else:
                    j = next_above_double(&total[0], &factors[0], values[i, 0] * slack, j, n)
                if j >= n:
                    break
                value = rows.scaled(sums[j] if narrow else total[j], i, j)
                if value > values[i, 0] and j != own_offset + i:
                    sift_down(values, columns, i, k, value, j)
                j += 1
            for j in range(k - 1, 0, -1):
                value, column = values[i, j], columns[i, j]
                values[i, j], columns[i, j] = values[i, 0], columns[i, 0]
                sift_down(values, columns, i, j, value, column)
