"""A check of an argument that would dominate a call of a few microseconds in Python."""


def is_plain(value, double low, double high):
    """Tell whether the value is a float or an int from low to high."""
    return is_number(value) and low <= <double>value <= high
