"""What to tell a user who lacks an optional library."""

import sys
from typing import Any


def install_hint(extra: str, library: str) -> str:
    """Return a command that works wherever the package came from, since it names the library."""
    return f'the {extra} extra: "{sys.executable}" -m pip install {library}'


def data_frame(data: Any, **options: Any) -> Any:
    """Return a pandas DataFrame, or say how to get pandas."""
    try:
        import pandas as pd
    except ImportError as error:
        raise ImportError(f"to_frame needs {install_hint('pandas', 'pandas')}") from error
    return pd.DataFrame(data, **options)
