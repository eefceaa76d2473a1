from fastmaint._kernel.arrays import Array, Indices

FIELDS: tuple[str, ...]

def find(ranks: Array, grid: Array) -> tuple[Indices, Indices, Array, Array]: ...
