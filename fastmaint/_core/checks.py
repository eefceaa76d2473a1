"""Checks of arguments. Each names the argument, the value and what would do."""

import math
import reprlib
from collections.abc import Callable, Collection
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core.types import Array, Mask, Numbers
from fastmaint._kernel.quadrature import Rule
from fastmaint.errors import InputError, InputTypeError, LimitError

RULES = {rule.name.lower(): rule for rule in Rule}

SEEDS = 2**53
"""A seed below this survives JSON, whose numbers are doubles."""

LONGEST_WHOLE = 1e15
"""A double past this has too few digits to be shown as a whole number."""

LARGEST_PLAIN = 1e300
"""An int past this may not fit a double, so it takes the full checks."""

WHOLE = frozenset({int, *(np.dtype(code).type for code in np.typecodes["AllInteger"])})
PLAIN = WHOLE | {float, np.float64, np.float32}
"""The types of single numbers, which need none of the checks of an array."""


class Accuracy(NamedTuple):
    """The tolerance and the rule of an integral."""

    rtol: float
    rule: Rule = Rule.GAUSS


class Range(NamedTuple):
    """The values that an argument may take."""

    wording: str
    holds: Callable[[Any], Any]


def between(low: float, high: float) -> Range:
    """Return the closed range from low to high."""
    return Range(f"a number from {low:g} to {high:g}", lambda x: (x >= low) & (x <= high))


def _sized(x: Any) -> Any:
    return (x >= limits.SMALLEST) & (x <= limits.LARGEST)


POSITIVE = Range("a positive, finite number (1e-100 to 1e100)", _sized)
NON_NEGATIVE = Range("zero or a positive, finite number", lambda x: (x == 0) | _sized(x))
POSITIVE_OR_NEVER = Range(
    "a positive number, or inf for never", lambda x: _sized(x) | (x == np.inf)
)
NOT_NAN = Range("a number", lambda x: x == x)
PROBABILITY = Range("a probability from 0 to 1", lambda x: (x >= 0) & (x <= 1))
BELOW_ONE = Range("a probability from 0 up to, but not including, 1", lambda x: (x >= 0) & (x < 1))
STRICT_PROBABILITY = Range("a number above 0 and below 1", lambda x: (x > 0) & (x < 1))


def shown(value: Any) -> str:
    """Return a value as a message shows it, on one short line."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < LONGEST_WHOLE:
        value = int(value)
    return " ".join(reprlib.repr(value).split())


def first_failure(name: str, values: Array, good: Mask) -> tuple[str, tuple[int, ...]]:
    """Return the name and the index of the first element that is not good."""
    index = tuple(int(i) for i in np.unravel_index(np.argmin(good), good.shape))
    return (f"{name}[{', '.join(map(str, index))}]" if values.ndim else name), index


def floats(name: str, value: Any) -> Array:
    """Return the value as an array of doubles, without a copy where it already is one."""
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries: fill or drop them first")
    try:
        array = np.asarray(value)
        if array.dtype == object and all(_real(item) for item in array.flat):
            array = array.astype(float)
    except (ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in "fiu":
        raise InputTypeError(f"{name} must be a number, not {shown(value)}")
    if array.size > limits.BATCH:
        raise LimitError(f"{name} has {array.size:,} values: pass at most {limits.BATCH:,} at once")
    return array.astype(float, copy=False)


def _real(value: Any) -> bool:
    return not isinstance(value, bool) and (isinstance(value, Real) or hasattr(value, "as_tuple"))


def array(name: str, value: Any, allowed: Range) -> Array:
    """Return the value as an array of doubles within the range."""
    values = floats(name, value)
    good = np.asarray(allowed.holds(values))
    if not good.all():
        where, index = first_failure(name, values, good)
        raise InputError(f"{where} must be {allowed.wording}, not {shown(values[index])}")
    return values


def _plain(value: Any) -> Any:
    return value if type(value) in (float, int) else float(value)


def number(name: str, value: Any, allowed: Range) -> float:
    """Return the value as one float within the range."""
    if (
        type(value) in PLAIN
        and -LARGEST_PLAIN < (own := _plain(value)) < LARGEST_PLAIN
        and allowed.holds(own)
    ):
        return float(own)
    values = array(name, value, allowed)
    if values.ndim:
        raise InputTypeError(f"{name} must be one number here, not {shown(value)}")
    return float(values)


def optional(name: str, value: Any, allowed: Range) -> float | None:
    """Return None, or the value as one float within the range."""
    return None if value is None else number(name, value, allowed)


def per_asset(name: str, value: Any, allowed: Range) -> Numbers:
    """Return one float, or a read-only copy of an array, within the range."""
    if type(value) in PLAIN:
        return number(name, value, allowed)
    values = array(name, value, allowed)
    return frozen(values.copy()) if values.ndim else float(values)


def sequence(name: str, value: Any, allowed: Range) -> Array:
    """Return a one-dimensional copy of the value, within the range."""
    values = array(name, value, allowed)
    if values.ndim != 1:
        raise InputTypeError(f"{name} must be a flat list of numbers, not {shown(value)}")
    return values.copy()


def increasing(name: str, value: Any, most: int) -> Array:
    """Return a list of positive times, each later than the one before."""
    times = sequence(name, value, POSITIVE)
    if times.size > most:
        raise LimitError(f"{name} has {times.size:,} entries: the limit is {most:,}")
    rising = np.diff(times) > 0
    if not rising.all():
        i = int(np.argmin(rising)) + 1
        raise InputError(
            f"{name} must increase, but {name}[{i}] = {times[i]} follows {times[i - 1]}"
        )
    return times


def counts(name: str, value: Any, least: int, most: int, *, never: bool = False) -> Array:
    """Return whole numbers, as doubles so that they can be inf where `never` allows it."""
    wording = f"a whole number from {least}" + (", or inf" if never else "")
    values = array(
        name,
        value,
        Range(wording, lambda x: (x >= least) & (x == np.floor(x)) & (never | (x < np.inf))),
    )
    good = np.asarray((values <= most) | (values == np.inf))
    if not good.all():
        where, index = first_failure(name, values, good)
        raise LimitError(f"{where} is {values[index]:,.0f}: the limit is {most:,}")
    return values


def count(name: str, value: Any, least: int, most: int, *, never: bool = False) -> Numbers:
    """Return one whole number, or inf where `never` allows it."""
    if type(value) in WHOLE and least <= (own := int(value)) <= most:
        return own
    return whole(number(name, counts(name, value, least, most, never=never), NOT_NAN))


def bound(name: str, value: Any, least: int, most: int) -> int | None:
    """Return the end of a range of counts; None and inf both leave it open."""
    checked = math.inf if value is None else count(name, value, least, most, never=True)
    return None if checked == math.inf else int(checked)


def whole(value: float) -> Numbers:
    """Return a count as an int, unless it is infinite."""
    return int(value) if value < math.inf else math.inf


def suggestion(word: Any, options: Collection[str]) -> str:
    """Return the hint that follows a misspelt word."""
    import difflib  # only an error needs it

    close = difflib.get_close_matches(str(word).lower(), options, n=1)
    return f"did you mean {close[0]!r}?" if close else f"use one of {', '.join(options)}"


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return the value if it is one of the options."""
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise InputError(f"{name} must be one of {listed}, not {shown(value)}")
    return value


def accuracy(rtol: Any, rule: Any) -> Accuracy:
    """Return the accuracy that these two arguments ask for."""
    return Accuracy(number("rtol", rtol, STRICT_PROBABILITY), RULES[choice("rule", rule, RULES)])


def seed(value: Any) -> int:
    """Return the seed, or a fresh one for None so that a result can name it."""
    if value is None:
        return int(np.random.default_rng().integers(SEEDS))
    if isinstance(value, np.random.Generator):
        return int(value.integers(SEEDS))
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
        raise InputError(f"seed must be a whole number from 0, or None, not {shown(value)}")
    return int(value)


def stream_key(seed: int) -> int:
    """Return the kernel's 64-bit key for a seed of any size."""
    return int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0])


def common_shape(**shapes: tuple[int, ...]) -> tuple[int, ...]:
    """Return the shape that these broadcast to."""
    if not any(shapes.values()):
        return ()
    try:
        shape = np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
        raise InputError(f"the shapes do not broadcast together: {listed}") from None
    if math.prod(shape) > limits.BATCH:
        raise LimitError(
            f"{', '.join(shapes)} broadcast to {math.prod(shape):,} cases: "
            f"pass at most {limits.BATCH:,} at once"
        )
    return shape


def frozen(values: Array) -> Array:
    """Return the array, made read-only."""
    values.flags.writeable = False
    return values


def need(name: str, value: Any, *kinds: type) -> None:
    """Refuse an argument that is of none of these classes."""
    if not isinstance(value, kinds):
        listed = " or ".join(kind.__name__ for kind in kinds)
        raise InputTypeError(f"{name} must be a {listed}, not {shown(value)}")


def optional_text(**values: Any) -> None:
    """Refuse an argument that is neither text nor None."""
    for name, value in values.items():
        if value is not None and not isinstance(value, str):
            raise InputTypeError(f"{name} must be text, not {shown(value)}")


def optional_progress(progress: Any) -> None:
    """Refuse a `progress` that cannot be called."""
    if progress is not None and not callable(progress):
        raise InputTypeError(f"progress must be a function of (done, total), not {shown(progress)}")


def cells(name: str, value: Any) -> Any:
    """Return the value as an array of any type. Its rows must be of one length."""
    try:
        return np.asarray(value)
    except ValueError:
        raise InputTypeError(
            f"{name} must have one value for each record, not {shown(value)}"
        ) from None
