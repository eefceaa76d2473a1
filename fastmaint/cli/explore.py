"""The command that opens the live page."""

import sys
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

from fastmaint.cli.flags import Options
from fastmaint.explore.server import Server


def run(options: Options) -> None:
    """Serve the page until Ctrl-C."""
    study = Path(options["file"]) if options["file"] else None
    with Server(study, options["port"]) as server, suppress(KeyboardInterrupt):
        sys.stdout.write(f"The page is at {server.url}\nCtrl-C ends it.\n")
        sys.stdout.flush()
        if not options["no_browser"]:
            # A browser that runs in the terminal would wait for the page, and the page for it.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.serve_forever()
