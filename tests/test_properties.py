"""What must hold for every model, whatever its laws and costs."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cases import close
from hypothesis import given
from hypothesis import strategies as st

import fastmaint as fm
from fastmaint._kernel import laws as kernel
from fastmaint.planning import parameters

INF = math.inf


def spread(low, high):
    """Draw evenly on a logarithmic scale."""
    return st.integers(0, 1000).map(lambda step: low * (high / low) ** (step / 1000))


def single_laws(scale):
    shapes = spread(0.5, 25)
    return st.one_of(
        st.builds(fm.Weibull, scale=scale, shape=shapes),
        st.builds(fm.Exponential, scale=scale),
        st.builds(lambda mean, shape: fm.Gamma(scale=mean / shape, shape=shape), scale, shapes),
        st.builds(fm.LogNormal, mu=scale.map(math.log), sigma=spread(0.06, 1.1)),
    )


def mixed(weak, strong, share):
    return fm.Mixture([weak, strong], [share, 1 - share])


LIVES = single_laws(spread(0.5, 2)) | st.builds(
    mixed, single_laws(spread(0.005, 0.4)), single_laws(st.just(1.0)), spread(0.005, 0.4)
)
DELAYS = single_laws(spread(0.003, 1))
CYCLIC = st.builds(
    fm.CyclicIntensity,
    st.tuples(spread(0.05, 20).map(math.log), spread(0.05, 2)),
    spread(0.05, 2),
    spread(0.2, 5),
    spread(0.1, 6),
)
RATES = LIVES | CYCLIC
TIMES, RATIOS = spread(0.01, 8), spread(0.5, 1e3)


def sometimes(values):
    return st.just(0.0) | values


def hybrid_policy(count, interval, gap):
    return {"inspections": count, "interval": interval, "age": count * interval + gap}


HYBRID_POLICIES = st.builds(
    hybrid_policy, st.integers(0, 8), spread(0.003, 1), spread(0.001, 8) | st.just(INF)
)
HYBRIDS = st.builds(
    fm.HybridInspection,
    LIVES,
    DELAYS,
    spread(0.003, 0.3),
    st.just(1.0),
    RATIOS,
    false_positive=sometimes(spread(0.001, 0.2)),
    false_negative=sometimes(spread(0.01, 0.5)),
    skip_probability=sometimes(spread(0.01, 0.6)),
    sudden_share=sometimes(spread(0.01, 1)),
    defective_cost=sometimes(spread(0.1, 10)),
    failure_downtime=sometimes(spread(1e-4, 0.02)),
    discount_rate=sometimes(spread(0.01, 2)),
)
THREE_STAGES = st.builds(
    fm.ThreeStageInspection,
    LIVES,
    single_laws(spread(0.2, 2)),
    single_laws(spread(0.05, 1)),
    st.sampled_from([0, 0.3, 0.9, 1]),
    spread(0.002, 0.02),
    spread(0.02, 0.1),
    spread(0.05, 0.2),
    spread(0.1, 3),
    minor_response=st.sampled_from(["halve", "continue", "repair"]),
    minor_repair_downtime=st.just(0.04),
)
GAPS = st.lists(spread(0.02, 2), min_size=1, max_size=4)
# For each model: how to draw it, how to draw a policy, and the options that keep its search short.
CASES = {
    "hybrid": (HYBRIDS, HYBRID_POLICIES, {"max_inspections": 8}),
    "three stages": (
        THREE_STAGES,
        st.fixed_dictionaries({"interval": spread(0.05, 4), "periods": st.integers(1, 4)}),
        {"max_periods": 4},
    ),
    "age": (
        st.builds(
            fm.AgeReplacement,
            LIVES,
            st.just(1.0),
            spread(0.5, 1e6),
            discount_rate=sometimes(spread(0.01, 2)),
        ),
        st.fixed_dictionaries({"age": TIMES}),
        {},
    ),
    "periodic": (
        st.builds(
            fm.PeriodicReplacement,
            RATES,
            spread(1e-6, 1e6),
            st.just(1.0),
            discount_rate=sometimes(spread(0.01, 2)),
        ),
        st.fixed_dictionaries({"period": TIMES}),
        {},
    ),
    "failure count": (
        st.builds(fm.FailureCountReplacement, RATES, spread(0.5, 30), st.just(1.0)),
        st.fixed_dictionaries({"failures": st.integers(1, 50)}),
        {},
    ),
    "imperfect": (
        st.builds(
            fm.ImperfectMaintenance,
            RATES,
            spread(1, 2),
            sometimes(spread(0.05, 0.9)),
            spread(0.05, 2),
            spread(1, 1e3),
            st.just(1.0),
        ),
        st.fixed_dictionaries({"intervals": GAPS.map(np.array)}),
        {"max_periods": 4},
    ),
    "parallel": (
        st.builds(fm.ParallelSystem, LIVES, st.just(1.0), RATIOS),
        st.fixed_dictionaries({"units": st.integers(1, 300)}),
        {},
    ),
    "sequential": (
        st.builds(fm.SequentialInspection, LIVES, spread(0.01, 10), st.just(1.0)),
        st.fixed_dictionaries({"times": GAPS.map(np.cumsum)}),
        {},
    ),
    "block": (
        st.builds(fm.BlockReplacement, single_laws(st.just(1.0)), st.just(1.0), RATIOS),
        st.fixed_dictionaries({"period": spread(0.05, 3)}),
        {},
    ),
}
every_model = pytest.mark.parametrize("name", CASES)
TIMED = ("interval", "age", "period", "intervals", "times")


def score(result):
    """Return the objective, turned so that less is better."""
    value = getattr(result, result._objective)
    return 1 - value if result._objective == "availability" else value


def in_other_units(model, time, money):
    changes = {}
    for path, value in parameters.listed(model).items():
        if value is None:
            continue
        if path.endswith(("scale", "_downtime")):
            changes[path] = value * time
        elif path.endswith(("mu", "coefficients[0]")):
            changes[path] = value + math.log(time) * (1 if path.endswith("mu") else -1)
        elif path.endswith(("discount_rate", "frequency", "coefficients[1]")):
            changes[path] = value / time
        elif path.endswith("_cost"):
            changes[path] = (
                value * money / (time if path in ("defective_cost", "downtime_cost") else 1)
            )
    return parameters.changed(model, changes)


@every_model
@given(data=st.data(), time=st.sampled_from([1e-6, 1e9]), money=st.sampled_from([1e-4, 1, 1e7]))
def test_other_units_only_rescale(name, data, time, money):
    models, policies, options = CASES[name]
    model, policy = data.draw(models), data.draw(policies)
    other = in_other_units(model, time, money)
    first = model.evaluate(**policy)
    factor = {"cost_rate": money / time, "expected_cost": money, "availability": 1}[
        first._objective
    ]
    second = other.evaluate(
        **{key: value * time if key in TIMED else value for key, value in policy.items()}
    )
    assert score(second) == close(score(first) * factor, 1e-7 if name == "three stages" else 3e-9)
    assert score(other.optimize(**options)) == close(
        score(model.optimize(**options)) * factor, 1e-7
    )


@every_model
@given(data=st.data(), rtol=st.sampled_from([1e-3, 1e-6, 1e-9]))
def test_rules_and_cpu_levels_agree_within_their_stated_errors(name, data, rtol):
    models, policies, _ = CASES[name]
    model, policy = data.draw(models), data.draw(policies)
    results, level = [model.evaluate(**policy)], kernel.level()
    try:
        for other in kernel.levels():
            kernel.cap_level(other)
            results += [
                model.evaluate(**policy, rtol=rtol, rule=rule) for rule in ("gauss", "simpson")
            ]
    finally:
        kernel.cap_level(level)
    for result in results:
        assert abs(score(result) - score(results[0])) <= result.error + results[0].error
        chances = [getattr(result, key, 0) for key in ("failure_probability", "availability")]
        assert all(
            0 <= chance <= 1 for chance in (*chances, *getattr(result, "endings", {}).values())
        )


@every_model
@given(data=st.data())
def test_no_sampled_policy_beats_the_optimum(name, data):
    models, policies, options = CASES[name]
    model = data.draw(models)
    best = model.optimize(**options)
    rivals = data.draw(st.lists(policies, min_size=8, max_size=8))
    if name != "sequential" or len(best.times) < 2:
        nearby = (
            {
                key: np.multiply(value, factor) if key in TIMED else value
                for key, value in best.policy.items()
            }
            for factor in (0.99, 1.01)
        )
        rivals += [policy for policy in nearby if name != "imperfect" or best.replace]
    for policy in rivals:
        assert score(best) <= score(model.evaluate(**policy)) * (1 + 1e-8)


@given(LIVES, DELAYS, TIMES, RATIOS, sometimes(spread(0.01, 2)))
def test_defects_without_warning_are_age_replacement(life, delay, age, cost, rate):
    hybrid = fm.HybridInspection(life, delay, 0, 1, cost, sudden_share=1, discount_rate=rate)
    expected = fm.AgeReplacement(life, 1, cost, discount_rate=rate).evaluate(age).cost_rate
    assert hybrid.evaluate(3, age / 4, age).cost_rate == close(expected, 3e-9)


@given(HYBRIDS, HYBRID_POLICIES)
def test_blind_inspections_change_nothing_and_even_times_are_a_schedule(model, policy):
    times = policy["interval"] * np.arange(1, policy["inspections"] + 1)
    assert model.evaluate_schedule(times, policy["age"]).cost_rate == close(
        model.evaluate(**policy).cost_rate, 3e-9
    )
    blind = replace(model, inspection_cost=0, false_positive=0, false_negative=1)
    assert blind.evaluate(**policy).cost_rate == close(
        blind.evaluate(age=policy["age"]).cost_rate, 3e-9
    )


@given(spread(0.5, 8), spread(0.5, 8), DELAYS, spread(0.3, 8), st.integers(1, 6))
def test_unseen_minor_defects_are_the_hybrid_policy(first, second, severe, interval, periods):
    normal, minor, both = (
        fm.Gamma(scale=1, shape=shape) for shape in (first, second, first + second)
    )
    staged = fm.ThreeStageInspection(
        normal,
        minor,
        severe,
        0,
        inspection_cost=0.1,
        preventive_cost=1,
        repair_cost=1,
        failure_cost=9,
    )
    hybrid = fm.HybridInspection(both, severe, 0.1, 1, 9).evaluate(
        periods - 1, interval, periods * interval
    )
    result = staged.evaluate(interval, periods)
    assert (result.cost_rate, result.failure_probability) == close(
        (hybrid.cost_rate, hybrid.failure_probability), 3e-9
    )


@given(LIVES, TIMES, RATIOS)
def test_a_count_of_one_is_the_simpler_model(life, period, cost):
    once = fm.ImperfectMaintenance(life, 1.5, 0.5, 1, cost, 1).evaluate([period]).cost_rate
    assert once == close(fm.PeriodicReplacement(life, cost, 1).evaluate(period).cost_rate)
    assert fm.FailureCountReplacement(life, cost, 1).evaluate(1).cycle_length == close(life.mean())
    assert fm.ParallelSystem(life, 1, cost).evaluate(1).cycle_length == close(life.mean())


@given(LIVES, DELAYS, st.sampled_from(["calendar", "age"]), st.sampled_from([2.0**-20, 2.0**30]))
def test_the_simulated_block_form_rescales(life, delay, timing, time):
    model = fm.BlockInspection(
        life, delay, 0.1, 1, 9, parts=2, inspection_setup_cost=0.2, timing=timing
    )
    expected = model.evaluate(3, 0.25, period=1.1, cycles=2000).cost_rate / time * 3
    assert in_other_units(model, time, 3).evaluate(
        3, 0.25 * time, period=1.1 * time, cycles=2000
    ).cost_rate == close(expected)
