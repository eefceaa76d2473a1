"""Run the command line as ``python -m fastmaint``."""

import sys

from fastmaint.cli.main import program

sys.exit(program())
