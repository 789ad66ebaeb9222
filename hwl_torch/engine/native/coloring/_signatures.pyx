"""Comparing whole signatures: within groups, and against a vocabulary.

A signature is `own[row]` and, unless its multisets are None, that row of them.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

from hwl_torch.engine.native.coloring._multisets cimport Comparer, Multisets
from hwl_torch.engine.native.tools.common cimport value_t


def mark_strays(const int32_t[::1] color, const int32_t[::1] first, const int32_t[::1] row,
                const value_t[::1] own, Multisets multisets, const int64_t[::1] items,
                uint8_t[::1] is_stray, Py_ssize_t start, Py_ssize_t stop):
    """Mark those of `items` whose signature is not that of their group's first."""
    cdef Comparer comparer = Comparer()
    cdef Py_ssize_t i, a, b
    with nogil:
        for i in range(start, stop):
            a = items[i]
            b = first[color[a]]
            if row.shape[0]:
                a, b = row[a], row[b]
            is_stray[i] = own[a] != own[b] or (
                multisets is not None and comparer.differ(multisets, a, multisets, b)
            )


cdef inline Py_ssize_t gallop(const int64_t[::1] keys, Py_ssize_t low, int64_t key) except -1 nogil:
    """The first place from `low` on whose key is at least this. It is quickest if that is near."""
    cdef Py_ssize_t step = 1, high, middle
    while low + step < keys.shape[0] and keys[low + step] < key:
        low, step = low + step, 2 * step
    high = min(low + step, keys.shape[0])
    while low < high:
        middle = (low + high) // 2
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low


def find_colors(const int64_t[::1] keys, const int32_t[::1] row, const int64_t[::1] own,
                Multisets multisets, const int64_t[::1] known_keys, const int32_t[::1] known_row,
                const value_t[::1] known_own, Multisets known_multisets, int32_t[::1] found,
                Py_ssize_t start, Py_ssize_t stop):
    """For each color, the known one with the same key and signature, or -1.

    Our signatures are in the known table's numbers. Our keys are found soonest if they are sorted,
    as the known ones are.
    """
    cdef Comparer comparer = Comparer()
    cdef Py_ssize_t i, low = 0, at, a, b
    with nogil:
        for i in range(start, stop):
            if i > start and keys[i] < keys[i - 1]:
                low = 0
            at = low = gallop(known_keys, low, keys[i])
            found[i] = -1
            while found[i] < 0 and at < known_keys.shape[0] and known_keys[at] == keys[i]:
                a, b = row[i], known_row[at]
                if own[a] == known_own[b] and not (
                    multisets is not None and comparer.differ(multisets, a, known_multisets, b)
                ):
                    found[i] = at
                at += 1
