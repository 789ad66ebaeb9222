"""Gathering, sorting and transposing rows of integers."""

cimport cython
from libc.stdint cimport int64_t

from hwl_torch.engine.native.tools.common cimport AHEAD, IN_CACHE, PREFETCH_FAR, index_t, value_t

import numpy as np


@cython.final
cdef class Neighbors:
    """The segments of one kind of item."""

    def __init__(self, ptr, index, role):
        self.ptr, self.index, self.has_roles = ptr, index, role is not None
        self.role = role if self.has_roles else index


def checks_bounds():
    """Whether this build checks every index."""
    cdef int64_t[::1] first = np.zeros(2, np.int64)[:1]
    cdef Py_ssize_t beyond = first.shape[0]
    try:
        first[beyond] = 0
    except IndexError:
        return True
    return False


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


def share_rows(int64_t[:, ::1] counts):
    """Writer w has counts[w, r] entries for row r. Gives where each row begins, and moves each
    count on to the writer's first place in its row."""
    result = np.empty(counts.shape[1] + 1, np.int64)
    cdef int64_t[::1] ptr = result
    cdef Py_ssize_t row, writer
    cdef int64_t total = 0
    with nogil:
        for row in range(counts.shape[1]):
            ptr[row] = total
            for writer in range(counts.shape[0]):
                counts[writer, row], total = total, total + counts[writer, row]
        ptr[counts.shape[1]] = total
    return result


def count_columns(const int64_t[::1] ptr, const int64_t[::1] rows, const index_t[::1] index,
                  int64_t[::1] counts, Py_ssize_t start, Py_ssize_t stop):
    """The first half of a transposition, of these `rows` or of all."""
    cdef Py_ssize_t i, p
    with nogil:
        if rows.shape[0] == 0:
            for p in range(ptr[start], ptr[stop]):
                counts[index[p]] += 1
        else:
            for i in range(start, stop):
                for p in range(ptr[rows[i]], ptr[rows[i] + 1]):
                    counts[index[p]] += 1


def deal_rows(const int64_t[::1] ptr, const int64_t[::1] rows, const index_t[::1] index,
              const index_t[::1] data, index_t[::1] new_index, value_t[::1] new_data,
              int64_t usual, int64_t[::1] cursor, Py_ssize_t start, Py_ssize_t stop):
    """Append each row's position to the columns that it holds. `cursor` has where each goes on.

    `new_data` is all `usual` beforehand, which saves a scattered write; -1 if it is not.
    """
    cdef Py_ssize_t i, row, p, at
    cdef Py_ssize_t far = index.shape[0] - 2 * AHEAD if cursor.shape[0] > IN_CACHE else 0
    cdef bint has_data = data.shape[0] > 0
    with nogil:
        for i in range(start, stop):
            row = rows[i] if rows.shape[0] else i
            for p in range(ptr[row], ptr[row + 1]):
                if p < far:
                    PREFETCH_FAR(&cursor[index[p + 2 * AHEAD]])
                    at = min(cursor[index[p + AHEAD]], new_index.shape[0] - 1)
                    PREFETCH_FAR(&new_index[at])
                    if has_data and data[p + AHEAD] != usual:
                        PREFETCH_FAR(&new_data[at])
                at = cursor[index[p]]
                cursor[index[p]], new_index[at] = at + 1, i
                if has_data and data[p] != usual:
                    new_data[at] = data[p]


def all_have_two(Neighbors members):
    cdef Py_ssize_t edge
    cdef int64_t off = 0
    with nogil:
        for edge in range(members.ptr.shape[0]):
            off |= members.ptr[edge] ^ 2 * edge
    return off == 0


def other_ends(Neighbors members, Neighbors memberships, int64_t[::1] ends, Py_ssize_t start,
               Py_ssize_t stop):
    """For each edge of each of these vertices, its other end. Every edge has two."""
    cdef const int64_t[::1] ptr = memberships.ptr, edge = memberships.index, both = members.index
    cdef Py_ssize_t vertex, p, first = ptr[start], last = ptr[stop]
    with nogil:
        # Each vertex marks where its edges begin, so that no branch depends on its degree.
        for p in range(first, last):
            ends[p] = 0
        for vertex in range(start, stop):
            if ptr[vertex] < last:
                ends[ptr[vertex]] = vertex
        vertex = start
        for p in range(first, last):
            vertex = max(vertex, <Py_ssize_t>ends[p])
            ends[p] = both[2 * edge[p]] + both[2 * edge[p] + 1] - vertex
