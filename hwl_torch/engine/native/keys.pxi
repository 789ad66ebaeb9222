cdef enum:
    BLOCK = 1024


def start_keys(const int64_t[::1] label, const int64_t[::1] ptr, const uint64_t[::1] label_keys,
               uint64_t salt, uint64_t[::1] keys, int64_t[::1] content,
               Py_ssize_t start, Py_ssize_t stop):
    """The keys of level 0, and label << 32 | degree."""
    cdef Py_ssize_t i
    cdef int64_t degree
    with nogil:
        for i in range(start, stop):
            degree = ptr[i + 1] - ptr[i] if ptr.shape[0] else 0
            content[i], keys[i] = degree, degree + salt
            if label.shape[0]:
                content[i] |= label[i] << 32
                keys[i] += label_keys[label[i]] * GOLDEN
        combine(&keys[start], NULL, stop - start)


def next_keys(const uint64_t[::1] own, const int64_t[::1] ptr, const int64_t[::1] index,
              const int64_t[::1] role, const uint64_t[::1] seen, const uint64_t[::1] role_keys,
              uint64_t[::1] keys, Py_ssize_t start, Py_ssize_t stop):
    """Gather, sum and mix. Without `seen`, an entry's key is made from the entry itself.

    The sums are differences of a running total, so that no branch depends on a row's length.
    """
    cdef uint64_t running[BLOCK + 1]
    cdef uint64_t total = 0, before = 0, now
    cdef Py_ssize_t row = start, base = ptr[start], end = ptr[stop], limit, p
    with nogil:
        while row < stop:
            limit = min(base + BLOCK, end)
            running[0] = total
            if not seen.shape[0]:
                for p in range(base, limit):
                    total += mix(index[p] | (role[p] << 32 if role.shape[0] else 0))
                    running[p - base + 1] = total
            elif role.shape[0]:
                for p in range(base, limit):
                    total += seen[index[p]] * (role_keys[role[p]] | 1)
                    running[p - base + 1] = total
            else:
                for p in range(base, limit):
                    total += seen[index[p]]
                    running[p - base + 1] = total
            while row < stop and ptr[row + 1] <= limit:
                now = running[ptr[row + 1] - base]
                keys[row], before = now - before, now
                row += 1
            base = limit
        combine(&keys[start], &own[start] if own.shape[0] else NULL, stop - start)
