cdef enum:
    LISTED = 1024
    SHORT = 32


cdef struct Listed:
    # The first `num_leading` of `leading` have led their group at each level so far. Each of the
    # others is among `follower`, beside the item that led it at the first level where one did.
    Py_ssize_t num_leading, num_pairs
    int32_t leading[LISTED]
    int32_t follower[LISTED]
    int32_t leader[LISTED]


@cython.final
cdef class Colors:
    """One step's groups, and what they stand for. Those of an earlier window have `color` alone.

    The check goes down from the last level. At the first level where another item leads it, an
    item must have that one's multiset, and its colors at all the levels below. So groups nest, and
    by induction each is exact.
    """

    cdef const int32_t[::1] color, first
    cdef const int64_t[::1] start  # in place of `own`
    cdef Colors own, seen
    cdef Neighbors neighbors
    cdef bint is_proved

    def __init__(self, color):
        self.color, self.is_proved = color, True

    def define(self, first, own, Neighbors neighbors, Colors seen):
        self.first, self.neighbors, self.seen, self.is_proved = first, neighbors, seen, False
        if isinstance(own, Colors):
            self.own = own
        else:
            self.start = own

    def collide(self, Py_ssize_t start, Py_ssize_t stop):
        """Whether any of these items differs from its leader, at this level or one below."""
        cdef Multisets sides = Multisets()
        cdef Listed listed
        cdef Py_ssize_t i
        cdef bint found = False
        with nogil:
            while start < stop and not found:
                listed.num_leading, listed.num_pairs = min(stop - start, LISTED), 0
                for i in range(listed.num_leading):
                    listed.leading[i] = start + i
                start += LISTED
                found = self._collide(&listed, sides)
        return found

    cdef int _collide(self, Listed* listed, Multisets sides) except -1 nogil:
        cdef Py_ssize_t i, old = listed.num_pairs
        cdef int64_t differ = 0
        for i in range(old):
            differ |= self.color[listed.follower[i]] ^ self.color[listed.leader[i]]
        if differ or self.is_proved:
            return differ != 0
        if self.first.shape[0] < self.color.shape[0]:
            self._pair(listed)
        if self.neighbors is not None and self._multisets_differ(listed, old, sides):
            return True
        if self.own is not None:
            return self.own._collide(listed, sides)
        for i in range(listed.num_pairs):
            differ |= self.start[listed.follower[i]] ^ self.start[listed.leader[i]]
        return differ != 0

    cdef int _pair(self, Listed* listed) except -1 nogil:
        """Move those that another item leads to the pairs, with no branch on the data."""
        cdef Py_ssize_t i, left = 0, pairs = listed.num_pairs
        cdef int32_t a, b
        cdef int32_t firsts[LISTED]
        for i in range(listed.num_leading):
            firsts[i] = self.first[self.color[listed.leading[i]]]
        for i in range(listed.num_leading):
            a, b = listed.leading[i], firsts[i]
            listed.leading[left], listed.follower[pairs], listed.leader[pairs] = a, a, b
            left, pairs = left + (a == b), pairs + (a != b)
        listed.num_leading, listed.num_pairs = left, pairs
        return 0

    cdef int _multisets_differ(self, Listed* listed, Py_ssize_t old,
                               Multisets sides) except -1 nogil:
        # Pairs are chained by size, so that the loops over their entries end where expected.
        cdef int32_t mine[LISTED]
        cdef int32_t theirs[LISTED]
        cdef int32_t sizes[LISTED]
        cdef int32_t following[LISTED]
        cdef int32_t head[SHORT + 1]
        cdef Py_ssize_t i, a, b, size
        cdef int64_t differ = 0
        for i in range(old, listed.num_pairs):
            a, b = listed.follower[i], listed.leader[i]
            mine[i], theirs[i] = self.neighbors.ptr[a], self.neighbors.ptr[b]
            sizes[i] = self.neighbors.ptr[a + 1] - mine[i]
            differ |= sizes[i] ^ (self.neighbors.ptr[b + 1] - theirs[i])
            if sizes[i] and not differ:
                PREFETCH(&self.neighbors.index[theirs[i]])
        if differ:
            return True
        for size in range(SHORT + 1):
            head[size] = -1
        for i in range(old, listed.num_pairs):
            size = min(sizes[i], SHORT)
            following[i], head[size] = head[size], i
        for size in range(1, SHORT + 1):
            i = head[size]
            while i >= 0:
                if self._rows_differ(mine[i], theirs[i], sizes[i], sides):
                    return True
                i = following[i]
        return False

    cdef inline int32_t _seen(self, Py_ssize_t p) except -1 nogil:
        return self.seen.color[self.neighbors.index[p]]

    cdef inline int _rows_differ(self, Py_ssize_t a, Py_ssize_t b, Py_ssize_t size,
                                 Multisets sides) except -1 nogil:
        cdef int64_t p, x, y, z, u, v, w, differ = 0, rest = 0
        if size <= 3 and not self.neighbors.has_roles:
            # The sum, the least and the greatest tell so few apart. 0 fills up.
            x, u, y, v, z, w = self._seen(a), self._seen(b), 0, 0, 0, 0
            if size > 1:
                y, v = self._seen(a + 1), self._seen(b + 1)
            if size < 3:
                return (x + y != u + v) | ((x != u) & (x != v))
            z, w = self._seen(a + 2), self._seen(b + 2)
            return ((x + y + z != u + v + w) | (min(x, y, z) != min(u, v, w))
                    | (max(x, y, z) != max(u, v, w)))
        sides.reserve(size)
        if not self.neighbors.has_roles:
            for p in range(size):
                x, u = self._seen(a + p), self._seen(b + p)
                sides.left[p], sides.right[p], differ = x, u, differ | x ^ u
            return differ and not sides.equal_below(size, self.seen.color.shape[0])
        for p in range(size):
            x = self._seen(a + p) | self.neighbors.role[a + p] << 32
            u = self._seen(b + p) | self.neighbors.role[b + p] << 32
            sides.left[rest], sides.right[rest] = x, u
            rest += x != u  # entries that are equal where they stand cancel
        return not sides.equal(rest)
