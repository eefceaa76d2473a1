from fastmaint._types import Array, Mask

class Scanner:
    @property
    def work(self) -> float: ...
    def scan(
        self,
        *,
        intervals: Array,
        counts: Array,
        wanted: Mask,
        listed: float,
        most: float,
        ceiling: float,
        margin: float,
        budget: float,
    ) -> tuple[Array, bool]: ...
