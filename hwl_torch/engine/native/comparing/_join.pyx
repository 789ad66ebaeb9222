"""The pairs that reach a threshold, found through the rarest columns of each row.

A row's entries go from rare columns to common ones. An entry's *rest* is the most that it and the
later ones can add to a sum. Two rows that are alike must first meet where both rests are still
large, so only that prefix of each row is listed by column (Bayardo, Ma and Srikant, 2007), and a
meeting is dropped if the two rests fall short (Xiao, Wang, Lin and Yu, 2008).
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t, int64_t

from hwl_torch.engine.native.comparing._rows cimport normalized
from hwl_torch.engine.native.tools.common cimport PREFETCH

import numpy as np


cdef packed struct Entry:
    double rest  # for dot products, its root
    int32_t column, count


cdef packed struct Posting:
    double rest, size
    int32_t rank  # of its row, by size
    int32_t at  # among that row's entries


ENTRY = np.dtype([("rest", float), ("column", np.int32), ("count", np.int32)])
POSTING = np.dtype([("rest", float), ("size", float), ("rank", np.int32), ("at", np.int32)])


cdef struct Meeting:
    int64_t ours, theirs, their_end, row
    double need


cdef enum:
    WAITING = 16  # meetings whose entries are fetched before the first is looked at


@cython.final
cdef class Side:
    """Rows in the order of their ranks. `sizes` are what `Join.need` takes."""

    cdef const int64_t[::1] order, bounds
    cdef const double[::1] own, sizes
    cdef Entry[::1] entries

    def __init__(self, order, bounds, own, sizes):
        self.order, self.bounds, self.own, self.sizes = order, bounds, own, sizes
        self.entries = np.empty(bounds[len(order)] + 1, ENTRY)

    def load(self, const int64_t[::1] ptr, const int32_t[::1] column, const int32_t[::1] count,
             const double[::1] weight, bint minimum, Py_ssize_t start, Py_ssize_t stop):
        """From rows that are in their own order."""
        cdef Py_ssize_t i, p, shift
        cdef double rest
        with nogil:
            for i in range(start, stop):
                rest, shift = 0, ptr[self.order[i]] - self.bounds[i]
                for p in range(self.bounds[i + 1] - 1 + shift, self.bounds[i] - 1 + shift, -1):
                    rest += weight[column[p]] * count[p] * (1 if minimum else count[p])
                    self.entries[p - shift] = Entry(
                        rest if minimum else sqrt(rest), column[p], count[p]
                    )


@cython.final
cdef class Join:
    """A pair needs a sum of `factor` times the sum of its sizes, or else times their product."""

    cdef Side x, y
    cdef const double[::1] weight, scales, x_least, y_least
    cdef const double[:, ::1] weights  # (num_terms, num_levels)
    cdef const int32_t[::1] level
    cdef int64_t[::1] ptr
    cdef Posting[::1] postings
    cdef bint minimum, normalize, tanimoto
    cdef double threshold, factor

    def __init__(self, Side x, Side y, x_least, y_least, weight, level, weights, scales,
                 minimum, normalize, tanimoto, threshold, factor):
        """A row's prefix has the entries whose rest reaches its `least`."""
        self.x, self.y, self.x_least, self.y_least = x, y, x_least, y_least
        self.weight, self.level, self.weights, self.scales = weight, level, weights, scales
        self.minimum, self.normalize, self.tanimoto = minimum, normalize, tanimoto
        self.threshold, self.factor = threshold, factor

    def list_prefixes(self):
        cdef Side y = self.y
        cdef Py_ssize_t j, p, column
        cdef int64_t[::1] ptr = np.zeros(self.weight.shape[0] + 2, np.int64)
        with nogil:
            for j in range(y.order.shape[0]):
                for p in range(y.bounds[j], y.bounds[j + 1]):
                    if y.entries[p].rest < self.y_least[j]:
                        break
                    ptr[y.entries[p].column + 2] += 1
            for column in range(1, ptr.shape[0]):
                ptr[column] += ptr[column - 1]
        self.ptr, self.postings = ptr, np.empty(ptr[ptr.shape[0] - 1], POSTING)
        with nogil:
            for j in range(y.order.shape[0]):
                for p in range(y.bounds[j], y.bounds[j + 1]):
                    if y.entries[p].rest < self.y_least[j]:
                        break
                    column = y.entries[p].column + 1
                    self.postings[ptr[column]] = Posting(
                        y.entries[p].rest, y.sizes[j], j, p - y.bounds[j]
                    )
                    ptr[column] += 1

    def count_visits(self, int64_t[::1] visits, Py_ssize_t start, Py_ssize_t stop):
        """The most postings that each row of x can meet."""
        cdef Side x = self.x
        cdef Py_ssize_t i, p, column
        with nogil:
            for i in range(start, stop):
                visits[i] = 0
                for p in range(x.bounds[i], x.bounds[i + 1]):
                    if x.entries[p].rest < self.x_least[i]:
                        break
                    column = x.entries[p].column
                    visits[i] += self.ptr[column + 1] - self.ptr[column]

    def find(self, const int64_t[::1] lowest, int32_t[::1] rows, int32_t[::1] columns,
             double[::1] values, Py_ssize_t start, Py_ssize_t stop):
        """Gives how many it wrote. A row meets the ranks from its `lowest` on, and on one side
        only those below its own."""
        cdef Side x = self.x, y = self.y
        cdef int32_t[::1] met = np.zeros(y.order.shape[0], np.int32)  # by which row, plus 1
        cdef Meeting waiting[WAITING]
        cdef Py_ssize_t i, p, q, end, highest, num_waiting, found = 0
        cdef double need, size
        cdef Entry entry
        cdef Posting other
        with nogil:
            for i in range(start, stop):
                size, num_waiting = x.sizes[i], 0
                highest = i if x is y else y.order.shape[0]
                for p in range(x.bounds[i], x.bounds[i + 1]):
                    entry = x.entries[p]
                    if entry.rest < self.x_least[i]:
                        break
                    end = self.ptr[entry.column + 1]
                    for q in range(self.first_from(entry.column, lowest[i]), end):
                        other = self.postings[q]
                        need = self.need(size, other.size)
                        if other.rank >= highest or (self.minimum and entry.rest < need):
                            break
                        if self.match(entry.rest, other.rest) < need or met[other.rank] == i + 1:
                            continue
                        met[other.rank] = i + 1
                        waiting[num_waiting] = Meeting(
                            p, y.bounds[other.rank] + other.at, y.bounds[other.rank + 1],
                            other.rank, need,
                        )
                        PREFETCH(&y.entries[waiting[num_waiting].theirs + 1])
                        num_waiting += 1
                        if num_waiting == WAITING:
                            found = self.keep(i, waiting, num_waiting, rows, columns, values, found)
                            num_waiting = 0
                found = self.keep(i, waiting, num_waiting, rows, columns, values, found)
        return found

    cdef inline double need(self, double a, double b) noexcept nogil:
        return self.factor * (a + b if self.tanimoto else a * b)

    cdef inline double match(self, double a, double b) noexcept nogil:
        """What two counts add to a sum, and the most that two rests can."""
        return min(a, b) if self.minimum else a * b

    cdef Py_ssize_t first_from(self, Py_ssize_t column, int64_t rank) except -1 nogil:
        cdef Py_ssize_t low = self.ptr[column], high = self.ptr[column + 1], middle
        while low < high:
            middle = (low + high) // 2
            if self.postings[middle].rank < rank:
                low = middle + 1
            else:
                high = middle
        return low

    cdef Py_ssize_t keep(self, Py_ssize_t i, const Meeting* meetings, Py_ssize_t size,
                         int32_t[::1] rows, int32_t[::1] columns, double[::1] values,
                         Py_ssize_t found) except -1 nogil:
        cdef Py_ssize_t m, j, term, end = self.x.bounds[i + 1]
        cdef double value
        for m in range(size):
            if self.may_reach(meetings[m], end):
                value, j = 0, meetings[m].row
                for term in range(self.scales.shape[0]):
                    value += self.scales[term] * self.sum_term(meetings[m], end, term)
                value = normalized(value, self.x.own[i], self.y.own[j], self.normalize,
                                   self.tanimoto)
                if value >= self.threshold:
                    rows[found], columns[found] = self.x.order[i], self.y.order[j]
                    values[found] = value
                    found += 1
        return found

    cdef inline bint may_reach(self, Meeting meeting, Py_ssize_t end) except -1 nogil:
        """It stops as soon as the rests fall short."""
        cdef const Entry* a = &self.x.entries[meeting.ours]
        cdef const Entry* b = &self.y.entries[meeting.theirs]
        cdef const Entry* a_end = &self.x.entries[end]
        cdef const Entry* b_end = &self.y.entries[meeting.their_end]
        cdef double need = meeting.need
        cdef int32_t ours, theirs
        while a < a_end and b < b_end and self.match(a.rest, b.rest) >= need:
            ours, theirs = a.column, b.column
            need -= (ours == theirs) * self.weight[ours] * self.match(a.count, b.count)
            a, b = a + (ours <= theirs), b + (theirs <= ours)
        return need <= 0

    cdef double sum_term(self, Meeting meeting, Py_ssize_t end, Py_ssize_t term) except -1 nogil:
        """One integer term, which float64 holds exactly."""
        cdef Py_ssize_t p = meeting.ours, q = meeting.theirs
        cdef double total = 0
        cdef Entry a, b
        while p < end and q < meeting.their_end:
            a, b = self.x.entries[p], self.y.entries[q]
            if a.column == b.column:
                total += self.weights[term, self.level[a.column]] * self.match(a.count, b.count)
            p, q = p + (a.column <= b.column), q + (b.column <= a.column)
        return total
