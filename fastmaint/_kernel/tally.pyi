from fastmaint._types import Array

RECORDS: tuple[str, ...]

def tally(records: Array) -> tuple[Array, Array, Array]: ...
