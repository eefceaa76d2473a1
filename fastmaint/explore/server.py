"""The server of the live page. It answers only this machine, and only a page with its token."""

import json
import secrets
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import resources
from pathlib import Path
from socketserver import TCPServer
from typing import Any
from urllib.parse import quote, unquote

from fastmaint import limits
from fastmaint._core import deadlines, threads
from fastmaint.errors import FitError, InputError, LimitError, NumericalError
from fastmaint.explore.answers import Message
from fastmaint.explore.desk import Desk

LOOPBACK = "127.0.0.1"

STATIC = {
    "": ("index.html", "text/html"),
    "page.css": ("page.css", "text/css"),
    "page.js": ("page.js", "text/javascript"),
    "charts.js": ("charts.js", "text/javascript"),
    "fields.js": ("fields.js", "text/javascript"),
    "views.js": ("views.js", "text/javascript"),
}

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",  # the address holds the token
    "Cache-Control": "no-store",
}

QUESTIONS = "start", "example", "read", "answer", "drag"
"""The methods of a `Desk` that yield messages."""

SECONDS_TO_SEND = 20
"""For a request to arrive whole."""

PIECE_BYTES = 2**16


@dataclass
class Job:
    """Work on one request, which a later one of the same kind from the same page makes stale."""

    is_cancelled: bool = False


class Server(ThreadingHTTPServer):
    """Listens on a port of the loopback address; 0 takes a free one."""

    allow_reuse_address = False  # on Windows that would let two servers share a port

    def __init__(self, study: Path | None = None, port: int = 0) -> None:
        self.desk, self.token = Desk(study), secrets.token_urlsafe()
        self.slots = threading.BoundedSemaphore(limits.PAGE_REQUESTS)
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()
        try:
            super().__init__((LOOPBACK, port), Handler)
        except (OSError, OverflowError) as error:
            raise InputError(f"cannot listen on port {port}: {error}") from None
        self.host = f"{LOOPBACK}:{self.server_address[1]}"
        self.url = f"http://{self.host}/{self.token}/"

    def server_bind(self) -> None:
        """Bind without the look-up of a host name, which can stall where there is no network."""
        TCPServer.server_bind(self)

    @contextmanager
    def job(self, key: str) -> Iterator[None]:
        """Run work for a limited time, and stop any that it makes stale."""
        job = Job()
        with self._lock:
            self._jobs.get(key, Job()).is_cancelled = True
            self._jobs[key] = job
        try:
            with threads.cancelled_by(job), deadlines.until(deadlines.after(limits.PAGE_SECONDS)):
                yield
        finally:
            with self._lock:
                if self._jobs.get(key) is job:
                    del self._jobs[key]


class Handler(BaseHTTPRequestHandler):
    """Answers one request. A question gets a line of JSON for each message."""

    server: Server
    timeout = SECONDS_TO_SEND
    disable_nagle_algorithm = True
    _has_begun = False

    def log_message(self, format: str, *arguments: Any) -> None:
        """Keep the token off the terminal."""

    def _begin(self, status: HTTPStatus, kind: str, **more: str) -> None:
        if not self._has_begun:
            self._has_begun = True
            self.send_response(status)
            for name, value in (HEADERS | {"Content-Type": kind} | more).items():
                self.send_header(name, value)
            self.end_headers()

    def _tell(self, message: Message, status: HTTPStatus = HTTPStatus.OK) -> None:
        self._begin(status, "application/x-ndjson")
        self.wfile.write(json.dumps(message, allow_nan=False).encode() + b"\n")

    def _route(self) -> str | None:
        """Return what the address has after the token, if the request may be answered."""
        token, slash, route = self.path.removeprefix("/").partition("/")
        own = f"http://{self.server.host}"
        origin = self.headers.get("Origin", own if self.command == "GET" else None)
        is_own = self.headers.get_all("Host") == [self.server.host] and origin == own
        if is_own and slash and secrets.compare_digest(token.encode(), self.server.token.encode()):
            return route
        words = "open the address that fastmaint explore has printed"
        self._tell({"error": words}, HTTPStatus.FORBIDDEN)
        return None

    def do_GET(self) -> None:
        """Send one of the page's own files."""
        with suppress(OSError):
            if (route := self._route()) in STATIC:
                name, kind = STATIC[route]
                self._begin(HTTPStatus.OK, f"{kind}; charset=utf-8")
                self.wfile.write(resources.files(__package__).joinpath("static", name).read_bytes())
            elif route is not None:
                self._tell({"error": "there is no such page"}, HTTPStatus.NOT_FOUND)

    def _body(self, most: int) -> bytes:
        length = self.headers.get("Content-Length", "")
        if not (length.isascii() and length.isdigit() and len(length) <= len(str(most)) + 9):
            raise InputError("a request must give its length")
        if (left := int(length)) > most:
            raise LimitError(f"the page takes {most >> 20} MiB at most: use the command line")
        deadline, pieces = time.monotonic() + SECONDS_TO_SEND, []
        while left:
            pieces.append(self.rfile.read1(min(left, PIECE_BYTES)))
            left -= len(pieces[-1])
            if not pieces[-1] or not deadlines.left(deadline):
                raise InputError("the request did not arrive whole")
        return b"".join(pieces)

    def _request(self) -> Message:
        body = self._body(limits.PAGE_REQUEST_BYTES)
        with suppress(ValueError, RecursionError):
            if isinstance(request := json.loads(body), dict):
                return request
        raise InputError("a request must be one JSON object")

    def _answer(self, route: str) -> None:
        desk = self.server.desk
        if route.startswith("drop/"):
            desk.keep(unquote(route.removeprefix("drop/")), self._body(limits.PAGE_FILE_BYTES))
            self._tell({})
            return
        if route not in (*QUESTIONS, "download"):
            raise InputError("there is no such question")
        request = self._request()
        with self.server.job(f"{route} {request.get('page')} {request.get('what')}"):
            if route == "download":
                name, data = desk.download(request)
                self._begin(HTTPStatus.OK, "application/octet-stream", Filename=quote(name))
                self.wfile.write(data)
            else:
                for message in getattr(desk, route)(request):
                    self._tell(message)

    def _answer_or_refuse(self, route: str) -> None:
        try:
            self._answer(route)
        except (InputError, FitError, NumericalError, ImportError) as error:
            refusal = {"error": str(error), "key": getattr(error, "key", None)}
            self._tell(refusal, HTTPStatus.BAD_REQUEST)
        except deadlines.OutOfTime:
            words = f"this takes over {limits.PAGE_SECONDS} seconds: use the command line"
            self._tell({"error": words}, HTTPStatus.SERVICE_UNAVAILABLE)
        except KeyboardInterrupt:  # on this thread, that is how the kernel stops stale work
            self._tell({"stale": True}, HTTPStatus.CONFLICT)
        except OSError:
            raise
        except Exception:
            traceback.print_exc()
            words = "fastmaint has met a fault of its own: see the terminal"
            self._tell({"error": words}, HTTPStatus.INTERNAL_SERVER_ERROR)

    def do_POST(self) -> None:
        """Answer a question, or take a file."""
        with suppress(ConnectionError, TimeoutError):  # the page has moved on
            if (route := self._route()) is None:
                return
            if not self.server.slots.acquire(timeout=SECONDS_TO_SEND):
                self._tell({"error": "too much is being worked on"}, HTTPStatus.TOO_MANY_REQUESTS)
                return
            try:
                self._answer_or_refuse(route)
            finally:
                self.server.slots.release()
