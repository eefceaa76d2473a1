cdef bint is_numpy_number(object value) noexcept


cdef inline bint is_number(object value) noexcept:
    """Tell whether the value is a float, or an int that a double holds exactly."""
    if type(value) is int:
        # Safely below 2^53. As a named double, the bound would be made an object in every call.
        return -1e15 < value < 1e15
    return isinstance(value, float) or is_numpy_number(value)
