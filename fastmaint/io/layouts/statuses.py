"""What the words and codes under a status title mean, in each layout."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from fastmaint._core.titles import key
from fastmaint.io.layouts.titles import OPPOSITES, PLANNED_FLAG, name_and_unit
from fastmaint.io.notes import shortened


def _meanings(**texts: str) -> dict[str, str]:
    return {word: meaning for meaning, text in texts.items() for word in text.split()}


_FAILED = "failed failure fail fails f broken breakdown dead died death event"
_SUSPENDED = "censored right_censored c suspended suspension susp s censor cens survived survivor"
_RUNNING = (
    "running run still_running working alive active in_service operating operational not_failed"
)
_PLANNED = "preventive preventative planned scheduled pm"
_INSTALLED = "installed install installation commissioned commissioning new start fitted"
_RETIRED = "retired scrapped decommissioned sold disposed"

LIVES = _meanings(
    failed=f"{_FAILED} corrective",
    exact="exact uncensored complete not_censored",
    running=f"{_SUSPENDED} {_RUNNING} ok runout run_out {_PLANNED}",
    right="right",
    left="left left_censored",
    interval="interval interval_censored",
)
LOG = _meanings(
    failed=f"{_FAILED} break_down corrective cm emergency em unplanned unscheduled reactive repair",
    planned=f"{_PLANNED} overhaul",
    suspended=_SUSPENDED,
    reading=f"{_RUNNING} ok e end end_of_observation reading meter_reading current",
    installed=_INSTALLED,
    retired=_RETIRED,
)
HISTORIES = _meanings(
    failed=_FAILED,
    defect="defect defective defect_found fault faulty fault_found found crack cracked not_ok nok",
    clean="clean ok good pass passed sound normal healthy clear no_defect no_defect_found "
    "no_fault no_fault_found nff nothing_found",
    reading=f"{_RUNNING} {_SUSPENDED} end",
    planned=_PLANNED,
    installed=_INSTALLED,
    retired=_RETIRED,
)

WORDING = {
    "failed": "a failure",
    "exact": "a failure at a known age",
    "running": "still running",
    "right": "still running",
    "left": "a failure before that age",
    "interval": "a failure within the interval",
    "planned": "a planned replacement",
    "suspended": "an end without a failure",
    "reading": "still running",
    "installed": "an installation",
    "retired": "the end of service",
    "entered": "the start of watching",
    "unknown": "unknown work",
    "skipped": "other work, which is skipped",
    "clean": "an inspection that found nothing",
    "defect": "a defect found",
}

YES, NO = frozenset(["1", "true", "yes", "y", "t"]), frozenset(["0", "false", "no", "n"])
_NUMBER = re.compile(r"[+-]?\d{1,20}([.,]\d{1,20})?([eE][+-]?\d{1,3})?", re.A)
_WORK = re.compile(r"_(maintenance|replacement|work|work_order|order|repair|job|change|renewal)$")
_LEGEND = re.compile(r"(\w{1,20}) ?[=:] ?([^\W\d]+)")


def word(cell: Any) -> str:
    """Return a status as it is matched; 1, 1.0 and 1E+00 are the same."""
    if _NUMBER.fullmatch(str(cell)):
        return f"{float(str(cell).replace(',', '.')):g}"
    return key(cell)


def meaning_in(vocabulary: Mapping[str, str], text: str) -> str | None:
    """Return what a word means; "corrective maintenance" is the same as "corrective"."""
    return vocabulary.get(text) or vocabulary.get(_WORK.sub("", text))


class Statuses(NamedTuple):
    """The meaning of each word that has one, and a warning if the codes could mean the opposite."""

    meanings: dict[str, str]
    warning: str | None


def _codes(title: str, words: set[str]) -> tuple[Collection[str], Collection[str], bool]:
    """Return the codes for a failure and for none, and whether that is only a guess."""
    name = name_and_unit(title)[0]
    if words == {"1", "2"}:  # as in R's survival package
        return {"2"}, {"1"}, True
    is_opposite = name in (*OPPOSITES.split(), "runout", "run_out") or "censor" in key(title)
    is_opposite |= bool(PLANNED_FLAG.search(name))
    # F is false beside T. Under a title such as "censored" that is a failure all the same.
    is_false = "t" in words or (name == "failed" and "f" in words and not words & {"c", "s"})
    no = NO | {"f"} if is_false else NO
    # Minitab takes 1 under "Censor" as a failure, and JMP as running.
    is_guess = "cens" in key(title) and bool(words & {"0", "1"})
    return (no, YES, is_guess) if is_opposite else (YES, no, is_guess)


def interpret(
    title: str,
    words: set[str],
    vocabulary: Mapping[str, str],
    given: Mapping[str, str],
    *,
    no_failure: str,
) -> Statuses:
    """Return what these words mean under this title. What the user has `given` comes first."""
    legend = {
        word(code): meaning_in(vocabulary, key(text)) for code, text in _LEGEND.findall(title)
    }
    stated = {code: meaning for code, meaning in legend.items() if meaning} | dict(given)
    failed, unfailed, is_guess = _codes(title, words)
    if stated.keys() & {*failed, *unfailed} & words:
        is_guess = False
        is_overruled = any(stated.get(code) == "failed" for code in unfailed)
        is_overruled |= any(stated.get(code, "failed") != "failed" for code in failed)
        if is_overruled:  # naming one code of a pair decides the other too
            failed, unfailed = unfailed, failed
    known = {text: meaning_in(vocabulary, text) for text in words}
    if PLANNED_FLAG.search(key(title)) and "planned" in vocabulary.values():
        no_failure = "planned"
    named = words & given.keys()
    if len(words) == 2 and len(named) == 1 and all(map(_NUMBER.fullmatch, words)):
        opposite = no_failure if given[min(named)] == "failed" else "failed"
        if given[min(named)] != "skipped":
            stated[min(words - named)], is_guess = opposite, False
    codes = dict.fromkeys(failed, "failed") | dict.fromkeys(unfailed, no_failure)
    if words == {"f"} and name_and_unit(title)[0] == "failed":
        known, codes = {}, {}  # every unit failed, or none did
    meanings = known | codes | stated
    warning = None
    if is_guess:
        running, failure = (min(filter(str.isdigit, codes)) for codes in (unfailed, failed))
        warning = (
            f"under {shortened(title)}, {running} was taken as still running and {failure} as "
            f"failed; if it is the other way round, say --failed-as {running}"
        )
    return Statuses({text: meaning for text in words if (meaning := meanings.get(text))}, warning)
