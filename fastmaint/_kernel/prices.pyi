from typing import Any

MEASURES: tuple[str, ...]

def measures(
    sums: dict[str, Any], wanted: tuple[str, ...], has_downtime: bool
) -> dict[str, Any]: ...
