"""Many assets: threads, processes, Dask, fork and Ctrl-C."""

import multiprocessing
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cases import BEARING, YANG, close, weibull

import fastmaint as fm
from fastmaint._core import threads

HARD = fm.SequentialInspection(weibull(1, 2), 1e-30, 1)
MODELS = [
    fm.AgeReplacement(weibull(1000, 2.5), 1, 5),
    BEARING,
    HARD,
    "no model",
    fm.ParallelSystem(weibull(1, 2), 1, 20),
] * 8


def assert_solved(outcomes):
    assert [outcome.status for outcome in outcomes] == ["ok", "ok", "failed", "failed", "ok"] * 8
    costs = [outcome.result.cost_rate for outcome in outcomes if outcome.result]
    assert costs == close([0.00346204274, 0.22378944, 17.10029718] * 8, 1e-7)
    assert "inspection_cost" in outcomes[2].message


@pytest.mark.parametrize("workers", [1, 2, -1])
def test_any_mix_of_models_in_order(workers):
    steps = []
    assert_solved(
        fm.optimize_all(iter(MODELS), workers=workers, progress=lambda *step: steps.append(step))
    )
    assert steps == sorted(steps)
    assert steps[-1] == (40, 40)


def test_a_process_pool_and_a_model_that_cannot_be_sent():
    unsendable = fm.ImperfectMaintenance(weibull(1, 2), 1, lambda k: 0.5, 1, 10, 3)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        first, *rest = fm.optimize_all([unsendable, *MODELS], executor=pool)
    assert first.status == "failed"
    assert_solved(rest)


def test_a_dask_cluster_of_two_processes():
    from dask.distributed import Client, LocalCluster

    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )
    with cluster, Client(cluster) as client:
        assert_solved(fm.optimize_all(MODELS, executor=client.get_executor()))


def test_threads_change_no_digit():
    ages = np.linspace(5, 15, 9000)
    assert BEARING.evaluate(5, 0.85, ages, workers=2) == BEARING.evaluate(5, 0.85, ages)
    assert YANG.evaluate(ages[:50], 3, workers=2) == YANG.evaluate(ages[:50], 3)
    for rate in 0, 0.05:
        fleet = fm.AgeReplacement(weibull(10, 3), 1, ages, discount_rate=rate)
        assert (fleet.optimize(workers=2).age == fleet.optimize().age).all()


def test_many_threads_share_one_model():
    model = replace(BEARING)
    with ThreadPoolExecutor(8) as pool:
        optima = list(pool.map(lambda _: model.optimize(8), range(16)))
    assert set(optima) == {BEARING.optimize(8)}


@pytest.mark.skipif(sys.platform != "linux", reason="fork")
def test_threads_work_after_fork():
    script = Path(__file__).with_name("fork_after_threads.py")
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, timeout=240, check=True
    )
    assert float(done.stdout) == close(0.223806716087448)


@pytest.mark.skipif(sys.platform == "win32", reason="signals")
@pytest.mark.parametrize(
    "job",
    [
        "model.evaluate(10**6, 1e-5, np.full(10**6, 11.0))",
        "model.evaluate(10**6, 1e-5, np.full(10**6, 11.0), workers=2)",
        "model.simulate(10**6, 1e-5, 11, cycles=10**9, workers=2); model.evaluate(10**6, 1e-5, "
        "np.full(10**6, 11.0))",
        "fm.optimize_all([model] * 10**6, workers=2)",
    ],
)
def test_ctrl_c_ends_long_work(job):
    """Each job would take from seconds to an hour; bench/ has the delay."""
    code = (
        "import signal, numpy as np, fastmaint as fm\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "model = fm.HybridInspection(fm.Weibull(scale=9, shape=3), fm.Exponential(scale=1), "
        "0.1, 1, 9)\n"
        f"model.optimize(); print(flush=True)\n{job}"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(0.5)
            child.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=120)[1]
        finally:
            child.kill()


def test_ctrl_c_at_any_moment_leaves_no_thread_waiting():
    script = Path(__file__).with_name("interrupt_everywhere.py")
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, timeout=120, check=True
    )
    assert int(done.stdout) > 20


def test_an_error_comes_after_the_outcomes_before_it():
    later_item_failed = threading.Event()

    def work(item):
        if item == 0:
            later_item_failed.wait(120)
        elif item == 2:
            later_item_failed.set()
            raise ZeroDivisionError
        return item

    outcomes = threads.in_order(work, range(50), 2)
    assert [next(outcomes), next(outcomes)] == [0, 1]
    with pytest.raises(ZeroDivisionError):
        next(outcomes)
    assert "fastmaint" not in [thread.name for thread in threading.enumerate()]


def test_a_large_batch_needs_little_beyond_its_results():
    ages = np.linspace(5, 15, 200_000)
    tracemalloc.start()
    result = BEARING.evaluate(0, 1, ages)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert result.cost_rate.size == ages.size
    assert peak - kept < 2 * ages.nbytes
