"""A model whose parameters are arrays gives what each of its assets gives by itself."""

import dataclasses
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from cases import BEARING, YANG, close, weibull
from renewal_models import CASES, LIFE, Case
from scipy import stats

import fastmaint as fm
from fastmaint._core.description import description_of
from fastmaint.planning import parameters

FACTORS = np.array([0.8, 1.0, 1.15])
ALL = CASES | {
    "sequential": Case(fm.SequentialInspection(LIFE, 0.3, 2), {"times": (4.0, 7.0, 9.0)})
}
QUICK = (
    "age",
    "periodic",
    "hybrid",
    "parallel",
    "failure count",
    "sequential",
    "three stages, halve",
)


def scaled(model, factors):
    """Return the model with every law's scale, every cost and every chance times the factors."""
    description = description_of(model)
    numbers = {*description.costs, *description.chances, *description.times, "discount_rate"}
    changes = {
        path: value * factors
        for path, value in parameters.listed(model).items()
        if value and (path.endswith(".scale") or path in numbers)
    }
    return parameters.changed(model, changes)


@pytest.mark.parametrize("name", ALL)
def test_every_number_may_be_an_array(name):
    case = ALL[name]
    model = case.with_options()
    policy = case.policy | ({"cycles": 2000} if model.description.is_simulated(model) else {})
    fleet = scaled(model, FACTORS)
    result = fleet.evaluate(**policy)
    assert fleet.fleet_shape == (3,)
    assert pickle.loads(pickle.dumps(fleet)) == fleet
    for i, factor in enumerate(FACTORS.tolist()):
        alone = scaled(model, factor).evaluate(**policy)
        for figure in alone.measures:
            if getattr(alone, figure) is not None:
                assert getattr(result, figure)[i] == close(getattr(alone, figure)), figure
    assert len(result.to_frame()) == 3
    assert "3 results" in str(result)


@pytest.mark.parametrize("name", QUICK)
def test_each_asset_gets_its_own_optimum(name):
    fleet = scaled(ALL[name].plain, FACTORS)
    best = fleet.optimize()
    again = getattr(fleet.evaluate(**best.policy), best.objective)
    for i, factor in enumerate(FACTORS.tolist()):
        alone = scaled(ALL[name].plain, factor).optimize()
        expected = close(getattr(alone, best.objective))
        assert (getattr(best, best.objective)[i], again[i]) == (expected, expected)
    assert best.baselines.keys() >= alone.baselines.keys()
    assert pickle.loads(pickle.dumps(best)).as_dict() == best.as_dict()


@pytest.mark.parametrize("name", ALL)
def test_a_verb_for_one_asset_says_so(name):
    case = ALL[name]
    cost = next(own for own in case.plain.description.costs if getattr(case.plain, own))
    fleet = replace(case.plain, **{cost: getattr(case.plain, cost) * FACTORS})
    asked = {"simulate": {}, "grid": {}}
    if not fleet.description.takes_fleets:
        asked |= {"next_step": {"current_age": 1}, "forecast": {"horizon": 3}}
    for verb in asked.keys() & dir(fleet):
        with pytest.raises(fm.InputError, match="takes one asset"):
            getattr(fleet, verb)(**case.policy, **asked[verb])


def test_models_broadcast_with_policies_and_with_floors():
    shares = np.array([[0.05], [0.2]])
    fleet = replace(BEARING, defect=fm.Mixture(BEARING.defect.components, [shares, 1 - shares]))
    costs = fleet.evaluate([0, 3, 5], 0.85, 10, workers=2).cost_rate
    best = fleet.optimize(min_mtbof=[50, 150])
    for i, j in np.ndindex(2, 2):
        assert costs[i, j] == close(fleet.asset(i).evaluate([0, 3][j], 0.85, 10).cost_rate)
        assert best.cost_rate[i, j] == fleet.asset(i).optimize(min_mtbof=[50, 150][j]).cost_rate
    stages = replace(YANG, detection_probability=np.array([[0.2], [0.9]]))
    found = stages.evaluate([12, 38], [[2], [3]])
    assert found.availability[1, 0] == stages.asset(1).evaluate(12, 3).availability
    assert sum(found.endings.values()) == close(np.ones((2, 2)))


@pytest.mark.parametrize(
    "law_of",
    [
        lambda x: fm.Competing([weibull(9 * x, 3), fm.Exponential(scale=40)]),
        lambda x: fm.Mixture([stats.gamma(3, scale=3), weibull(9, 2)], [x / 2, 1 - x / 2]),
        lambda x: fm.Mixture([fm.Uniform(low=x, high=9), weibull(9, 2)], [0.5, 0.5]),
    ],
)
@pytest.mark.parametrize("name", ["age", "hybrid"])
def test_laws_that_are_no_table(name, law_of):
    case = ALL[name]
    field = dataclasses.fields(case.plain)[0].name
    costs = replace(case.plain, **{field: law_of(FACTORS)}).evaluate(**case.policy).cost_rate
    singles = [law_of(x) for x in FACTORS.tolist()]
    assert costs == close(
        [replace(case.plain, **{field: own}).evaluate(**case.policy).cost_rate for own in singles]
    )
    assert law_of(FACTORS).cdf([[2], [5]])[1] == close([own.cdf(5) for own in singles])
    assert law_of(FACTORS).ppf(0.3) == close([own.ppf(0.3) for own in singles])


def test_fixed_times_and_cyclic_rates():
    costs = replace(BEARING, delay=FACTORS).evaluate(5, 1, 10).cost_rate
    assert costs == close([replace(BEARING, delay=x).evaluate(5, 1, 10).cost_rate for x in FACTORS])

    def machine(x):
        return fm.PeriodicReplacement(fm.CyclicIntensity([-x, 0.3], amplitude=x), 5, 1)

    assert machine(FACTORS).optimize().period == close(
        [machine(x).optimize().period for x in FACTORS]
    )
    with pytest.raises(fm.InputError, match="only evaluate and optimize"):
        machine(FACTORS).forecast(3, horizon=5)


def test_a_list_of_error_rates_is_by_inspection_and_an_array_by_model():
    assert replace(BEARING, false_negative=[0.1, 0.2]).fleet_shape == ()
    assert replace(BEARING, false_negative=np.array([0.1, 0.2])).fleet_shape == (2,)
    fleet = replace(BEARING, false_negative=[0.1, 0.2], failure_cost=[5, 10])
    assert fleet.evaluate(2, 2, 9).cost_rate[1] == fleet.asset(1).evaluate(2, 2, 9).cost_rate


def test_mistakes_are_named():
    with pytest.raises(fm.InputError, match=r"failure_cost \(2,\)"):
        replace(BEARING, preventive_cost=FACTORS, failure_cost=[5, 10])
    with pytest.raises(fm.InfeasibleError, match="asset 1"):
        replace(YANG, failure_downtime=[50, 60]).optimize(min_availability=[0.5, 0.9999])
    with pytest.raises(fm.InputError, match="empty"):
        replace(BEARING, failure_cost=[]).evaluate(age=3)


@pytest.mark.parametrize("kind", [np.int64, np.int32, np.uint8, np.float32])
def test_numpy_scalars_and_short_arrays_give_the_same_results(kind):
    assert BEARING.evaluate(kind(5), kind(1), kind(10)) == BEARING.evaluate(5, 1.0, 10.0)
    assert YANG.evaluate(kind(38), kind(2)) == YANG.evaluate(38.0, 2)
    few = BEARING.evaluate(np.arange(4, dtype=kind), 1, [9, 9, 9, math.inf])
    assert few == BEARING.evaluate(np.arange(4, dtype=kind), 1, (9, 9, 9, math.inf))
