@cython.final
cdef class ColoredRows:
    """Some rows of segments, or all, in 32 bits and with a color in place of each neighbor."""

    cdef Neighbors source
    cdef const int32_t[::1] rows, seen
    cdef int32_t[::1] ptr, index, role
    cdef bint is_whole
    cdef readonly tuple parts  # ptr, index, and the roles or None

    def __init__(self, Neighbors source, rows, seen):
        cdef Py_ssize_t i, size = source.ptr.shape[0] - 1 if rows is None else len(rows)
        cdef int32_t total = 0
        self.source, self.seen, self.is_whole = source, seen, rows is None
        self.ptr = ptr = np.empty(size + 1, np.int32)
        if self.is_whole:
            with nogil:
                for i in range(size + 1):
                    self.ptr[i] = source.ptr[i]
        else:
            self.rows, self.ptr[0] = rows, 0
            with nogil:
                for i in range(size):
                    total += source.ptr[self.rows[i] + 1] - source.ptr[self.rows[i]]
                    self.ptr[i + 1] = total
        self.index = index = np.empty(self.ptr[size], np.int32)
        role = np.empty_like(index) if source.has_roles else None
        self.role, self.parts = index if role is None else role, (ptr, index, role)

    def fill(self, Py_ssize_t start, Py_ssize_t stop):
        cdef Py_ssize_t i, p
        with nogil:
            if self.is_whole:
                self._copy(self.ptr[start], self.ptr[stop], 0)
            else:
                for i in range(start, stop):
                    if i + AHEAD < stop and self.ptr[i + AHEAD] < self.ptr[i + AHEAD + 1]:
                        PREFETCH(&self.source.index[self.source.ptr[self.rows[i + AHEAD]]])
                    self._copy(self.ptr[i], self.ptr[i + 1], self._shift(i))
            # Colors are looked up afterwards, when no read has to wait for the one before it.
            for p in range(self.ptr[start], self.ptr[stop]):
                self.index[p] = self.seen[self.index[p]]

    cdef inline Py_ssize_t _shift(self, Py_ssize_t i) except? -1 nogil:
        return self.source.ptr[self.rows[i]] - self.ptr[i]

    cdef inline int _copy(self, Py_ssize_t start, Py_ssize_t stop,
                          Py_ssize_t shift) except -1 nogil:
        cdef Py_ssize_t p
        for p in range(start, stop):
            self.index[p] = self.source.index[p + shift]
        if self.source.has_roles:
            for p in range(start, stop):
                self.role[p] = self.source.role[p + shift]
        return 0
