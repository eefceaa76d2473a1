"""How a protective device's cycle unfolds over its age."""

import math
from itertools import accumulate

import numpy as np

from fastmaint._core.types import Array
from fastmaint._renewal import minimal_repair
from fastmaint.models.failure_finding.problem import CHANCE_ACCURACY, FindingProblem
from fastmaint.planning import courses
from fastmaint.planning.profiles import Profile


def last_age(
    problem: FindingProblem, interval: float, limit: float, ages: Array, horizon: float
) -> float:
    """Return the greatest age that matters. A failed unit stays until a test finds it."""
    last = minimal_repair.last_age(limit, ages, horizon)
    if problem.units > 1 or interval == math.inf:
        return last
    misses = courses.LAST_HAZARD / -math.log(problem.miss) if problem.miss else 0.0
    life = courses.last_age([problem.lifetime], limit, ages, math.inf)
    return float(min(last, life + interval * (1 + misses)))


def of_one_unit(problem: FindingProblem, tests: Array, ages: Array) -> Profile:
    """Return the profile of a unit with tests at some of these ages."""
    spared = (1 - problem.alarm) ** np.arange(tests.size + 1)
    sound, working = problem.lifetime.sf(np.append(0.0, tests)), problem.lifetime.sf(ages)
    failing = (-np.diff(sound) * spared[:-1]).tolist()
    met = np.array([*accumulate(failing, lambda earlier, new: problem.miss * earlier + new)])
    hidden, passing = np.append(0.0, problem.miss * met), spared[:-1] * sound[1:]

    passed = np.searchsorted(tests, ages[:-1], "right")
    down = hidden[passed] + spared[passed] * (sound[passed] - (working[1:] + working[:-1]) / 2)
    return Profile(
        ages,
        {"failure": -np.diff(working) * spared[passed], "outage": down * np.diff(ages)},
        {
            "inspection": (tests, (1 - problem.skip_probability) * (met + passing)),
            "preventive": (tests, (1 - problem.miss) * met + problem.alarm * passing),
        },
        running=float(hidden[-1] + spared[-1] * sound[-1]),
    )


def of_a_group(problem: FindingProblem, interval: float, tests: Array, ages: Array) -> Profile:
    """Do the same for a voting group that is never replaced whole."""
    intervals = np.full(tests.size + 1, min(interval, ages[-1]))
    starts = problem.chain(intervals, np.arange(tests.size + 1.0))[0]
    passed = np.searchsorted(tests, ages[:-1], "right")
    first, last = (
        problem.while_running(
            own - np.append(0.0, tests)[passed], starts[passed], 0.0, CHANCE_ACCURACY
        )
        for own in (ages[:-1], ages[1:])
    )
    outage, _, failures = np.maximum(last - first, 0)
    amounts = {
        "inspection": np.ones(tests.size),
        **problem.at_the_test(intervals[:-1], starts[:-1]),
    }
    dated = {name: (tests, (1 - problem.skip_probability) * own) for name, own in amounts.items()}
    return Profile(ages, {"failure": failures, "outage": outage}, dated, running=1.0)
