def mark_strays(const int32_t[::1] color, const int32_t[::1] first, const int32_t[::1] row,
                const value_t[::1] own, const index_t[::1] ptr, const index_t[::1] index,
                const index_t[::1] role, const int32_t[::1] seen, const int64_t[::1] items,
                uint8_t[::1] is_stray, Py_ssize_t start, Py_ssize_t stop):
    """Mark those of `items` whose signature is not that of their group's first."""
    cdef Multisets sides = Multisets()
    cdef Py_ssize_t i, a, b, size, p, rest
    cdef int64_t mine, theirs
    with nogil:
        for i in range(start, stop):
            a = items[i]
            b = first[color[a]]
            if row.shape[0]:
                a, b = row[a], row[b]
            is_stray[i] = own[a] != own[b]
            if not ptr.shape[0]:
                continue
            size = ptr[a + 1] - ptr[a]
            if size != ptr[b + 1] - ptr[b]:
                is_stray[i] = True
                continue
            a, b, rest = ptr[a], ptr[b], 0
            sides.reserve(size)
            for p in range(size):
                mine, theirs = index[a + p], index[b + p]
                if seen.shape[0]:
                    mine, theirs = seen[mine], seen[theirs]
                if role.shape[0]:
                    mine |= <int64_t>role[a + p] << 32
                    theirs |= <int64_t>role[b + p] << 32
                sides.left[rest], sides.right[rest] = mine, theirs
                rest += mine != theirs  # entries that are equal where they stand cancel
            if rest and not sides.equal(rest):
                is_stray[i] = True


def find_colors(const int64_t[::1] keys, const int32_t[::1] row, const int64_t[::1] own,
                const int32_t[::1] ptr, const int32_t[::1] index, const int32_t[::1] role,
                const int32_t[::1] seen_names, const int64_t[::1] label_names,
                const int64_t[::1] known_keys, const int32_t[::1] known_row,
                const value_t[::1] known_own, const int32_t[::1] known_ptr,
                const int32_t[::1] known_index, const int32_t[::1] known_role,
                int32_t[::1] found, Py_ssize_t start, Py_ssize_t stop):
    """For each color, the known one with the same key and signature, or -1.

    `own` is in the known table's numbers already, and the names translate the entries.
    """
    cdef Multisets sides = Multisets()
    cdef Py_ssize_t i, low = 0, high, step, middle, a, b, size, p, rest
    cdef int64_t mine, theirs
    with nogil:
        for i in range(start, stop):
            # Both lists of keys are sorted, so the search gallops on from the last place.
            step = 1
            while low + step < known_keys.shape[0] and known_keys[low + step] < keys[i]:
                low, step = low + step, 2 * step
            high = min(low + step, known_keys.shape[0])
            while low < high:
                middle = (low + high) // 2
                if known_keys[middle] < keys[i]:
                    low = middle + 1
                else:
                    high = middle
            found[i], high = -1, low
            while found[i] < 0 and high < known_keys.shape[0] and known_keys[high] == keys[i]:
                a, b, rest = row[i], known_row[high], 0
                high += 1
                if own[a] != known_own[b]:
                    continue
                if ptr.shape[0]:
                    size = ptr[a + 1] - ptr[a]
                    if size != known_ptr[b + 1] - known_ptr[b]:
                        continue
                    sides.reserve(size)
                    a, b = ptr[a], known_ptr[b]
                    for p in range(size):
                        mine, theirs = <uint32_t>seen_names[index[a + p]], known_index[b + p]
                        if role.shape[0]:
                            mine |= <uint64_t>label_names[role[a + p]] << 32
                        if known_role.shape[0]:
                            theirs |= <int64_t>known_role[b + p] << 32
                        sides.left[rest], sides.right[rest] = mine, theirs
                        rest += mine != theirs
                if sides.equal(rest):
                    found[i] = high - 1
