"""The one price list, against sums worked by hand."""

import math

import numpy as np
import pytest
from cases import close

from fastmaint._core import events
from fastmaint._core.totals import Price, Prices, Totals

EVENTS = {
    "inspection": events.INSPECTION,
    "preventive": events.PREVENTIVE,
    "failure": events.FAILURE,
}
EACH = {"inspection": Price(0.5, 0.25), "preventive": Price(2.0, 1.0), "failure": Price(10.0, 5.0)}


@pytest.mark.parametrize("shape", [(), (1,), (3, 7)])
def test_each_figure_of_a_cycle(shape, level):
    amounts = {
        "uptime": np.full(shape, 12.0),
        "inspection": 4.0,
        "preventive": 0.75,
        "failure": 0.25,
    }
    found = Prices(EVENTS, EACH).figures(Totals(amounts, {"uptime": 0.012, "failure": 0.001}))
    rate_error, lost_error = 0.01 / 6 + 0.017 / 15, 0.001 + 0.005 / 3
    expected = {
        "cost_rate": 6 / 15,
        "availability": 0.8,
        "mtbof": 48,
        "failure_probability": 0.25,
        "cycle_length": 12,
        "cycle_cost": 6,
        "cycle_downtime": 3,
        "expected_failures": 0.25,
        "expected_inspections": 4,
        "lost": 0.2,
        "error": 0.4 * rate_error,
        "availability_error": 0.16 * lost_error,
        "worst_error": 0.005,
    }
    assert found.keys() == expected.keys()
    for name, value in expected.items():
        assert np.shape(found[name]) == shape
        assert found[name] == close(np.full(shape, value), 1e-11), name


def test_a_downtime_is_discounted_as_an_annuity():
    plain = Totals({"uptime": 12.0, "failure": 1.0}, {"uptime": 0.0})
    paid = Totals({"uptime": 7.0, "failure": 0.3}, {"uptime": 0.0})
    found = Prices(EVENTS, EACH, 0.1).figures(plain, paid)
    assert found["cost_rate"] == close(3 / (7 + 3 * (1 - math.exp(-0.5))))
    assert (found["cycle_cost"], found["availability"]) == (10, close(12 / 17))


def test_cycles_without_failures_without_end_or_without_a_known_error(level):
    failures, errors = np.array([0, 2, 1.0] * 3), np.array([0, 0, math.nan] * 3)
    totals = Totals({"uptime": 4.0, "failure": failures}, {"uptime": errors}, failures != 2)
    found = Prices(EVENTS, dict.fromkeys(EVENTS, Price(1.0))).figures(totals)
    assert found["mtbof"].tolist() == [math.inf, 2, 4] * 3
    assert found["cycle_length"].tolist() == [4, math.inf, 4] * 3
    assert (found["worst_error"] <= 1e-9).tolist() == [True, True, False] * 3
