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


cdef inline int make_room(void** items, int count, int* capacity, size_t size) noexcept nogil:
    """Let an array of `count` items of this size take one more."""
    if count < capacity[0]:
        return OK
    cdef int larger = next_capacity(capacity[0])
    if grow(items, larger * size):
        return NO_MEMORY
    capacity[0] = larger
    return OK
