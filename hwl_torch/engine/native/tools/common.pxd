"""Types and helpers for all the loops.

A loop that takes `start` and `stop` handles that range of its items, so that threads can share the
work. An empty array stands for one that is absent.
"""

from libc.stdint cimport int32_t, int64_t, uint64_t

cdef extern from "tools/machine.h" nogil:
    void PREFETCH(const void*)
    void PREFETCH_FAR(const void*)
    void sort_pairs(int64_t* pairs, Py_ssize_t n)

cdef extern from "refining/hashing.h" nogil:
    const uint64_t GOLDEN
    uint64_t mix(uint64_t key)
    void combine(uint64_t* keys, const uint64_t* own, Py_ssize_t n)

cdef enum:
    AHEAD = 16  # turns of a loop by which a scattered read is announced
    IN_CACHE = 32768  # so many scattered places need no announcing

ctypedef fused index_t:
    int32_t
    int64_t

ctypedef fused value_t:
    int32_t
    int64_t


cdef inline int64_t pair(int64_t high, int64_t low) noexcept nogil:
    """Two indices as one integer, as `ops.pair` makes it."""
    return <uint64_t>high << 32 | <uint64_t>low & 0xFFFFFFFFU


cdef inline int32_t high_of(int64_t both) noexcept nogil:
    return both >> 32


cdef inline int32_t low_of(int64_t both) noexcept nogil:
    return <int32_t>both


cdef inline Py_ssize_t slot_of(int64_t key, int bits) noexcept nogil:
    """Where a key starts to look in a table of 2^bits."""
    return <uint64_t>key * GOLDEN >> (64 - bits)


cdef inline int sort_rows(int64_t[:, ::1] pairs, Py_ssize_t start, Py_ssize_t stop) except -1 nogil:
    """Sort a range of an (n, 2) array by its first column."""
    if stop - start > 1:
        sort_pairs(&pairs[start, 0], (&pairs[stop - 1, 0] - &pairs[start, 0]) // 2 + 1)
    return 0
