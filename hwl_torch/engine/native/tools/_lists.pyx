"""From plain lists of ints to arrays."""

from cpython.long cimport PyLong_AsLongLongAndOverflow
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from hwl_torch.engine.native.tools.common cimport sort_rows

import numpy as np


cdef inline bint is_sequence(value):
    return type(value) is list or type(value) is tuple


def flatten_lists(list items):
    """Hypergraphs that are plain lists of plain ints, as (ids, edge sizes, edges in each).

    None for anything else, which the general route then converts or explains.
    """
    cdef Py_ssize_t num_edges = 0, num_ids = 0, i = 0, e = 0, p = 0, begin
    cdef int overflow = 0
    for item in items:
        if not is_sequence(item):
            return None
        num_edges += len(item)
        for edge in item:
            if not (is_sequence(edge) or type(edge) is set or type(edge) is frozenset):
                return None
            num_ids += len(edge)
    result = tuple([np.empty(size, np.int64) for size in (num_ids, num_edges, len(items))])
    cdef int64_t[::1] ids = result[0], sizes = result[1], counts = result[2]
    # Allocating may have run other code, so the lengths are not taken on trust.
    for item in items:
        if i == counts.shape[0] or not is_sequence(item) or e + len(item) > num_edges:
            return None
        counts[i] = len(item)
        i += 1
        for edge in item:
            if e == num_edges:
                return None
            begin = p
            for vertex in edge:
                if p == num_ids or type(vertex) is not int:
                    return None
                ids[p] = PyLong_AsLongLongAndOverflow(vertex, &overflow)
                if overflow:
                    return None
                p += 1
            sizes[e] = p - begin
            e += 1
    return result if (i, e, p) == (counts.shape[0], num_edges, num_ids) else None


def number_ids(const int64_t[::1] ids, const int64_t[::1] ptr, int64_t[::1] vertices,
               int64_t[::1] vertex_ptr, int64_t[::1] names, Py_ssize_t start, Py_ssize_t stop):
    """The `vertices` of each hypergraph's ids, ptr[i]:ptr[i + 1], in the order of the ids.

    `names` gets the id of each vertex. Ranges must come in order.
    """
    cdef Py_ssize_t i, p, size, at = vertex_ptr[start], room = 0
    cdef int64_t low, high
    for i in range(start, stop):
        room = max(room, ptr[i + 1] - ptr[i])
    cdef uint8_t[::1] is_used = np.empty(4 * room + 64, np.uint8)
    cdef int32_t[::1] number = np.empty(4 * room + 64, np.int32)
    cdef int64_t[:, ::1] pairs = np.empty((room, 2), np.int64)
    with nogil:
        for i in range(start, stop):
            size = ptr[i + 1] - ptr[i]
            low = high = ids[ptr[i]] if size else 0
            for p in range(ptr[i], ptr[i + 1]):
                low, high = min(low, ids[p]), max(high, ids[p])
            if <uint64_t>high - <uint64_t>low < <uint64_t>(4 * size + 64):
                for p in range(high - low + 1):
                    is_used[p] = False
                for p in range(ptr[i], ptr[i + 1]):
                    is_used[ids[p] - low] = True
                for p in range(high - low + 1):
                    if is_used[p]:
                        number[p], names[at] = at, low + p
                        at += 1
                for p in range(ptr[i], ptr[i + 1]):
                    vertices[p] = number[ids[p] - low]
            else:
                for p in range(size):
                    pairs[p, 0], pairs[p, 1] = ids[ptr[i] + p], ptr[i] + p
                sort_rows(pairs, 0, size)
                for p in range(size):
                    if p == 0 or pairs[p, 0] != pairs[p - 1, 0]:
                        names[at] = pairs[p, 0]
                        at += 1
                    vertices[pairs[p, 1]] = at - 1
            vertex_ptr[i + 1] = at
