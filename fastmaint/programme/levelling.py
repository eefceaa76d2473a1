"""Shift assets in time, so that the weeks have about the same hours and no set-up is added.

Assets that share a set-up can be shifted together by any time. Among themselves they can be shifted
by a whole number of rounds, where the dates that they move to are paid for anyway. The assets with
the most hours go first, each to where the crews have the least to do.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fastmaint._core.types import Array, Indices
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.programme import dates
from fastmaint.programme.modes import FailureMode
from fastmaint.programme.rates import Times
from fastmaint.programme.site import SetupKey, Site

FEWEST_WEEKS, MOST_WEEKS = 53, 1044
"""Over which the load is levelled: one year, and twenty."""

MOST_SHIFTS, PASSES = 260, 2
"""That one asset tries, and how often. A third pass seldom lowers the peak."""

SAME_LOAD = 1e-9
"""Of the hours of an asset: a shift that gains less is not made."""


class Job(NamedTuple):
    """Work that repeats from the origin on. An inspection takes back its hours at a replacement."""

    craft: str
    every: float
    hours: float


def jobs_of(mode: FailureMode, interval: float, period: float) -> Iterator[Job]:
    """Yield the planned work of a row."""
    inspecting = mode.quantity * mode.inspection_hours
    if interval < math.inf and inspecting:
        yield Job(mode.craft, interval, inspecting)
        if period < math.inf:
            yield Job(mode.craft, dates.common_multiple([interval, period]), -inspecting)
    if period < math.inf and mode.replacement_hours:
        craft = mode.replacement_craft or mode.craft
        yield Job(craft, period, mode.quantity * mode.replacement_hours)


def _dates_by(job: Job, shifts: Array, ends: Array) -> Array:
    """Return how often a job has been due by each end, as [shift, end], but for a constant."""
    return np.asarray(np.floor((ends - shifts[:, None]) / job.every + SAME_TIME))


def load_of(jobs: Sequence[Job], shift: float, week: float, weeks: int) -> dict[str, Array]:
    """Return the hours of each craft in each week. A week includes its last moment."""
    load: dict[str, Array] = {}
    for job in jobs:
        due = np.diff(_dates_by(job, np.array([shift]), np.linspace(0, week * weeks, weeks + 1))[0])
        load[job.craft] = load.get(job.craft, 0.0) + job.hours * due
    return load


def weekly_load(
    site: Site, tasks: Sequence[Times], shifts: Sequence[float], week: float, weeks: int
) -> dict[str, Array]:
    """Return the same for a whole programme."""
    load: dict[str, Array] = {}
    for mode, times, shift in zip(site.modes, tasks, shifts, strict=True):
        for craft, hours in load_of(list(jobs_of(mode, *times)), shift, week, weeks).items():
            load[craft] = load.get(craft, 0.0) + hours
    return load


def _groups(site: Site) -> list[list[int]]:
    """Return the rows of each asset. One that names none, and shares nothing as one, is alone."""
    groups: dict[str | int, list[int]] = {}
    for i, mode in enumerate(site.modes):
        names = *mode.inspection_setup, *mode.replacement_setup
        is_tied = mode.asset or any(site.setups[name].per_asset for name in names)
        groups.setdefault(mode.asset if is_tied else i, []).append(i)
    return list(groups.values())


def _steps(
    site: Site, tasks: Sequence[Times], groups: list[list[int]]
) -> tuple[Indices, list[float]]:
    """Return which groups are linked by set-ups, and by what time each can move among those."""
    classes = site.classes([[times] for times in tasks])
    paid = {key: np.zeros(own.rates.size, bool) for key, own in classes.items()}
    users: dict[SetupKey, dict[int, set[float]]] = {}
    for number, rows in enumerate(groups):
        for mode, times in ((site.modes[i], tasks[i]) for i in rows):
            for key, (due,) in site.needs(mode, [times], classes).items():
                paid[key] |= due
                if due.any():
                    for names, time in zip(
                        (mode.inspection_setup, mode.replacement_setup), times, strict=True
                    ):
                        if key[0] in names and time < math.inf:
                            users.setdefault(key, {}).setdefault(number, set()).add(time)
    rounds: list[set[float]] = [set() for _ in groups]
    links = []
    for key, needed in users.items():
        if len(needed) == 1:
            continue
        links += [(min(needed), number) for number in needed]
        times_due = classes[key].times
        always = [time for time in times_due if paid[key][classes[key].of_replacements(time)].all()]
        for number, own in needed.items():
            for time in own:
                dividing = [other for other in always if dates.is_multiple(time, other)]
                rounds[number].update(dividing[:1] or times_due)
    ends = np.array(links, int).reshape(-1, 2).T
    graph = sparse.csr_matrix((np.ones(len(links)), tuple(ends)), (len(groups),) * 2)
    steps = [dates.common_multiple(own) if own else 0.0 for own in rounds]
    return connected_components(graph, directed=False)[1].astype(np.intp), steps


def _lightest(jobs: Sequence[Job], shifts: Array, load: dict[str, Array], week: float) -> float:
    """Return the shift at which these jobs meet the least of their crafts' other work."""
    met = np.zeros(shifts.size)
    for job in jobs:
        above = load[job.craft] - load[job.craft].mean()
        if job.every > week:  # more frequent work is the same in every week
            due = shifts[:, None] % job.every + job.every * np.arange(
                above.size * week / job.every + 1
            )
            weeks = np.ceil(due / week - SAME_TIME).astype(np.intp)
            met += job.hours * np.concatenate([[0.0], above, [0.0]])[
                np.minimum(weeks, above.size + 1)
            ].sum(axis=1)
    return float(shifts[np.argmax(met <= met.min() + SAME_LOAD * np.abs(met).max())])


def levelled_weeks(tasks: Sequence[Times], week: float) -> int:
    """Return after how many weeks the programme repeats, within the limits."""
    finite = {time for times in tasks for time in times if time < math.inf}
    whole = dates.common_multiple(finite) if finite else week
    return math.ceil(min(max(whole / week, FEWEST_WEEKS), MOST_WEEKS) * (1 - SAME_TIME))


def shifts_of(site: Site, tasks: Sequence[Times], week: float) -> list[float]:
    """Return by how much the dates of each row come later."""
    groups, weeks = _groups(site), levelled_weeks(tasks, week)
    linked, steps = _steps(site, tasks, groups)
    jobs = [[job for i in rows for job in jobs_of(site.modes[i], *tasks[i])] for rows in groups]
    load = {job.craft: np.zeros(weeks) for own in jobs for job in own}
    order = sorted(range(len(groups)), key=lambda i: -sum(job.hours for job in jobs[i]))
    shifts: dict[int, float] = {}
    origins: dict[int, float] = {}

    def add(number: int, sign: int) -> None:
        for craft, hours in load_of(jobs[number], shifts[number], week, weeks).items():
            load[craft] += sign * hours

    for number in order * PASSES:
        if number in shifts:
            add(number, -1)
        is_bound = steps[number] and linked[number] in origins
        origin, step = (origins[linked[number]], steps[number]) if is_bound else (0.0, week)
        longest = min(max((job.every for job in jobs[number]), default=0.0), weeks * week)
        count = max(math.ceil(longest / step * (1 - SAME_TIME)), 1)
        tried = origin + step * np.arange(0, count, math.ceil(count / MOST_SHIFTS))
        shifts[number] = _lightest(jobs[number], tried, load, week)
        origins.setdefault(linked[number], shifts[number])
        add(number, 1)
    by_row = {i: shifts[number] for number, rows in enumerate(groups) for i in rows}
    return [by_row[i] for i in range(len(tasks))]
