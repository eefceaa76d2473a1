cdef inline bint is_number(object value) noexcept:
    """Tell whether the value is a float, or an int that a double holds exactly."""
    # Safely below 2^53. As a named double, the bound would be made an object in every call.
    return isinstance(value, float) or type(value) is int and -1e15 < value < 1e15
