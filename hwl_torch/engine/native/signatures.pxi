cdef enum:
    FEW = 8
    LISTED = 512


@cython.final
cdef class Multisets:
    """Compares two lists of integers as multisets, with no sort."""

    cdef int64_t[::1] left, right, value, balance

    def __init__(self):
        self._allocate(256)

    cdef int _allocate(self, Py_ssize_t size) except -1:
        cdef int64_t[::1] room = np.empty(10 * size, np.int64)
        self.left, self.right = room[:size], room[size:2 * size]
        self.value, self.balance = room[2 * size:6 * size], room[6 * size:]
        return 0

    cdef inline int reserve(self, Py_ssize_t size) except -1 nogil:
        if size > self.left.shape[0]:
            with gil:
                self._allocate(2 * size)
        return 0

    cdef int equal(self, Py_ssize_t size) except -1 nogil:
        """Whether the first `size` of `left` and of `right` are the same multiset."""
        cdef Py_ssize_t i, j, slot
        cdef int64_t entry
        cdef int bits = 1
        if size == 2:
            return (self.left[0] == self.right[1]) & (self.left[1] == self.right[0]) | (
                (self.left[0] == self.right[0]) & (self.left[1] == self.right[1])
            )
        if size <= FEW:
            for i in range(size):
                j = i
                while j < size and self.right[j] != self.left[i]:
                    j += 1
                if j == size:
                    return False
                self.right[j] = self.right[i]
            return True
        # Count up for one side and down for the other. A balance is 1 more than its count.
        while (<Py_ssize_t>1 << bits) < 2 * size:
            bits += 1
        cdef Py_ssize_t mask = (<Py_ssize_t>1 << bits) - 1
        for i in range(mask + 1):
            self.balance[i] = 0
        for i in range(2 * size):
            entry = self.left[i] if i < size else self.right[i - size]
            slot = <uint64_t>entry * GOLDEN >> (64 - bits)
            while self.balance[slot] and self.value[slot] != entry:
                slot = (slot + 1) & mask
            if i < size:
                self.value[slot], self.balance[slot] = entry, max(self.balance[slot], 1) + 1
            elif self.balance[slot] > 1:
                self.balance[slot] -= 1
            else:
                return False
        return True


def mark_strays(const int32_t[::1] color, const int32_t[::1] first, const int32_t[::1] row,
                const value_t[::1] own, const index_t[::1] ptr, const index_t[::1] index,
                const index_t[::1] role, const int32_t[::1] seen, const int32_t[::1] later_color,
                const int32_t[::1] later_first, const int32_t[::1] items, uint8_t[::1] is_stray,
                Py_ssize_t start, Py_ssize_t stop):
    """Mark those of `items`, or of all, whose signature is not that of their group's first.

    The multiset of an item that follows another in the later groups is left to that level.
    """
    cdef Multisets sides = Multisets()
    cdef int32_t listed[LISTED + 1][3]
    cdef Py_ssize_t i, a, b, size, p, rest, at = 0, num_listed = 0
    cdef int64_t mine, theirs
    cdef bint is_due
    with nogil:
        while True:
            # Those with a multiset to compare are listed first, by a loop that need not branch.
            while at == num_listed and start < stop:
                at = num_listed = 0
                for i in range(start, min(start + LISTED, stop)):
                    a = items[i] if items.shape[0] else i
                    b = first[color[a]]
                    is_due = (a != b) & (ptr.shape[0] > 0)
                    if later_color.shape[0]:
                        is_due &= later_first[later_color[a]] == a
                    if row.shape[0]:
                        a, b = row[a], row[b]
                    is_stray[i] = own[a] != own[b]
                    listed[num_listed][0], listed[num_listed][1], listed[num_listed][2] = i, a, b
                    num_listed += is_due
                start += LISTED
            if at == num_listed:
                break
            i, a, b = listed[at][0], listed[at][1], listed[at][2]
            at += 1
            size = ptr[a + 1] - ptr[a]
            if size != ptr[b + 1] - ptr[b]:
                is_stray[i] = True
                continue
            a, b, rest = ptr[a], ptr[b], 0
            if size == 2 and seen.shape[0] and not role.shape[0]:  # as in every graph
                mine, theirs = seen[index[a]], seen[index[b]]
                is_stray[i] |= (mine + seen[index[a + 1]] != theirs + seen[index[b + 1]]) | (
                    (mine != theirs) & (mine != seen[index[b + 1]])
                )
                continue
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
