"""Numbers, units and summaries in words: one renderer for the terminal, notebooks and reports."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fastmaint._core import calendar

WARNING = "Warning: "
"""Begins a note that must not be overlooked."""

LARGEST_IN_FULL = 1e12
"""A larger number reads better with an exponent."""

NEARLY_ALL = 0.9
"""A share above this gets a further digit for each leading nine."""

LINE_LETTERS = 88
"""Fits a terminal that is not maximised."""

SHARE_DIGITS, MOST_SHARE_DIGITS = 3, 12
"""Of a percentage: the usual number, and the most before rounding would show."""


MOST_LISTED, LONGEST_TEXT = 8, 40
"""Titles or values in one message, and letters of each, so that it stays a line or two."""


def doubt(text: str) -> str:
    """Return a note that warns of a second reading that is plausible."""
    return f"{WARNING}{text}."


def shortened(cell: Any) -> str:
    """Return a title or a value in quotes."""
    text = str(cell)
    return repr(text if len(text) <= LONGEST_TEXT else f"{text[:LONGEST_TEXT]}...")


def joined(texts: Sequence[str]) -> str:
    """Return the first few of a list, in words."""
    shown = list(texts[:MOST_LISTED])
    if len(texts) > MOST_LISTED:
        shown.append(f"{len(texts) - MOST_LISTED:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def figure(value: float, digits: int = 4) -> str:
    """Return a number to a few digits, without an exponent at everyday sizes."""
    if 10 ** (digits - 1) <= abs(value) < LARGEST_IN_FULL:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def percent(share: float) -> str:
    """Return a share, with enough digits to tell it from 100%."""
    if share == math.inf:
        return "an unbounded share"
    nines = -math.floor(math.log10(1 - share)) if NEARLY_ALL < share < 1 else 0
    return f"{100 * share:.{min(SHARE_DIGITS + nines, MOST_SHARE_DIGITS) - (nines > 1)}g}%"


def excess(share: float, digits: int = 2) -> str:
    """Return by how much one figure lies above another, to go before "more" or "worse"."""
    return f"{figure(100 * share, digits)}%" if share < math.inf else "infinitely"


def loss_name(objective: str) -> str:
    """Return what a worse policy has more of."""
    return "time lost" if objective == "availability" else "cost"


def share_in_table(share: float, form: str) -> str:
    """Return a share as a percentage in this format, so that a column lines up."""
    return f"{100 * share:{form}}%" if math.isfinite(share) else "unbounded"


def times(count: float) -> str:
    """Return 'once', 'twice' or 'n times'."""
    return {1: "once", 2: "twice"}.get(int(count), f"{count:,.0f} times")


def counted(count: float, noun: str) -> str:
    """Return a count with its noun."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def title(name: str) -> str:
    """Return a keyword as a heading."""
    return name.replace("_", " ").capitalize()


class Units(NamedTuple):
    """Words for amounts in a study's time unit."""

    unit: str | None = None
    currency: str | None = None
    by_calendar: bool = False
    """Whether a time that is a whole number of some calendar unit is given in that."""

    def money(self, value: float) -> str:
        """Return an amount of money."""
        return f"{figure(value)} {self.currency}" if self.currency else figure(value)

    @property
    def singular(self) -> str:
        """The unit as in 'per year'."""
        unit = (self.unit or "time unit").removesuffix(".")
        return unit[:-1] if len(unit) > 3 and unit.endswith("s") and unit[-2] != "s" else unit

    @property
    def plural(self) -> str:
        """The unit as in '3 years'; symbols such as h or km stay as they are."""
        word = self.singular
        return word + "s" if len(word) > 2 and word[-1].isalpha() and word[-1] != "s" else word

    def time(self, value: float) -> str:
        """Return a length of time."""
        if self.by_calendar and (wholes := calendar.common_units([value], self.unit)):
            return Units(wholes[1]).time(wholes[0][0])
        text = figure(value)
        return f"{text} {self.singular if text == '1' else self.plural}"

    def ages(self, values: Sequence[float], most: int = 12) -> str:
        """Return a list of times, cut short if it is long."""
        if self.by_calendar and (wholes := calendar.common_units(values, self.unit)):
            return Units(wholes[1]).ages(wholes[0], most)
        texts = [figure(value) for value in values[:most]]
        if len(values) > most:
            return f"{', '.join(texts)}, ... {self.plural} ({len(values):,} in all)"
        return f"{', '.join(texts[:-1])} and {self.time(values[-1])}".removeprefix(" and ")


@dataclass
class Summary:
    """A result in words.

    Attributes
    ----------
    advice : str
        What to do.
    figures, table : list of tuple of str
        Labels with their values, and rows of which the first is the header.
    notes : list of str
        What to bear in mind.
    further : list of str
        More advice, which stands between the first and the figures.
    details : list of tuple of str
        A second table, with a row for each of many things. It stands before the first.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.AgeReplacement(fm.Weibull(scale=1000, shape=2.5), 1, 5)
    >>> model.evaluate(500).summary("hour").figures[0]
    ('Cost', '0.003462 per hour')
    """

    advice: str
    figures: list[tuple[str, str]] = field(default_factory=list)
    table: list[tuple[str, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    further: list[str] = field(default_factory=list)
    details: list[tuple[str, ...]] = field(default_factory=list)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"further": [], "details": []} | state)  # older pickles lack them

    def text(self) -> str:
        """Return plain text.

        Returns
        -------
        str
            Wrapped and aligned for a terminal.

        Examples
        --------
        >>> import fastmaint as fm
        >>> summary = fm.Summary("Replace at age 5.", notes=["A note."])
        >>> summary.text().splitlines()
        ['Replace at age 5.', '', 'A note.']
        """
        blocks = [
            *map(_wrapped, [self.advice, *self.further]),
            _aligned(self.figures),
            _aligned(self.details),
            _aligned(self.table),
        ]
        return "\n\n".join(block for block in [*blocks, *map(_wrapped, self.notes)] if block)

    def html(self) -> str:
        """Return HTML, with every piece of text escaped.

        Returns
        -------
        str
            A fragment to put into a page.

        Examples
        --------
        >>> import fastmaint as fm
        >>> summary = fm.Summary("Replace at age 5.", notes=["A note."])
        >>> '<p class="note">A note.</p>' in summary.html()
        True
        """
        notes = "".join(f'<p class="note">{_escaped(note)}</p>' for note in self.notes)
        further = "".join(
            ('<p class="warning">' if text.startswith(WARNING) else "<p>") + f"{_escaped(text)}</p>"
            for text in self.further
        )
        advice = self.advice and f'<p class="advice"><strong>{_escaped(self.advice)}</strong></p>'
        return (
            f"{advice}{further}"
            f"{html_table(self.figures, header=False)}{html_table(self.details)}"
            f"{html_table(self.table)}{notes}"
        )


def _escaped(text: str) -> str:
    import html  # its table of entities is slow to load, and only pages need it

    return html.escape(text)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, LINE_LETTERS)


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "   ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def html_table(rows: Sequence[Sequence[str]], *, header: bool = True) -> str:
    """Return rows of text as an HTML table."""
    lines = []
    for i, row in enumerate(rows):
        tag = "th" if header and i == 0 else "td"
        cells = (f'<{tag} style="text-align:left">{_escaped(cell)}</{tag}>' for cell in row)
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f"<table>{''.join(lines)}</table>" if lines else ""
