"""A separate Cython module, compiled against the package, calls it without the GIL."""

import json
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import pytest
from cases import BEARING, YANG, close
from renewal_models import CASES

import fastmaint
from fastmaint.numba import Handle

CLIENT = """
from libc.string cimport memset

from fastmaint cimport capi

def objectives():
    cdef double[28] rows = [
        capi.WEIBULL, 0.1, 3, 2.5, capi.WEIBULL, 0.9, 18, 5, capi.EXPONENTIAL, 1, 0.5, 0,
        capi.WEIBULL, 1, 1 / 0.016, 1.14, capi.WEIBULL, 1, 1 / 0.018, 1.78,
        capi.WEIBULL, 1, 1 / 0.0189, 2.98, capi.WEIBULL, 1, 1000, 2.5]
    cdef void* laws[6]
    cdef void* refused
    cdef double values[4]
    cdef double error
    cdef int status[7]
    cdef int i
    with nogil:
        status[0] = capi.law_new(rows, 2, laws)
        for i in range(1, 6):
            status[0] |= capi.law_new(&rows[4 * i + 4], 1, &laws[i])
        status[1] = capi.hybrid_cost_rate(
            laws[0], laws[1], 0.05, 1, 10, 5, 0.85, 10.25, 1e-9, values, &error)
        status[2] = capi.three_stage_availability(
            laws[2], laws[3], laws[4], 0.6, 1, 3, 10, 50, 38, 2, 1e-9, &values[1], NULL)
        status[3] = capi.age_replacement_cost_rate(laws[5], 1, 5, 493.0469576, &values[2], NULL)
        status[4] = capi.hybrid_cost_rate(
            laws[0], laws[1], 0.05, 1, 10, 5, 0.85, 10.25, 1e-17, &values[3], NULL)
        status[5] = capi.hybrid_cost_rate(
            laws[0], laws[1], 0.05, 1, 10, 5, 3, 10, 1e-9, values, NULL)
        status[6] = capi.law_new(rows, 1, &refused)
        for i in range(6):
            capi.law_free(laws[i])
    return status, values, error

def with_wide_rows():
    cdef double[20] rows = [
        capi.EXPONENTIAL, 1, 10, 0, 0, capi.FIXED, 1, 1, 0, 0,
        capi.WEIBULL, 1, 600, 1.8, 400, capi.TRIANGULAR, 1, 300, 500, 900]
    cdef void* laws[5]
    cdef double values[2]
    cdef int i, status = 0
    for i in range(4):
        status |= capi.law_new_wide(&rows[5 * i], 1, &laws[i])
    status |= capi.law_competing(<const void**>&laws[2], 2, &laws[4])
    status |= capi.hybrid_cost_rate(laws[0], laws[1], 0.05, 1, 20, 3, 1.5, 7, 1e-9, values, NULL)
    status |= capi.age_replacement_cost_rate(laws[4], 1, 5, 600, &values[1], NULL)
    for i in range(4, -1, -1):
        capi.law_free(laws[i])
    return status, values

def with_handles(python_model):
    cdef double[12] rows = [
        capi.WEIBULL, 0.1, 3, 2.5, capi.WEIBULL, 0.9, 18, 5, capi.EXPONENTIAL, 1, 0.5, 0]
    cdef double[9] policies = [5, 0.85, 10.25, 5, 3, 10, 0, 0, 9]
    cdef capi.HybridOptions options
    cdef capi.Measures[4] found
    cdef void* made[4]
    cdef int[2] status
    memset(&options, 0, sizeof(options))
    options.inspection_cost, options.preventive_cost, options.failure_cost = 0.05, 1, 10
    options.false_negative, options.discount_rate = 0.2, 0.05
    capi.model_from_python(python_model, &made[3])
    del python_model
    with nogil:
        status[0] = (capi.law_new(rows, 2, made) or capi.law_new(&rows[8], 1, &made[1])
                     or capi.hybrid_new(made[0], made[1], &options, &made[2])
                     or capi.model_evaluate(made[3], &policies[8], 1e-9, &found[3]))
        status[1] = capi.model_evaluate_many(made[2], policies, 3, 1e-9, found)
        capi.model_free(made[3])
        capi.model_free(made[2])
        capi.law_free(made[1])
        capi.law_free(made[0])
    return status, [found[i].cost_rate for i in range(4)]
"""
CALL = """
import client as c, fastmaint as fm, json
handled = c.with_handles(fm.AgeReplacement(fm.Exponential(scale=9), 1, 5))
print(json.dumps([*c.objectives(), *c.with_wide_rows(), *handled]))
"""


def test_a_cython_client(tmp_path):
    (tmp_path / "client.pyx").write_text(CLIENT)
    path = {"PYTHONPATH": str(Path(fastmaint.__file__).parents[1])}
    options = {"cwd": tmp_path, "check": True, "stdout": subprocess.PIPE, "env": os.environ | path}
    subprocess.run(
        [sys.executable, "-m", "Cython.Build.Cythonize", "-3", "-i", "client.pyx"], **options
    )
    run = subprocess.run(
        [sys.executable, "-c", CALL],
        **options,
    )
    status, values, error, wide_status, wide_values, handle_status, costs = json.loads(run.stdout)
    assert status == [0, 0, 0, 0, 1, 2, 2]
    assert values == close(
        [0.223806716087448, 0.9272835434430545, 0.00346204274, 0.223806716087448]
    )
    assert 0 < error < 1e-9 * values[0]
    shifted = fastmaint.Weibull(scale=600, shape=1.8, location=400)
    modes = fastmaint.Competing([shifted, fastmaint.Triangular(low=300, mode=500, high=900)])
    hybrid = fastmaint.HybridInspection(fastmaint.Exponential(scale=10), 1, 0.05, 1, 20)
    results = hybrid.evaluate(3, 1.5, 7), fastmaint.AgeReplacement(modes, 1, 5).evaluate(600)
    assert (wide_status, wide_values) == (0, close([result.cost_rate for result in results]))
    extended = replace(BEARING, false_negative=0.2, discount_rate=0.05)
    assert (handle_status, np.isnan(costs[1])) == ([0, 2], True)
    assert costs[::2] == close(extended.evaluate([5, 0], 0.85, [10.25, 9]).cost_rate)
    assert costs[3] == close((5 - 4 / np.e) / (9 - 9 / np.e))


HANDLED = "hybrid", "three stages, repair", "age", "hidden failures"


@pytest.mark.parametrize("name", HANDLED)
def test_a_handle_has_the_figures_of_its_model_with_every_option(name):
    model, policy = CASES[name].with_options(), CASES[name].policy
    measures, result = Handle(model).evaluate(*policy.values()), model.evaluate(**policy)
    shared = [own for own in result.measures if own in measures._fields]
    assert {"cost_rate", "availability", "mtbof"} <= {*shared}
    assert measures.converged == 1
    assert [getattr(measures, own) for own in shared] == close(
        [getattr(result, own) for own in shared]
    )


def test_a_handle_takes_a_variable_that_is_a_level():
    liner = fastmaint.WearInspection(fastmaint.GammaWear(rate=1, variance=3), 15, 2, 50, 300)
    assert Handle(liner).evaluate(2, 7.5).cost_rate == close(liner.evaluate(2, 7.5).cost_rate)


def test_numba_takes_a_handle_as_an_argument():
    @numba.njit(nogil=True)
    def costs(model, rows):
        return model.evaluate(5, 0.85, 10.25).cost_rate, model.evaluate_many(rows)["mtbof"]

    rows = np.array([[0, 0, 9], [3, 1, 8]])
    cost, mtbofs = costs(pickle.loads(pickle.dumps(Handle(BEARING))), rows)
    assert (cost, mtbofs) == (close(0.223806716087448), close(BEARING.evaluate(*rows.T).mtbof))
    listed = replace(BEARING, false_negative=[0.0] * 5)  # which goes through Python
    assert costs(Handle(listed), rows)[0] == close(cost)
    for model in BEARING, listed:
        with pytest.raises(fastmaint.InputError, match="out of range"):
            costs(Handle(model), np.array([[0, 0, 9], [3, 9, 8]]))
    with pytest.raises(fastmaint.InputError, match="one number for each"):
        costs(Handle(YANG), rows)


def test_a_model_without_a_handle_says_why():
    with pytest.raises(fastmaint.InputError, match="list of any length"):
        Handle(CASES["imperfect"].plain)
    with pytest.raises(fastmaint.InputError, match="one asset"):
        Handle(replace(BEARING, failure_cost=[5, 10]))
