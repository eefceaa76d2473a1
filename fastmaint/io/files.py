"""The one place where files are read and written."""

import codecs
import errno
import itertools
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PureWindowsPath
from typing import Any

from fastmaint import limits
from fastmaint._core import checks
from fastmaint.errors import InputError, InputTypeError, LimitError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a"

IS_WINDOWS = os.name == "nt"

STREAMS = {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}
"""The names of standard output and error, on every system."""

BACKSLASHES = "in a study, write a path with / as in \"data/failures.csv\", or in 'single quotes'"

DRAFT_LETTERS = 50
"""Of a name, in that of its draft: at four bytes each they still fit a file system's 255."""

WINDOWS_LETTERS = 255
"""The longest name of a file there."""

HEAD_BYTES = 4096
"""Enough to see the zero bytes of UTF-16."""

BYTES_PER_ZERO = 4
"""With more than one zero in so many bytes, a text is UTF-16, in which digits have one in two."""


def as_path(path: Any) -> Path:
    """Return the argument as a path."""
    if not isinstance(path, str | os.PathLike):
        raise InputTypeError(f"path must name a file, not {checks.shown(path)}")
    return Path(path)


_held: ContextVar[Mapping[str, bytes] | None] = ContextVar("held", default=None)


@contextmanager
def only(contents: Mapping[str, bytes]) -> Iterator[None]:
    """Let this thread read nothing but these files, by their names without any folder."""
    token = _held.set(contents)
    try:
        yield
    finally:
        _held.reset(token)


def read_bytes(path: Path) -> bytes:
    """Return a file's contents."""
    if (held := _held.get()) is not None:
        if (name := PureWindowsPath(path).name) not in held:
            raise InputError(f"the page reads no file from the disk: drop {name} on it too")
        return held[name]
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        if any(letter in str(path) for letter in "\b\t\n\f\r"):
            typed = repr(str(path)).replace("\\x08", "\\b").replace("\\x0c", "\\f")
            raise InputError(
                f"cannot read {typed}, as a backslash and its letter became one sign: {BACKSLASHES}"
            ) from None
        raise InputError(
            f"cannot read {path}: {getattr(error, 'strerror', None) or error}"
        ) from None
    if len(data) > limits.FILE_BYTES:
        raise LimitError(f"{path} is over the limit of {limits.FILE_BYTES >> 20} MiB")
    return data


def _unmarked_encoding(data: bytes) -> str:
    head = data[:HEAD_BYTES]
    if head.count(0) > len(head) // BYTES_PER_ZERO:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Mostly valid UTF-8 is damaged UTF-8, which no code page would read rightly.
        text = data.decode("utf-8", "replace")
        damaged = text.count("\ufffd")
        valid = len(text) - len(text.encode("ascii", "ignore")) - damaged
        return "utf-8" if valid > damaged else "cp1252"
    return "utf-8"


def decoded(data: bytes, path: Path, encoding: str | None = None) -> tuple[str, list[str]]:
    """Return the text with plain line ends, and a note if its code page had to be guessed."""
    marked = next((name for mark, name in MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_encoding(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(
            f"encoding {chosen!r} is unknown: use one such as utf-8 or cp1250"
        ) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}, is not {chosen} text: name its code page with --encoding, or "
            "save it as UTF-8"
        ) from None
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    notes = []
    if chosen == "cp1252" and not encoding:
        notes.append(
            f"{path.name} was read as Windows-1252; if letters look wrong, use --encoding."
        )
    for letter in INVISIBLE:
        text = text.replace(letter, "")
    for line_end in "\r\r\n", "\r\n", "\r":
        text = text.replace(line_end, "\n")
    return text, notes


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Name the file in any error of writing it. A reader that has gone away is no error."""
    try:
        yield
    except (BrokenPipeError, InputError):
        raise
    except (OSError, ValueError, RuntimeError) as error:  # the last is a loop of links
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot write {path!s:.300}: {cause}") from None


def is_closed_pipe(error: OSError) -> bool:
    """Tell whether the reader of a stream has gone away. Windows calls that an invalid argument."""
    return isinstance(error, BrokenPipeError) or (IS_WINDOWS and error.errno == errno.EINVAL)


def open_stream(path: Path) -> int | None:
    """Return the descriptor of standard output or error, if that is what the path names."""
    if path.as_posix() in STREAMS:
        return STREAMS[path.as_posix()]
    for descriptor in 1, 2:
        with suppress(OSError, ValueError):
            own = path.stat()
            if own.st_ino and os.path.samestat(own, os.fstat(descriptor)):  # Windows's pipes have 0
                return descriptor
    return None


def _is_device(path: Path) -> bool:
    is_descriptor = str(path).startswith(("/dev/fd/", "/proc/self/fd/"))
    is_nowhere = str(path).lower() == os.devnull
    return is_descriptor or is_nowhere or (path.exists() and not (path.is_file() or path.is_dir()))


def check_target(path: Path, *sources: Path) -> None:
    """Refuse, before any work is done, to write where that would fail or destroy an input."""
    with writing(path):
        if path.as_posix() in STREAMS or _is_device(path):
            return
        with suppress(FileNotFoundError, NotADirectoryError):
            path.stat()  # a name that is too long shows here, but for Windows
        if IS_WINDOWS and len(path.name) > WINDOWS_LETTERS:
            raise OSError(errno.ENAMETOOLONG, "File name too long")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"cannot write {path}: it must name a file in a folder that exists")
        if path.is_file() and any(source.exists() and path.samefile(source) for source in sources):
            raise InputError(f"{path} is an input: choose another name for the output")
        if IS_WINDOWS and path.is_file() and open_stream(path) is None:
            try:
                path.open("r+b").close()
            except PermissionError:
                raise InputError(
                    f"cannot write {path}: close it in Excel or whatever has it open, or choose "
                    "another name"
                ) from None


def _put_in_place(draft: Path, path: Path) -> None:
    """Rename a draft. If the file has been opened meanwhile, the work is kept beside it."""
    try:
        draft.replace(path)
    except PermissionError:
        names = (path.with_stem(f"{path.stem} ({number})") for number in itertools.count(2))
        other = draft.rename(next(name for name in names if not name.exists()))
        raise InputError(
            f"{path} is open in another program or is protected, so this was saved as {other}"
        ) from None


def write_whole(path: Path, *pieces: bytes) -> None:
    """Write a file whole or not at all. A pipe, a device or an open stream is written to."""
    with writing(path):
        descriptor = open_stream(path)
        if descriptor is not None or _is_device(path):
            try:
                # To append is to seek, which a pipe of Windows refuses.
                mode = "ab" if descriptor is None else "wb"
                with open(descriptor or path, mode, closefd=descriptor is None) as stream:
                    stream.writelines(pieces)
            except OSError as error:
                raise (BrokenPipeError() if is_closed_pipe(error) else error) from None
            return
        path = path.resolve()
        draft = path.with_name(f".{path.name[:DRAFT_LETTERS]}.{os.urandom(4).hex()}")
        try:
            with draft.open("xb") as file:
                file.writelines(pieces)
                file.flush()
                os.fsync(file.fileno())
            if path.exists() and not IS_WINDOWS:
                draft.chmod(path.stat().st_mode)
            _put_in_place(draft, path)
        finally:
            draft.unlink(missing_ok=True)
