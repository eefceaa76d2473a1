"""Rules, the kernel's floor, scaling, threads and start-up. Only the answers are asserted."""

import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import numpy as np
import pytest
from cases import BEARING, YANG, weibull
from conftest import FACTS, fastest, readable

import fastmaint as fm
from fastmaint._kernel import laws


def batch(count, inspections=5, **options):
    ages = np.full(count, 10.25)
    return lambda: BEARING.evaluate(inspections, 4.25 / inspections, ages, **options)


@pytest.mark.parametrize("rtol", [1e-6, 1e-9, 1e-12])
def test_simpson_beside_gauss_kronrod(rtol):
    jobs = [batch(500, rtol=rtol, rule=rule) for rule in ("gauss", "simpson")]
    errors = [abs(job().cost_rate[0] / 0.223806716087448 - 1) for job in jobs]
    gauss, simpson = (readable(duration / 500) for duration in fastest(*jobs))
    FACTS.append(
        f"rtol {rtol:g}: Gauss-Kronrod {gauss}, error {errors[0]:.0e}; Simpson {simpson}, "
        "error "
        f"{errors[1]:.0e}"
    )
    assert max(errors) < rtol


def test_the_kernel_against_its_floor():
    x, out = np.linspace(0.1, 5, 512), np.empty(512)
    nodes = BEARING._kernel.count_nodes(5, 0.85, 10.25, 1e-9, 0)
    exp, log, whole = fastest(
        lambda: laws.elementary(x, out, False, 1000),
        lambda: laws.elementary(x, out, True, 1000),
        batch(2000),
        rounds=40,
    )
    floor = nodes * (5 * exp + log) / 512_000  # two Weibull laws share a log; the delay has an exp
    FACTS.append(
        f"floor: {nodes} nodes x (5 exp of {readable(exp / 512e3)} + a log of "
        f"{readable(log / 512e3)}) "
        f"= {readable(floor)}; the kernel takes {whole / 2000 / floor:.1f} times that"
    )
    assert out == pytest.approx(np.log(x))


def test_time_grows_no_faster_than_the_work():
    def fleet(count):
        model = fm.AgeReplacement(weibull(np.linspace(10, 99, count), 2.5), 1, 5)
        return model.optimize

    pairs = {
        "K from 30 to 300": (batch(200, 30), batch(200, 300)),
        "N from 4 to 40": (lambda: YANG.evaluate(12, 4), lambda: YANG.evaluate(12, 40)),
        "10,000 to 100,000 assets with their own laws": (fleet(10_000), fleet(100_000)),
    }
    for name, jobs in pairs.items():
        small, large = fastest(*jobs)
        FACTS.append(f"{name}: {large / small:.1f} times as long ({readable(large)})")
        assert np.all(jobs[1]().converged)


def test_memory_of_a_million_policies():
    job = batch(10**6)
    tracemalloc.start()
    result = job()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    FACTS.append(
        f"a million policies: {kept / 1e6:.0f} MB of results, and {(peak - kept) / 1e6:.0f} MB "
        "more at the peak"
    )
    assert result.converged.all()


def test_two_threads():
    jobs = {
        "300,000 policies": [batch(300_000, workers=n) for n in (1, 2)],
        "20,000,000 cycles": [
            lambda n=n: BEARING.simulate(5, 0.85, 10.25, cycles=2 * 10**7, seed=1, workers=n)
            for n in (1, 2)
        ],
    }
    for name, pair in jobs.items():
        one, two = fastest(*pair)
        FACTS.append(f"two threads on {name}: {one / two:.2f} times as fast (target 1.7)")
        assert pair[0]() == pair[1]()


@pytest.mark.parametrize("workers", [1, 2])
def test_the_delay_of_ctrl_c(workers):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    start = time.perf_counter()
    with pytest.raises(KeyboardInterrupt):
        batch(10**5, 10**6, workers=workers)()
    FACTS.append(
        f"Ctrl-C with workers={workers}: {readable(time.perf_counter() - start - 0.5)} (target 1 s)"
    )
    signal.signal(signal.SIGINT, previous)


def test_start_up():
    def importing(name):
        code = (
            f"import time; start = time.perf_counter(); import {name}; "
            "print(time.perf_counter() - start)"
        )
        return float(subprocess.check_output([sys.executable, "-c", code]))

    numpy, ours = np.min([[importing("numpy"), importing("fastmaint")] for _ in range(15)], axis=0)
    FACTS.append(f"import fastmaint: {ours / numpy:.2f} times import numpy (target 2 at most)")
    assert ours > 0


def test_a_large_fit(benchmark):
    lives, watched = (
        weibull(50, 2).sample(100_000, seed=1),
        np.random.default_rng(1).uniform(0, 100, 100_000),
    )
    ages, failed = np.minimum(lives, watched), lives < watched
    assert benchmark(fm.fit, fm.Weibull, ages, failed).law.shape == pytest.approx(2, rel=0.02)
    FACTS.append(
        "Weibull fit to 100,000 censored records: "
        f"{readable(*fastest(lambda: fm.fit(fm.Weibull, ages, failed), rounds=20))} (target 50 "
        "ms)"
    )


def test_the_free_schedule(benchmark):
    assert benchmark(BEARING.optimize_schedule).cost_rate == pytest.approx(0.217773, abs=1e-6)
    FACTS.append(
        "optimize_schedule on the bearing: "
        f"{readable(*fastest(BEARING.optimize_schedule, rounds=20))} (target 50 ms)"
    )
