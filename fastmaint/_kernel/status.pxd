cdef enum:
    OK = 0
    INEXACT = 1  # the result stands, but its error is above the tolerance
    INVALID = 2
    TOO_LARGE = 3
    NO_MEMORY = 4
    NOT_FINITE = 5
    STOPPED = 6  # a Python exception is waiting

cdef enum:
    WORK_BETWEEN_POLLS = 1 << 21  # points of a law, which take some ten milliseconds

cdef int hold(object error) except -1
cdef bint holding() except -1
cdef int poll() noexcept nogil
cdef int check(int status) except -1
cdef int grow(void** memory, size_t size) noexcept nogil


cdef inline int next_capacity(int capacity) noexcept nogil:
    """Return the length that a full array grows to."""
    cdef int first = 64  # most arrays need no more
    return 2 * capacity + first
