"""The pieces of HTML that the report's sections are made of. All text is escaped here."""

import base64
import html
import io
import re
from collections.abc import Iterable, Sequence
from importlib import resources

from fastmaint import __version__
from fastmaint._core.description import Picture
from fastmaint._core.wording import WARNING, counted

PICTURE_INCHES = (6, 3.7)
"""Keeps the type legible when the page scales a picture down."""

_OPTION = re.compile(r"--[a-z]|[a-z]_[a-z]+(?![\w.]*\.[a-z])")  # but not in the name of a file


def figures(pictures: Iterable[Picture], inches: tuple[float, float] = PICTURE_INCHES) -> str:
    """Return pictures side by side, each with its caption."""
    from matplotlib import style
    from matplotlib.figure import Figure

    blocks = []
    for draw, caption in pictures:
        # A user's own style may ask for LaTeX, or for white on white. And "$" is a currency.
        with style.context(["default", {"text.parse_math": False}]):
            figure, data = Figure(figsize=inches, layout="constrained"), io.BytesIO()
            draw(ax=figure.subplots())
            figure.savefig(data, format="svg", metadata={"Date": None, "Creator": None})
        source, text = base64.b64encode(data.getvalue()).decode(), html.escape(caption)
        blocks.append(
            f'<figure><img alt="{text}" src="data:image/svg+xml;base64,{source}">'
            f"<figcaption>{text}</figcaption></figure>"
        )
    return f'<div class="figures">{"".join(blocks)}</div>'


def page(title: str, opening: str, sections: Iterable[tuple[str, str]], footer: str) -> str:
    """Return a whole page. Its opening, and the body of each section, are HTML already."""
    style, title = resources.files(__package__).joinpath("page.css").read_text(), html.escape(title)
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{style}</style></head>\n"
        f"<body><main><h1>{title}</h1>{opening}\n"
        + "".join(
            f"<section><h2>{html.escape(heading)}</h2>{body}</section>\n"
            for heading, body in sections
        )
        + f"<footer>Made with fastmaint {__version__}. {html.escape(footer, quote=False)}</footer>"
        "</main></body></html>\n"
    )


def folded(label: str, body: str) -> str:
    """Return a block that opens on a click."""
    return f"<details><summary>{html.escape(label)}</summary>{body}</details>"


def note(text: str, *, warns: bool = False) -> str:
    """Return a remark, which stands out if it is a warning."""
    kind = "warning" if warns or text.startswith(WARNING) else "note"
    return f'<p class="{kind}">{html.escape(text)}</p>'


def is_for_manager(text: str) -> bool:
    """Tell whether a remark is a warning that names no flag and no keyword."""
    return text.startswith(WARNING) and not _OPTION.search(text)


def pointer(notes: Iterable[str]) -> str:
    """Return a warning that stands for those which only the last section has."""
    count = sum(own.startswith(WARNING) and not is_for_manager(own) for own in notes)
    words = f"Check the {counted(count, 'warning').removeprefix('1 ')} on the input, at the end."
    return note(words, warns=True) if count else ""


def for_the_author(notes: Sequence[str]) -> list[tuple[str, str]]:
    """Return the last section, on how the input was read, if there is anything to say."""
    return [("For whoever prepared the study", "".join(map(note, notes)))] if notes else []


def unwrapped(body: str) -> str:
    """Return a block whose table scrolls on a narrow screen, and breaks no cell."""
    return f'<div class="unwrapped">{body}</div>'
