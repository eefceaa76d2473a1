"""How soon the live page has its answer, through a real socket."""

import json
import statistics
import time

import numpy as np
from cases import EXAMPLES
from conftest import fact
from serving import serving

MOST_MILLISECONDS = 30


def test_a_change_of_the_bearing():
    waits = {"the advice and the pictures": [], "round numbers and ranges too": []}
    with serving(EXAMPLES / "bearing.toml") as page:
        study = page.ask("start")["opened"]["study"]
        for delay in np.geomspace(0.25, 2, 41):
            request = {"study": study, "values": {"model:delay.scale": str(delay)}}
            start = time.perf_counter()
            response = page.send("answer", request)
            assert "policy" in json.loads(response.readline())
            assert json.loads(response.readline())["map"]
            waits["the advice and the pictures"].append(time.perf_counter() - start)
            assert json.loads(response.readline())["summary"]["further"]
            waits["round numbers and ranges too"].append(time.perf_counter() - start)
    for (what, seconds), most in zip(waits.items(), [MOST_MILLISECONDS, None], strict=True):
        job = f"live page, 41 P-F intervals of the bearing, {what}"
        fact(f"{job}, median", 1e3 * statistics.median(seconds), "ms", most=most)
        fact(f"{job}, slowest", 1e3 * max(seconds), "ms")
