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
    """At -O1, which most modules get, GCC multiplies no packed doubles."""
    assert b"mulpd" in subprocess.check_output(["objdump", "--disassemble", windows.__file__])
