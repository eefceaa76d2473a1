"""A separate Cython module, compiled against the package, calls it without the GIL."""

import json
import os
import subprocess
import sys
from pathlib import Path

from cases import close

import fastmaint

CLIENT = """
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
"""
CALL = "import client as c, json; print(json.dumps([*c.objectives(), *c.with_wide_rows()]))"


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
    status, values, error, wide_status, wide_values = json.loads(run.stdout)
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
