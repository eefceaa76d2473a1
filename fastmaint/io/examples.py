"""The example studies, which an installed copy carries with it."""

from pathlib import Path
from typing import Any

from fastmaint._core import checks
from fastmaint.errors import InputError

_PACKAGE = Path(__file__).parents[1]


def _folder() -> Path:
    """Return where the build has put the examples, or where a checkout keeps them."""
    built = _PACKAGE / "_examples"
    return built if built.is_dir() else _PACKAGE.parent / "examples"


def listed() -> dict[str, str]:
    """Return the first line of each example, by name."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        for path in sorted(_folder().glob("*.toml"))
    }


def path_of(name: Any) -> Path:
    """Return the file of an example."""
    checks.need("name", name, str)
    stem = name.lower().removesuffix(".toml").replace("-", "_")
    if stem not in listed():
        raise InputError(f"there is no example {name!r}: {checks.suggestion(stem, listed())}")
    return _folder() / f"{stem}.toml"


def write(name: str, folder: Path) -> list[Path]:
    """Write an example and the tables that it names, or nothing if any of them exists."""
    study = path_of(name)
    text = study.read_text(encoding="utf-8")
    sources = [study, *(path for path in sorted(_folder().glob("*.csv")) if path.name in text)]
    written: list[Path] = []
    for source in sources:
        target = folder / source.name
        try:
            with target.open("xb") as file:
                written.append(target)
                file.write(source.read_bytes())
        except OSError as error:
            for path in written:
                path.unlink()
            if isinstance(error, FileExistsError):
                raise InputError(
                    f"{target} exists, so nothing was written: move it, or use another folder"
                ) from None
            raise InputError(f"cannot write {target}: {error.strerror or error}") from None
    return written
