TIE: float
UNMET: float
SAME_TIME: float
COST_ROUNDING: float

def tie_broken(rank: float, count: float) -> float: ...
