CRITERIA: tuple[str, ...]
