"""Rules, the kernel's floor, scaling, threads and start-up."""

import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, YANG, lines, plant_model, weibull
from conftest import FACTS, against, fact, fastest, readable, seconds
from jobs import BEARING_COST, WEIBULL_DELAY, exact_costs, policies, yardstick

import fastmaint as fm
from fastmaint._kernel import laws


def batch(count, inspections=5, model=WEIBULL_DELAY, **options):
    """By default with a delay for which no policy can share another's work."""
    ages = np.full(count, 10.25)
    return lambda: model.evaluate(inspections, 4.25 / inspections, ages, **options)


@pytest.mark.parametrize("rtol", [1e-6, 1e-9, 1e-12])
def test_simpson_beside_gauss_kronrod(rtol, level):
    many = policies()
    jobs = {
        "one bearing policy": (
            lambda rule: BEARING.evaluate(5, 0.85, 10.25, rtol=rtol, rule=rule),
            BEARING_COST,
        ),
        "10,000 bearing policies": (
            lambda rule: BEARING.evaluate(*many, rtol=rtol, rule=rule),
            exact_costs(many),
        ),
    }
    for name, (job, exact) in jobs.items():
        gauss, simpson = fastest(lambda job=job: job("gauss"), lambda job=job: job("simpson"))
        errors = [against(exact)(job(rule).cost_rate) for rule in ("gauss", "simpson")]
        fact(
            f"{name} at rtol {rtol:g}, {level}: Gauss-Kronrod {readable(gauss)}, error "
            f"{errors[0]:.0e}; Simpson {readable(simpson)}, error {errors[1]:.0e}",
            simpson / gauss,
            "times as long",
            most=6 if rtol == 1e-9 else None,
        )
        assert max(errors) < rtol


def test_simpson_on_three_stages():
    jobs = [lambda rule=rule: YANG.evaluate(38, 2, rule=rule) for rule in ("gauss", "simpson")]
    gauss, simpson = fastest(*jobs)
    fact(f"three stages by Simpson, {readable(simpson)}", simpson / gauss, "times as long")
    assert jobs[1]().availability == pytest.approx(jobs[0]().availability, rel=1e-9)


def test_the_kernel_against_its_floor():
    x, out = np.linspace(0.1, 5, 512), np.empty(512)
    nodes = WEIBULL_DELAY._problem.kernel.count_nodes(5, 0.85, 10.25, 1e-9, 0)
    exp, log, whole = fastest(
        lambda: laws.elementary(x, out, False, 1000),
        lambda: laws.elementary(x, out, True, 1000),
        batch(500),  # too few for the tables
        rounds=40,
    )
    floor = nodes * (6 * exp + 2 * log) / 512_000  # the defect's two Weibull laws share a log
    FACTS.append(
        f"floor: {nodes} nodes x (6 exp of {readable(exp / 512e3)} + 2 logs of "
        f"{readable(log / 512e3)}) "
        f"= {readable(floor)}; the kernel takes {whole / 500 / floor:.1f} times that"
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
    job = batch(10**6, model=BEARING)
    tracemalloc.start()
    result = job()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    FACTS.append(
        f"a million policies: {kept / 1e6:.0f} MB of results, and {(peak - kept) / 1e6:.0f} MB "
        "more at the peak"
    )
    assert result.converged.all()


def gain_from_two_threads(job, rounds):
    """Return the median over pairs of runs. A best time would flatter one thread, which needs only
    one quiet core."""
    pairs = [(seconds(lambda: job(1)), seconds(lambda: job(2))) for _ in range(rounds)]
    return float(np.median([one / two for one, two in pairs]))


@pytest.mark.parametrize(
    ("name", "job"),
    [
        ("100,000 policies", lambda workers: batch(100_000, workers=workers)()),
        (
            "20,000,000 cycles",
            lambda workers: BEARING.simulate(
                5, 0.85, 10.25, cycles=2 * 10**7, seed=1, workers=workers
            ),
        ),
    ],
)
def test_two_threads(name, job):
    least = 1.4 if "cycles" in name else 0.95  # a batch makes its tables on one thread
    fact(f"two threads on {name}", gain_from_two_threads(job, 9), "times as fast", least=least)
    assert job(1) == job(2)


@pytest.mark.parametrize(
    ("name", "models"),
    [
        ("of a plant", [plant_model(case) for case in lines("plant_hybrid.jsonl") * 25]),
        ("like the bearing", [replace(BEARING, failure_cost=5 + i / 50) for i in range(1000)]),
    ],
)
def test_two_threads_on_many_searches(name, models):
    costs, busy = {}, {}

    def job(workers):
        start, used = time.perf_counter(), time.process_time()
        outcomes = fm.optimize_all(models, workers=workers)
        busy[workers] = (time.process_time() - used) / (time.perf_counter() - start)
        costs[workers] = [outcome.result.cost_rate for outcome in outcomes]

    gain = gain_from_two_threads(job, 5)
    fact(f"two threads on 1,000 hybrid models {name}", gain, "times as fast", least=1.3)
    # What the GIL costs shows here alone. The gain also falls when the cores slow each other.
    fact("the same", busy[2], "cores kept busy")
    assert costs[1] == costs[2]


@pytest.mark.parametrize("workers", [1, 2])
def test_the_delay_of_ctrl_c(workers):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    job = batch(5 * 10**6, 10**6, workers=workers)  # far longer than the wait, on any machine
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    start = time.perf_counter()
    with pytest.raises(KeyboardInterrupt):
        job()
    fact(f"Ctrl-C with workers={workers}", time.perf_counter() - start - 0.5, "s", most=1)
    signal.signal(signal.SIGINT, previous)


def test_start_up():
    def importing(name):
        code = (
            f"import time; start = time.perf_counter(); import {name}; "
            "print(time.perf_counter() - start)"
        )
        return float(subprocess.check_output([sys.executable, "-c", code]))

    numpy, ours = np.min([[importing("numpy"), importing("fastmaint")] for _ in range(15)], axis=0)
    fact("import fastmaint", ours / numpy, "times import numpy", most=2)
    assert ours > 0


def test_a_large_fit(benchmark):
    lives = weibull(50, 2).sample(100_000, seed=1)
    watched = np.random.default_rng(1).uniform(0, 100, 100_000)
    ages, failed = np.minimum(lives, watched), lives < watched
    assert benchmark(fm.fit, fm.Weibull, ages, failed).law.shape == pytest.approx(2, rel=0.02)
    unit, duration = fastest(yardstick, lambda: fm.fit(fm.Weibull, ages, failed))
    job = f"Weibull fit to 100,000 censored records, {readable(duration)}"
    fact(job, unit / duration, "times as fast as the yardstick", least=4)
