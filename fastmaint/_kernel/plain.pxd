cdef inline bint is_number(object value) noexcept:
    """Tell whether the value is a float, or an int that a double holds exactly."""
    cdef double exact = 1e15  # safely below 2^53
    return isinstance(value, float) or type(value) is int and -exact < value < exact
