"""Reach a Dask cluster by the address of its scheduler."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from fastmaint._core import extras
from fastmaint.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor

PATIENCE = 10
"""Seconds to wait for the scheduler, and then for its first worker."""


@contextmanager
def with_executor(options: dict[str, Any]) -> Iterator[None]:
    """Put the cluster's executor in the place of its address, if the options have one."""
    with executor_at(options.pop("scheduler", None)) as executor:
        if executor is not None:
            options["executor"] = executor
        yield


@contextmanager
def executor_at(address: str | None) -> Iterator["Executor | None"]:
    """Yield the cluster's executor, or None without an address."""
    if address is None:
        yield None
        return
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        hint = extras.install_hint("dask", "distributed")
        raise InputError(f"--scheduler needs {hint}") from None
    try:
        client = distributed.Client(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=PATIENCE)
        except TimeoutError:
            raise InputError(f"the Dask scheduler at {address!r} has no worker") from None
        yield client.get_executor(pure=False)
