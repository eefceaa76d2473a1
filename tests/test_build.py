"""What the compiler made of the flags in setup.py."""

import os
import platform
import shutil
import subprocess

import pytest

from fastmaint._kernel import windows


@pytest.mark.skipif(
    platform.machine() != "x86_64"
    or not shutil.which("objdump")
    or "FASTMAINT_CHECKED" in os.environ,
    reason="reads optimised x86-64 code with objdump",
)
def test_a_hot_module_is_vectorised():
    """GCC takes the level from a precompiled header, and at -O1 it multiplies no packed doubles."""
    assert b"mulpd" in subprocess.check_output(["objdump", "--disassemble", windows.__file__])
