cdef enum:
    LISTED = 1024
    SHORT = 16  # multisets up to this size are compared many at once
    ENOUGH = 4  # of one size, for that to pay
    MOST_COUNTERS = 131072  # one for each color; more would not stay in the cache


cdef struct Block:
    Py_ssize_t start, size, num_leading, num_due
    int32_t leader[LISTED]  # of each item, at the level in hand
    int32_t leading[LISTED]  # the positions of those that have led their group at each level so far
    int32_t due[LISTED]  # and of those that have just ceased to


cdef inline int find_leaders(const int32_t[::1] color, const int32_t[::1] first,
                             const value_t[::1] own, Block* block) except -1 nogil:
    """Note them, and say whether any item's own color is not its leader's."""
    cdef Py_ssize_t i, start = block.start
    cdef int32_t leader
    for i in range(block.size):
        block.leader[i] = leader = first[color[start + i]]
        if own[start + i] != own[leader]:
            return True
    return False


cdef inline void list_due(Block* block) noexcept nogil:
    cdef Py_ssize_t i, at, left = 0
    for i in range(block.num_leading):  # with no branch on the data
        at = block.leading[i]
        block.leading[left] = block.due[i - left] = at
        left += block.leader[at] == block.start + at
    block.num_leading, block.num_due = left, block.num_leading - left


@cython.final
cdef class Comparer:
    """Scratch space, and pairs of rows that wait for more of their size."""

    cdef Multisets sides
    cdef int32_t[::1] waiting  # by size, where each of the two rows begins
    cdef int32_t[::1] left, right

    def __init__(self):
        self.sides = Multisets()
        self.waiting = np.empty((SHORT + 1) * LISTED * 2, np.int32)
        self.left, self.right = np.zeros(SHORT * LISTS, np.int32), np.zeros(SHORT * LISTS, np.int32)


@cython.final
cdef class Colors:
    """One step's groups, and what they stand for. Those of an earlier window have `color` alone.

    At each level an item must have the earlier color of its group's first, so groups nest. Then its
    multiset needs a look only at the last level at which another item leads it.
    """

    cdef const int32_t[::1] color, first
    cdef const int64_t[::1] start  # in place of `own`
    cdef Colors own, seen
    cdef Neighbors neighbors
    cdef Py_ssize_t bound  # above every color
    cdef bint is_due

    def __init__(self, color):
        self.color, self.bound = color, len(color)

    def define(self, first, own, Neighbors neighbors, Colors seen):
        self.first, self.neighbors, self.seen, self.is_due = first, neighbors, seen, True
        self.bound = len(first)
        if isinstance(own, Colors):
            self.own = own
        else:
            self.start = own

    def collide(self, Py_ssize_t start, Py_ssize_t stop):
        """Whether any of these items differs from its leader, at this level or one below."""
        cdef Comparer room = Comparer()
        cdef Block block
        cdef Py_ssize_t i
        cdef bint found = False
        with nogil:
            while start < stop and not found:
                block.start = start
                block.size = block.num_leading = min(stop - start, LISTED)
                for i in range(block.size):
                    block.leading[i] = i
                start += LISTED
                found = self._collide(&block, room)
        return found

    cdef int _collide(self, Block* block, Comparer room) except -1 nogil:
        if self.first.shape[0] < self.color.shape[0]:
            if self.own is None and find_leaders(self.color, self.first, self.start, block):
                return True
            if self.own is not None and find_leaders(self.color, self.first, self.own.color, block):
                return True
            if self.neighbors is not None:
                list_due(block)
                if self._multisets_differ(block, room):
                    return True
        return self.own is not None and self.own.is_due and self.own._collide(block, room)

    cdef int _multisets_differ(self, Block* block, Comparer room) except -1 nogil:
        cdef Py_ssize_t counts[SHORT + 1]
        cdef Py_ssize_t i, a, b, at, size, most = 0 if self.neighbors.has_roles else SHORT
        for size in range(SHORT + 1):
            counts[size] = 0
        for i in range(block.num_due):
            a, b = block.start + block.due[i], block.leader[block.due[i]]
            size = self.neighbors.ptr[a + 1] - self.neighbors.ptr[a]
            if size != self.neighbors.ptr[b + 1] - self.neighbors.ptr[b]:
                return True
            a, b = self.neighbors.ptr[a], self.neighbors.ptr[b]
            if 0 < size <= most:
                PREFETCH(&self.neighbors.index[a])
                PREFETCH(&self.neighbors.index[b])
                at = 2 * (size * LISTED + counts[size])
                room.waiting[at], room.waiting[at + 1] = a, b
                counts[size] += 1
            elif size and self._rows_differ(a, b, size, room.sides):
                return True
        if self._pairs_differ(counts[2], room):
            return True
        counts[2] = 0
        for size in range(1, SHORT + 1):
            for i in range((counts[size] + LISTS - 1) // LISTS):
                if self._lists_differ(size, i * LISTS, min(counts[size] - i * LISTS, LISTS), room):
                    return True
        return False

    cdef int _pairs_differ(self, Py_ssize_t n, Comparer room) except -1 nogil:
        """The edges of graphs. With equal sums, one color in common is enough."""
        cdef Py_ssize_t i, a, b
        cdef int64_t x, y, u, v
        for i in range(2 * LISTED, 2 * LISTED + n):
            a, b = room.waiting[2 * i], room.waiting[2 * i + 1]
            x, y, u, v = self._seen(a), self._seen(a + 1), self._seen(b), self._seen(b + 1)
            if x + y != u + v or (x - u) * (x - v):
                return True
        return False

    cdef inline int32_t _seen(self, Py_ssize_t p) except -1 nogil:
        return self.seen.color[self.neighbors.index[p]]

    cdef int _lists_differ(self, Py_ssize_t size, Py_ssize_t start, Py_ssize_t n,
                           Comparer room) except -1 nogil:
        cdef int32_t mine[LISTS]
        cdef int32_t theirs[LISTS]
        cdef Py_ssize_t k, t, at = 2 * (size * LISTED + start)
        for t in range(n):
            mine[t], theirs[t] = room.waiting[at + 2 * t], room.waiting[at + 2 * t + 1]
            if n < ENOUGH and self._rows_differ(mine[t], theirs[t], size, room.sides):
                return True
        if n < ENOUGH:
            return False
        for k in range(size):
            for t in range(n):
                room.left[k * LISTS + t] = self._seen(mine[t] + k)
                room.right[k * LISTS + t] = self._seen(theirs[t] + k)
        return lists_differ(&room.left[0], &room.right[0], size, n)

    cdef int _rows_differ(self, Py_ssize_t a, Py_ssize_t b, Py_ssize_t size,
                          Multisets sides) except -1 nogil:
        cdef int64_t p, mine, theirs, rest = 0
        sides.reserve(size)
        for p in range(size):
            mine = self._seen(a + p)
            theirs = self._seen(b + p)
            if self.neighbors.has_roles:
                mine |= self.neighbors.role[a + p] << 32
                theirs |= self.neighbors.role[b + p] << 32
            sides.left[rest], sides.right[rest] = mine, theirs
            rest += mine != theirs  # entries that are equal where they stand cancel
        if rest == 0 or self.neighbors.has_roles or self.seen.bound > MOST_COUNTERS:
            return not sides.equal(rest)
        return not sides.equal_below(rest, self.seen.bound)
