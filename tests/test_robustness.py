"""Odd arrays, hostile callbacks, limits, and leaving the host process alone."""

import math
import os
import platform
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, YANG, close, weibull
from scipy import stats

import fastmaint as fm
from fastmaint import limits

INF = math.inf
WEAR = weibull(9, 3)
TAKING_ARRAYS = {
    "law": WEAR.sf,
    "mixture": BEARING.defect.cumulative_hazard,
    "cyclic": fm.CyclicIntensity([0, 0.1], 0.5).mean_value,
    "hybrid": lambda x: BEARING.evaluate(x, 0.5, 10).cost_rate,
    "three stages": lambda x: YANG.evaluate(x, x).availability,
    "age": lambda x: fm.AgeReplacement(WEAR, 1, 5).evaluate(x).cost_rate,
    "fleet": lambda x: fm.AgeReplacement(weibull(x, x), 1, x).optimize().cost_rate,
    "periodic": lambda x: (
        fm.PeriodicReplacement(fm.CyclicIntensity([0, 0.1], 0.5), x, 1).optimize().cost_rate
    ),
    "failures": lambda x: fm.FailureCountReplacement(WEAR, 5, 1).evaluate(x).cost_rate,
    "parallel": lambda x: fm.ParallelSystem(WEAR, 1, 5).evaluate(x).cost_rate,
    "block": lambda x: fm.BlockReplacement(WEAR, 1, 5).evaluate(x).cost_rate,
    "between failures": lambda x: fm.mean_time_between_failures(WEAR, x),
}


def python(code, **environment):
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    return run.stdout.strip() or run.stderr


@pytest.mark.parametrize("function", TAKING_ARRAYS.values(), ids=TAKING_ARRAYS)
def test_every_kind_of_array(function):
    plain = np.array([2.0, 3, 5, 8])
    expected, locked = function(plain), plain.copy()
    locked.flags.writeable = False
    unaligned = np.frombuffer(b"x" + plain.tobytes(), offset=1)
    for values in (
        np.repeat(plain, 2)[::2],
        locked,
        unaligned,
        *(plain.astype(kind) for kind in ("i2", "f4", ">f8", object)),
        [2, 3, 5, 8],
    ):
        assert (function(values) == expected).all()
    assert function(np.asfortranarray(plain.reshape(2, 2))).ravel() == close(expected)
    assert function(np.empty((0, 3))).shape == (0, 3)
    assert type(function(np.float32(2))) is float


class Treacherous(stats.rv_continuous):
    """An exponential law, too rough to tabulate, that raises its owner's error once that is set."""

    error = None

    def _cdf(self, x):
        if self.error:
            raise self.error
        return -np.expm1(-x)

    def _pdf(self, x):
        return self._cdf(x) * 0 + np.exp(-x) * (1 + 1e-9 * np.sin(1e13 * np.log(x)))

    def _sf(self, x):
        return self._cdf(x) * 0 + np.exp(-x)

    def _ppf(self, q):
        return self._cdf(q) * 0 - np.log1p(-q)


@pytest.mark.parametrize(
    "use",
    [
        lambda law: replace(BEARING, delay=law).evaluate(5, 1, 10),
        lambda law: replace(BEARING, defect=law).evaluate(5, 1, [10, 11], workers=2),
        lambda law: replace(BEARING, defect=law, discount_rate=0.1).evaluate(
            INF, 1, INF, rule="simpson"
        ),
        lambda law: replace(BEARING, delay=law).optimize(),
        lambda law: replace(BEARING, delay=law).simulate(5, 1, 10),
        lambda law: replace(YANG, normal=law).evaluate(1, 2),
        lambda law: replace(YANG, severe=law).simulate(1, 2),
        lambda law: fm.AgeReplacement(law, 1, 5).optimize(),
        lambda law: fm.FailureCountReplacement(law, 5, 1).evaluate(3),
        lambda law: fm.BlockInspection(law, law, 1, 1, 5).evaluate(period=3),
    ],
)
@pytest.mark.parametrize("while_tabulating", [False, True])
def test_a_users_exception_reaches_the_caller_intact(use, while_tabulating):
    distribution = Treacherous(a=0)
    law = fm.AgeReplacement(distribution, 1, 5).lifetime
    assert while_tabulating or law.engine.compiled.calls_back
    distribution.error = ZeroDivisionError("mine")
    with pytest.raises(ZeroDivisionError) as caught:
        use(law)
    assert caught.value is distribution.error
    assert BEARING.evaluate(5, 0.85, 10.25).converged


def test_a_distribution_that_contradicts_itself_is_not_trusted():
    class Careless(stats.rv_continuous):
        def _pdf(self, x):
            return 1.001 * np.exp(-x)

        def _cdf(self, x):
            return -np.expm1(-x)

    with pytest.warns(fm.AccuracyWarning):
        replace(BEARING, defect=Careless(a=0)).evaluate(2, 1, 3)


@pytest.mark.skipif(
    sys.platform != "linux" or "FASTMAINT_CHECKED" in os.environ, reason="needs the plain allocator"
)
@pytest.mark.slow
def test_a_million_calls_leak_nothing():
    code = """
import resource, fastmaint as fm
law = fm.Weibull(scale=9, shape=2.5)
model = fm.HybridInspection(law, fm.Exponential(scale=1), 0.1, 1, 9)
def work(rounds):
    for _ in range(rounds):
        for _ in range(200):
            model.evaluate(1, 3.0, 8.0)
        fm.AgeReplacement(fm.Weibull(scale=9, shape=2), 1, 5, discount_rate=0.1).optimize()
        fm.ThreeStageInspection(law, law, law, 0.5, 1, 2, 3, 9).evaluate(3, 2)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(-work(100) + work(5000))
"""
    assert int(python(code)) < 1000  # KiB: a byte a call would show


def test_importing_leaves_the_process_alone():
    code = """
import sys, warnings, numpy as np
np.random.seed(1)
def state():
    arithmetic = sys.float_info.min / 4 * 4, sys.float_info.epsilon / 3
    return np.geterr(), np.random.get_state()[1].tolist(), arithmetic, list(warnings.filters)
before = state()
import fastmaint as fm
law = fm.Weibull(scale=9, shape=3)
fm.HybridInspection(law, law, 0.1, 1, 9).simulate(1, 1, 9)
print(state() == before, [name for name in ("scipy", "matplotlib", "rich") if name in sys.modules])
"""
    assert python(code) == "True []"


def test_the_environment_caps_the_cpu_level():
    code = "import fastmaint; print(fastmaint.simd_level())"
    lowest = "neon" if platform.machine().lower() in ("aarch64", "arm64") else "baseline"
    assert python(code, FASTMAINT_SIMD="baseline") == lowest
    assert "FASTMAINT_SIMD is 'fastest'" in python(code, FASTMAINT_SIMD="fastest")


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: BEARING.evaluate(10**7, 1e-9, 10), "inspections"),
        (lambda: BEARING.optimize(max_inspections=10**7), "max_inspections"),
        (lambda: BEARING.evaluate(1, np.ones((10**5, 1)), np.full(10**5, 9)), "at most"),
        (lambda: BEARING.simulate(cycles=10**12), "cycles"),
        (lambda: BEARING.optimize_schedule(step=1e-9), "step"),
        (lambda: YANG.evaluate(1, 10**9), "periods"),
        (lambda: YANG.optimize(max_periods=10**7), "max_periods"),
        (lambda: fm.Mixture([WEAR] * 2000, [1 / 2000] * 2000), "components"),
        (lambda: fm.CyclicIntensity([0, 0, 0.1], 1, 1e9).mean_value(5), "frequency"),
        (lambda: fm.CyclicIntensity([0, 1]).sample(1000), "failures"),
        (lambda: fm.PeriodicReplacement(fm.CyclicIntensity([0, 1]), 1, 1).simulate(1000), "period"),
        (lambda: fm.ParallelSystem(WEAR, 1, 5).evaluate(10**12), "units"),
    ],
)
def test_past_a_limit_is_refused(call, named):
    with pytest.raises(fm.LimitError, match=named):
        call()


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(fm.LimitError, match="100 MiB"):
        fm.read_records(tmp_path / "large.csv")


def test_extremes_that_have_an_answer_get_it():
    assert BEARING.evaluate(INF, 1e-12, INF).cost_rate == close(0.05e12)
    fast = fm.CyclicIntensity([0, 0.1], 0.5, 1e9)
    averaged = fm.CyclicIntensity([math.log(np.i0(0.5)), 0.1])
    assert fm.PeriodicReplacement(fast, 5, 1).optimize().cost_rate == close(
        fm.PeriodicReplacement(averaged, 5, 1).optimize().cost_rate
    )
    counts = [
        fm.FailureCountReplacement(rate, 5, 1).evaluate(8).cost_rate for rate in (fast, averaged)
    ]
    assert counts[0] == close(counts[1])
    steep = fm.PeriodicReplacement(fm.CyclicIntensity([0, 1e6]), 1e-6, 1)
    assert steep.evaluate(1).cost_rate == INF
    assert fm.PeriodicReplacement(weibull(1, 1000), 1, 1).evaluate(7).cost_rate == INF
    assert steep.optimize().period == close(1e-6)


def test_a_cost_that_falls_for_ever_overflows_nothing():
    law = fm.Weibull(scale=1, shape=0.5)
    model = fm.ImperfectMaintenance(law, 1.25, 0, 1, 10, 3, failure_downtime=0.0886)
    assert model.optimize().cost_rate == pytest.approx(0, abs=1e-9)
