"""Run the command line as ``python -m fastmaint``."""

import sys

from fastmaint.cli.main import main

sys.exit(main())
