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
"""


def test_a_cython_client(tmp_path):
    (tmp_path / "client.pyx").write_text(CLIENT)
    path = {"PYTHONPATH": str(Path(fastmaint.__file__).parents[1])}
    options = {"cwd": tmp_path, "check": True, "stdout": subprocess.PIPE, "env": os.environ | path}
    subprocess.run(
        [sys.executable, "-m", "Cython.Build.Cythonize", "-3", "-i", "client.pyx"], **options
    )
    run = subprocess.run(
        [sys.executable, "-c", "import client, json; print(json.dumps(client.objectives()))"],
        **options,
    )
    status, values, error = json.loads(run.stdout)
    assert status == [0, 0, 0, 0, 1, 2, 2]
    assert values == close(
        [0.223806716087448, 0.9272835434430545, 0.00346204274, 0.223806716087448]
    )
    assert 0 < error < 1e-9 * values[0]
