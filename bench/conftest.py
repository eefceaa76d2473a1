"""Times each job against its baseline, and prints the ratios. A missed target fails the run."""

import platform
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import fastmaint as fm
from fastmaint._kernel import laws

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))  # the papers' cases and naive twins

ROWS = [("Job", "Baseline", "Ours", "Theirs", "Ratio", "Target", "Our error", "Their error")]
FACTS = []
MISSED = []


def seconds(function, calls=1):
    start = time.perf_counter()
    for _ in range(calls):
        function()
    return (time.perf_counter() - start) / calls


def fastest(*functions, rounds=9):
    """Return each function's best time. They take turns, so all meet the same noise."""
    calls = [int(0.005 / min(seconds(f), seconds(f))) + 1 for f in functions]
    times = [[seconds(f, n) for f, n in zip(functions, calls, strict=True)] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def readable(duration):
    unit, factor = next(
        (u, f)
        for u, f in (("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9))
        if duration * f >= 1 or u == "ns"
    )
    return f"{duration * factor:.3g} {unit}"


def against(exact):
    """Return a function that gives the worst relative error of figures like these."""
    return lambda value: float(np.nan_to_num(np.abs(value / exact - 1), nan=np.inf).max())


def verdict(job, target, met):
    """Return a target as it is printed, and remember it if it was missed."""
    if met:
        return target
    MISSED.append(job)
    return f"{target} MISSED"


def fact(job, value, unit, *, least=None, most=None):
    """Print one figure, with its target if it has one."""
    line = f"{job}: {value:.3g} {unit}"
    if least is not None:
        line += f" (target {verdict(job, f'{least:.3g}', value >= least)})"
    if most is not None:
        line += f" (target {verdict(job, f'{most:.3g} at most', value <= most)})"
    FACTS.append(line)


# Many users have no AVX-512, so where it is in use the level below must meet the targets too.
@pytest.fixture(params=laws.LEVELS[:0:-1] if laws.level() == laws.LEVELS[2] else [laws.level()])
def level(request):
    in_use = laws.level()
    laws.cap_level(request.param)
    yield request.param
    laws.cap_level(in_use)


@pytest.fixture
def race(benchmark):
    """Time two functions that return the same figures; `error` says how wrong such figures are.

    A baseline that does only part of the job is scaled up by `repeats`, and has `their_error`.
    Only one race of a test can be recorded by pytest-benchmark.
    """

    def run(
        job,
        baseline,
        ours,
        theirs,
        target,
        error,
        *,
        repeats=1,
        rounds=9,
        their_error=None,
        is_recorded=True,
    ):
        own, other = fastest(ours, theirs, rounds=rounds)
        errors = error(benchmark(ours) if is_recorded else ours()), (their_error or error)(theirs())
        ratio = other * repeats / own
        benchmark.extra_info.update(baseline=baseline, ratio=ratio)
        ROWS.append(
            (
                job,
                baseline,
                readable(own),
                readable(other * repeats),
                f"{ratio:.3g}" if ratio < 1000 else f"{ratio:,.0f}",
                verdict(f"{job}, {baseline}", f"{target:g}", ratio >= target) if target else "",
                *(f"{e:.0e}" for e in errors),
            )
        )
        return errors

    return run


def pytest_sessionfinish(session):
    if MISSED and session.exitstatus == pytest.ExitCode.OK:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    terminalreporter.section(f"ratios within this run: {platform.machine()}, {fm.simd_level()}")
    widths = [max(map(len, column)) for column in zip(*ROWS, strict=True)]
    for row in ROWS:
        write("  ".join(map(str.ljust, row, widths)).rstrip())
    for line in ["", *FACTS]:
        write(line)
    for job in MISSED:
        write(f"Missed its target: {job}", red=True)
