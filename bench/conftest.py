"""Times each job against its baseline, and prints the ratios at the end of the run."""

import platform
import sys
import time
from pathlib import Path

import pytest

import fastmaint as fm

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))  # the papers' cases and naive twins

ROWS = [("Job", "Baseline", "Ours", "Theirs", "Ratio", "Target", "Our error", "Their error")]
FACTS = []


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
        for u, f in (("s", 1), (("ms"), 1e3), ("us", 1e6), ("ns", 1e9))
        if duration * f >= 1 or u == "ns"
    )
    return f"{duration * factor:.3g} {unit}"


@pytest.fixture
def race(benchmark):
    """Time two functions that return the same figure; `error` says how wrong such a figure is.

    A baseline that does only part of the job is scaled up by `repeats`.
    """

    def run(job, baseline, ours, theirs, target, error, repeats=1, rounds=9):
        own, other = fastest(ours, theirs, rounds=rounds)
        errors = error(benchmark(ours)), error(theirs())
        ratio = other * repeats / own
        verdict = f"{target:g}" + " MISSED" * (ratio < target)
        benchmark.extra_info.update(baseline=baseline, ratio=ratio)
        ROWS.append(
            (
                job,
                baseline,
                readable(own),
                readable(other * repeats),
                (f"{ratio:,.{3 if ratio < 1000 else 5}g}"),
                verdict,
                *(f"{e:.0e}" for e in errors),
            )
        )
        return errors[0]

    return run


def pytest_terminal_summary(terminalreporter):
    write = terminalreporter.write_line
    terminalreporter.section(f"ratios within this run: {platform.machine()}, {fm.simd_level()}")
    widths = [max(map(len, column)) for column in zip(*ROWS, strict=True)]
    for row in ROWS:
        write("  ".join(map(str.ljust, row, widths)).rstrip())
    for fact in ["", *FACTS]:
        write(fact)
