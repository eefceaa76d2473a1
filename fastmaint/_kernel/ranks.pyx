"""How policies compare, for Python as for the kernel. ranks.pxd explains the numbers."""

TIE = tie()
UNMET = unmet()
SAME_TIME = same_time()
COST_ROUNDING = 1e-15  # the relative error of a cost in closed form: a few roundings


def tie_broken(double rank, double count):
    """Return a rank under which the smaller count wins a tie."""
    return with_tie_break(rank, count)
