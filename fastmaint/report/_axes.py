"""What the pictures share: their axes and labels."""

from typing import TYPE_CHECKING, Any

from fastmaint import _checks
from fastmaint._wording import LABELS, Units
from fastmaint.errors import InputTypeError

try:
    from matplotlib import ticker
except ImportError as error:
    raise ImportError('pictures need the plot extra: pip install ".[plot]"') from error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAIN, SECOND, QUIET = "#1f5fa8", "#d1600a", "#777777"


def literal(text: str) -> str:
    """Return a user's text so that Matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def time_label(name: str, time_unit: str | None) -> str:
    """Return the label of a time axis."""
    return literal(f"{name} ({Units(time_unit).plural})") if time_unit else name


def measure_label(name: str, time_unit: str | None) -> str:
    """Return the label of a measure's axis."""
    label, kind = LABELS[name]
    if kind == "rate":
        return literal(f"{label} per {Units(time_unit).singular}")
    return time_label(label, time_unit) if kind == "time" else label


def prepared(ax: "Axes | None", x: str, y: str) -> "Axes":
    """Return the axes to draw on, labelled; new ones if none are given."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4), layout="constrained")[1]
    ax.set(xlabel=x, ylabel=y)
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plain_log(axis: Any) -> None:
    """Label a logarithmic axis with ordinary numbers."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(
        ticker.LogLocator(
            subs=(1,) if high > 300 * low else (1, 2, 5) if high > 5 * low else range(1, 10)
        )
    )
    axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axis.set_minor_formatter(ticker.NullFormatter())


def whole_ticks(axis: Any) -> None:
    """Put the ticks of a count's axis on whole numbers."""
    axis.set_major_locator(ticker.MaxNLocator(integer=True))


def need(name: str, value: Any, *kinds: type) -> None:
    """Refuse an argument that a picture cannot show."""
    if not isinstance(value, kinds):
        listed = " or ".join(kind.__name__ for kind in kinds)
        raise InputTypeError(f"{name} must be a {listed}, not {_checks.shown(value)}")
