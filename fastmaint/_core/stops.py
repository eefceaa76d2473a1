"""Why a search has stopped, and what the user is told of it."""

from collections.abc import Iterable

COMPLETE = "exhaustion", "bounds", "tolerance"
"""Every policy was tried; those that were not could not win; or all local minima were polished."""

EDGE_NOTES = {
    "max_inspections": "More inspections than max_inspections allows may do better: raise it, or "
    "leave it out.",
    "max_periods": "More periods than max_periods allows may do better: raise it, or leave it out.",
    "max_failures": "More failures than max_failures allows may do better: raise it, or leave it "
    "out.",
    "max_units": "More units than max_units allows may do better: raise it, or leave it out.",
    "count": "A count above 1,000,000 may do better, and that is the most that a policy can have. "
    "Check that the cost of an inspection is right, or hold the interval at the shortest that is "
    "practical.",
    "range": "The best count is at the edge of the range searched: a wider one may do better.",
    "shortest_time": "A time has come out millions of times shorter than any life, and a shorter "
    "one may do better still: check the costs, the downtimes and the targets.",
    "schedule": "A schedule with more inspections than a search can place may do better. Check "
    "that the cost of an inspection is right, or set step to the shortest interval that is "
    "practical.",
    "cost_table": "The best period is at or past the end of a table of costs, whose last year was "
    "taken to go on: add the later years.",
    "task_times": "A task has come out thousands of times more frequent than its part fails, or "
    "many times rarer, which is as far as the search goes: check the costs, or give packages.",
    "time_limit": "The time ran out before every base interval was tried: raise time_limit, or "
    "give packages.",
    "work": "The search ran out of its budget of work, and this is the best policy that it had "
    "found. A held interval needs far less, and so does a longer step in a schedule, or a "
    "built-in distribution in place of one that cannot be tabulated.",
}
"""The limits on a search that could hide a better policy. Each sets `at_edge`."""

NOTES = {
    "local_minimum": "No small change improves on this policy, but a very different one may.",
    "calendar": "There are too many policies on this step to try them all, so another may do a "
    "little better. None beats the best policy without a step.",
    "base_interval": "The tasks are the best on their base interval, which a search has found. On "
    "another base they may do a little better.",
    "gap": "The search ended before it had proven this programme the best: see its gap, and raise "
    "time_limit.",
    "iterations": "The search was still gaining at its last iteration, so a policy close to this "
    "one may do a little better.",
    **EDGE_NOTES,
}
"""For a search that was not complete, from the mildest reason on."""


def gravest(reasons: Iterable[str]) -> str:
    """Return the reason that leaves the most in doubt."""
    return max(reasons, key=[*COMPLETE, *NOTES].index)
