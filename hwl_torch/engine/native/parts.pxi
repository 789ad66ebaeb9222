cdef inline Py_ssize_t part_of(int64_t key, int bits) noexcept nogil:
    """The top bits, in the order of signed keys."""
    return (<uint64_t>key ^ <uint64_t>1 << 63) >> (64 - bits)


def count_parts(const int64_t[::1] keys, int bits, int64_t[::1] counts):
    cdef Py_ssize_t i
    with nogil:
        for i in range(keys.shape[0]):
            counts[part_of(keys[i], bits)] += 1


def deal_parts(const int64_t[::1] keys, int bits, int64_t[::1] cursor, int64_t[::1] dealt):
    """Append each key to its part. `cursor` has where each part goes on."""
    cdef Py_ssize_t i, part
    with nogil:
        for i in range(keys.shape[0]):
            part = part_of(keys[i], bits)
            dealt[cursor[part]] = keys[i]
            cursor[part] += 1
            PREFETCH_FAR(&dealt[min(cursor[part] + 8, dealt.shape[0] - 1)])


def collect_parts(const int64_t[::1] keys, int bits, int64_t[::1] cursor, int32_t[::1] local,
                  const int64_t[::1] shift, Py_ssize_t offset, int32_t[::1] color):
    """Retrace `deal_parts`, to bring each item its color, and leave the item in its place."""
    cdef Py_ssize_t i, part, at
    with nogil:
        for i in range(keys.shape[0]):
            part = part_of(keys[i], bits)
            at = cursor[part]
            PREFETCH_FAR(&local[min(at + 16, local.shape[0] - 1)])
            color[i], local[at], cursor[part] = shift[part] + local[at], offset + i, at + 1


def name_firsts(const int64_t[::1] places, const int64_t[::1] ptr, const int32_t[::1] items,
                const int64_t[::1] shift, int32_t[::1] first, Py_ssize_t start, Py_ssize_t stop):
    """From the places that `group_parts` left and the items that `collect_parts` left."""
    cdef Py_ssize_t part, i
    with nogil:
        for part in range(start, stop):
            for i in range(shift[part + 1] - shift[part]):
                first[shift[part] + i] = items[places[ptr[part] + i]]
