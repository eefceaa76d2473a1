from typing import Any

MEASURES: tuple[str, ...]

def figures(
    prices: Any, plain: Any, discounted: Any, wanted: tuple[str, ...], is_single: bool
) -> dict[str, Any]: ...
