"""A programme's figures, its search and its shifts, against references, enumeration and dates."""

import itertools
import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np
import pytest
from cases import EXAMPLES, close

import fastmaint as fm

NEVER = math.inf
PUMPS = fm.read_study(EXAMPLES / "pump_set.toml")
SETUPS = {"round": 60, "stop": {"cost": 900, "per": "asset"}}


@pytest.fixture(scope="module")
def best():
    return PUMPS.solve()


def tasks_of(result):
    return list(zip(result.interval, result.period, strict=True))


def block(name, scale, shape, preventive_cost, failure_cost, **more):
    law = fm.Weibull(scale=scale, shape=shape)
    costs = {"preventive_cost": preventive_cost, "failure_cost": failure_cost}
    return fm.FailureMode(name, law, **costs, **more)


def random_site(seed, rows, packages, assets=2):
    rng, modes = np.random.default_rng(seed), []
    for i in range(rows):
        more = {
            "asset": f"A{rng.integers(assets)}",
            "replacement_setup": str(rng.choice(["stop", "stop + round", ""])),
            "inspection_setup": str(rng.choice(["round", "round + stop"])),
            "replacement_hours": rng.uniform(1, 9),
            "inspection_hours": rng.uniform(0, 2),
            "craft": "ab"[i % 2],
            "quantity": int(rng.integers(1, 3)),
        }
        if rng.random() < 0.6:
            low = rng.uniform(4, 40)
            more |= {"pf_interval": fm.Uniform(low=low, high=3 * low), "inspection_cost": 20}
        shape = rng.uniform(1, 4)
        modes.append(
            block(f"m{i}", rng.uniform(80, 400), shape, 500, 3000 * 8 ** rng.random(), **more)
        )
    return fm.Programme(modes, packages, SETUPS, time_unit="week")


def setups_by_dates(model, tasks, shifts, weeks):
    """List the week of every job, and pay each set-up once in each."""
    paid = set()
    for mode, (interval, period), shift in zip(model.worksheet, tasks, shifts, strict=True):
        for week in range(weeks):
            is_due = [
                own < NEVER and (week - round(shift)) % own == 0 for own in (interval, period)
            ]
            names = mode.replacement_setup if is_due[1] else mode.inspection_setup * is_due[0]
            paid |= {(name, week, mode.asset * (name == "stop")) for name in names}
    return sum(60 if name == "round" else 900 for name, _, _ in paid) / weeks


def test_the_pump_set_has_the_enumerated_answers(best):
    assert best.cost_rate == close(105.89023, 1e-7)
    assert tasks_of(best) == [
        *[(13, 208), (NEVER, 104), (104, 208), (13, NEVER)],
        *[(13, NEVER), (NEVER, 156), (NEVER, NEVER), (52, 208)],
    ]
    assert best.baselines["today"].cost_rate == close(131.43698, 1e-7)
    assert best.baselines["each_alone"].cost_rate == close(119.48890, 1e-7)
    assert (round(best.crew_hours, 4), best.stopped_by) == (0.2345, "bounds")
    assert best.converged
    assert best.gap <= 1e-6
    assert PUMPS.model.evaluate() == PUMPS.model.evaluate(**PUMPS.policy) == best.baselines["today"]


def test_a_cap_has_its_enumerated_answer_and_its_price():
    capped = PUMPS.solve(crew_hours=0.18)
    assert capped.cost_rate == close(110.36867, 1e-7)
    assert capped.crew_hours <= 0.18
    assert capped.hour_saving == {"all": close(110.36867 - 105.89023, 1e-5)}


@pytest.mark.parametrize("seed", range(6))
def test_no_enumerated_programme_is_cheaper(seed):
    packages = [(13, 26, 78), (12, 36, 48), (10, 60, 90)][seed % 3]
    model, weeks = random_site(seed, 3, packages), math.lcm(*packages)
    times, each = [NEVER, *packages], []
    for mode in model.worksheet:
        pairs = [
            (interval, period)
            for interval, period in itertools.product(times if mode.pf_interval else [NEVER], times)
            if NEVER in (interval, period) or (interval < period and period % interval == 0)
        ]
        alone, own = replace(model, worksheet=[mode]), {}
        for pair in pairs:
            result = alone.evaluate(*pair)
            own[pair] = (
                result.cost_rate - setups_by_dates(alone, [pair], [0], weeks),
                result.crew_hours,
            )
        each.append(own)
    found = []
    for tasks in itertools.product(*each):
        costs, hours = zip(*(own[pair] for own, pair in zip(each, tasks, strict=True)), strict=True)
        cost = sum(costs) + setups_by_dates(model, tasks, [0] * 3, weeks)
        found.append((cost, sum(hours), hours[0] + hours[2]))
    free = model.optimize()
    assert free.cost_rate == close(min(found)[0], 1e-6)
    cap = 0.6 * free.crew_hours
    least = min(cost for cost, hours, _ in found if hours <= cap)
    assert model.optimize(crew_hours=cap).cost_rate == close(least, 1e-6)
    least = min(cost for cost, _, hours in found if hours <= cap / 2)
    assert model.optimize(crew_hours={"a": cap / 2}).cost_rate == close(least, 1e-6)


def test_the_simulation_agrees_on_every_kind_of_row(best):
    law = fm.Weibull(scale=90, shape=2)
    down = {"downtime_cost": 40, "failure_downtime": 2, "preventive_downtime": 0.5}
    looks = {"inspection_cost": 9, "inspection_setup": "round", "false_negative": 0.3}
    rows = [
        block("repairs", 70, 2, 300, 200, minimal_repair=True, replacement_setup="stop", **down),
        block("out of step", 90, 2, 300, 4000, pf_interval=10, quantity=3, **looks, **down),
        fm.FailureMode("hidden", law, hidden=True, preventive_cost=200, downtime_cost=80, **looks),
    ]
    mixed = fm.Programme(rows, None, SETUPS)
    policy = {"interval": [NEVER, 8, 13], "period": [52, 52, NEVER]}
    for model, tasks in (PUMPS.model, best.policy), (PUMPS.model, {}), (mixed, policy):
        exact, run = model.evaluate(**tasks), model.simulate(**tasks, seed=3)
        for name, error in run.standard_errors.items():
            assert getattr(run, name) == pytest.approx(getattr(exact, name), abs=4 * error)
        assert run.standard_error < 0.004 * exact.cost_rate


def test_a_free_base_finds_the_known_answers():
    rows = [block("a", 90, 3, 20, 1000), block("b", 700, 2.5, 400, 2500)]
    model = fm.Programme([replace(own, replacement_setup="s") for own in rows], setups={"s": 50})
    assert model.evaluate(period=[60, 240]).cost_rate == close(7.873008, 1e-7)
    found = model.optimize()
    assert found.cost_rate == close(5.83574, 1e-6)
    assert (found.base_interval, *found.period) == close((29.9355, 29.9355, 299.355), 1e-5)
    assert (found.stopped_by, found.at_edge) == ("base_interval", False)
    on_weeks = itertools.product(range(21, 43, 7), range(210, 400, 7))
    assert model.optimize(step=7).period == min(
        on_weeks, key=lambda own: model.evaluate(period=own).cost_rate
    )
    late = model.optimize(time_limit=0)
    assert (late.stopped_by, late.at_edge) == ("time_limit", True)


def test_a_free_base_beats_silvers_heuristic():
    costs = zip([1.87, 5.27, 7.94, 8.19, 8.87], [173.6, 65.6, 55.8, 17, 14.2], strict=True)
    rows = [
        block(str(own), 1, 2, *own, minimal_repair=True, replacement_setup="s") for own in costs
    ]
    found = fm.Programme(rows, setups={"s": 10}).optimize()
    assert found.cost_rate == close(218.2515857, 1e-9)
    assert found.period == close(tuple(0.24555759 * k for k in (1, 1, 2, 3, 3)), 1e-6)


def test_a_task_that_costs_nothing_is_at_the_edge():
    found = fm.Programme([block("free", 100, 3, 0, 50)]).optimize()
    assert (found.at_edge, found.stopped_by) == (True, "task_times")


@pytest.mark.parametrize("seed", range(4))
def test_shifts_lower_the_peak_and_add_no_setup(seed):
    model = random_site(seed, 24, (4, 13, 26, 52, 156), assets=10)
    found = model.optimize()
    shifts, tasks = [row.shift for row in found.rows], tasks_of(found)
    assert setups_by_dates(model, tasks, shifts, 156) == close(
        setups_by_dates(model, tasks, [0] * 24, 156)
    )
    load = sum(model.load(found, 156).values())
    assert (load.mean(), load.max()) == close((found.crew_hours, found.peak_hours))
    assert found.peak_hours < 0.6 * found.unlevelled_peak_hours


def test_floors_limits_and_task_types_narrow_the_choice():
    bearing = PUMPS.model.worksheet[0]

    def chosen(**changes):
        return replace(PUMPS.model, worksheet=[replace(bearing, **changes)]).optimize()

    assert tasks_of(chosen(task_type="run to failure")) == [(NEVER, NEVER)]
    assert chosen(task_type="replace").interval == (NEVER,)
    assert chosen(task_type="inspect").period == (NEVER,)
    assert chosen(max_interval=5).interval == (4,)
    assert chosen(max_period=60).period == (52,)
    assert chosen().failure_rate > 1 / 20_000 >= chosen(min_mtbof=20_000).failure_rate
    with pytest.raises(fm.InfeasibleError, match="P-101 bearing: no task"):
        chosen(max_interval=0.5)
    with pytest.raises(fm.InfeasibleError, match="need at least"):
        PUMPS.solve(crew_hours=0.001)


def test_a_quantity_is_so_many_rows_that_share_their_dates():
    seal = PUMPS.model.worksheet[1]
    three = replace(PUMPS.model, worksheet=[replace(seal, quantity=3)]).optimize()
    assert three.cost_rate == close(replace(PUMPS.model, worksheet=[seal] * 3).optimize().cost_rate)


def test_a_row_from_a_model_costs_what_the_model_says():
    model = fm.BlockReplacement(fm.Weibull(scale=90, shape=3), 20, 1000)
    programme = fm.Programme({"belt": model})
    assert programme.evaluate(period=30).cost_rate == close(model.evaluate(30).cost_rate, 1e-7)
    with pytest.raises(fm.InputError, match="belt: a programme has no discount_rate"):
        fm.Programme({"belt": replace(model, discount_rate=0.1)})


def test_a_guess_loses_what_a_search_with_it_would_gain(best):
    found = PUMPS.model.guesses(best)
    (guess,) = [
        own
        for own in found.guesses
        if (own.asset, own.failure_mode, own.parameter, own.factor)
        == ("P-101", "seal", "life", 0.5)
    ]
    rows = list(PUMPS.model.worksheet)
    rows[1] = replace(rows[1], lifetime=fm.Weibull(scale=80, shape=2.8))
    truth, periods = replace(PUMPS.model, worksheet=rows), list(best.period)
    costs = {}
    for periods[1] in 13, 26, 52, 104, 156, 208:
        costs[periods[1]] = truth.evaluate(best.interval, periods).cost_rate
    assert guess.period == min(costs, key=costs.get)
    assert guess.loss == close(costs[104] - min(costs.values()), 1e-3)
    assert found.guesses[0].misses_floor
    assert "dearest 0 of 8 rows" in str(PUMPS.model.guesses(best, time_limit=0))


def test_the_summary_warns_where_it_should(best):
    text = " ".join(str(best).split())
    assert "do not nest: 156 time units is no multiple of 104" in text
    assert "Today's programme misses a target or a longest interval for PSV-7" in text
    assert "nest" not in str(replace(PUMPS.model, packages=[13, 52, 208]).optimize())
    exact = block("fan", 99, 1, 50, 9000, pf_interval=13, inspection_cost=5)
    assert "just below its P-F interval" in " ".join(
        str(fm.Programme([exact], [4, 13]).optimize()).split()
    )


def test_like_rows_share_their_work_and_every_way_to_spread_it_agrees(best):
    totals = []
    many = [
        replace(own, asset=f"{own.asset}/{i}") for i in range(20) for own in PUMPS.model.worksheet
    ]
    replace(PUMPS.model, worksheet=many).optimize(progress=lambda _, total: totals.append(total))
    assert max(totals) == 8
    assert PUMPS.solve(workers=2) == best
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert PUMPS.solve(executor=pool) == best


def test_a_programme_and_its_results_are_values(best):
    for value in PUMPS.model, best, PUMPS.model.task_list(best), PUMPS.model.guesses(best):
        assert pickle.loads(pickle.dumps(value)) == value
        assert isinstance(hash(value), int)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: replace(PUMPS.model, setups={"round": 1, "stops": 2}), "did you mean 'stops'"),
        (lambda: replace(PUMPS.model, setups={"stop": {"cost": 1, "per": "x"}}), "setups.stop.per"),
        (lambda: replace(PUMPS.model, packages=[]), "packages must have"),
        (lambda: fm.Programme([]), "no failure mode"),
        (lambda: fm.Programme("sheet.csv"), "use read_study"),
        (lambda: PUMPS.model.evaluate([13, 13]), "one for each of the 8 rows"),
        (lambda: PUMPS.solve(crew_hours={"fitters": 1}), "'fitters', which no row has"),
        (lambda: PUMPS.solve(crew_hours=-1), "crew_hours must be"),
        (lambda: PUMPS.solve(step=1), "either it or the packages"),
        (lambda: fm.sensitivity(PUMPS.model), "For a programme"),
        (lambda: PUMPS.model.load(random_site(0, 8, [13]).evaluate()), "another programme"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(fm.InputError, match=words):
        call()


@pytest.mark.parametrize(
    ("remarks", "factor"),
    [
        (["£", "GBP"], 1),
        (["k£", "£k", "k $", "kEUR", "£'000", "000s", "thousands"], 1e3),
        (["M£", "£m", "MEUR", "million GBP", "millions"], 1e6),
    ],
)
def test_a_sheet_may_count_its_costs_in_thousands_or_millions(remarks, factor):
    for remark in remarks:
        row = {"failure_mode": "seal", "scale": 5, "Shape (k)": 2, f"Failure cost ({remark})": 0.5}
        (mode,) = fm.Programme([row]).worksheet
        assert (mode.failure_cost, mode.lifetime.shape) == (0.5 * factor, 2)


@pytest.mark.parametrize("packages", [[26, 52, 104], None])
def test_a_locked_row_keeps_its_tasks_and_the_others_suit_it(packages):
    def row(name, scale):
        costs = {"preventive_cost": 100, "failure_cost": 5000, "replacement_setup": "stop"}
        return fm.FailureMode(name, fm.Weibull(scale=scale, shape=3), **costs)

    rows, setups = [row("belt", 150), row("seal", 170)], {"stop": 900}
    locked = fm.Programme(rows, packages, setups, locked={"belt": {"period": 104}})
    best, free = locked.optimize(), fm.Programme(rows, packages, setups)
    tried = [free.evaluate(period=[104, own]).cost_rate for own in (26, 52, 104, math.inf)]
    assert best.period[0] == 104
    assert best.cost_rate <= min(tried) * (1 + 1e-6)
    assert {own.failure_mode for own in locked.guesses(best).guesses} <= {"seal"}


@pytest.mark.parametrize(
    ("locked", "words"),
    [
        ({"sael": {}}, "did you mean 'seal'"),
        ({"seal": {"every": 3}}, "a key of locked"),
        ({"seal": {"period": -1}}, "the period of seal"),
        ({"seal": {"interval": 4}}, "shows nothing to an inspection"),
    ],
)
def test_a_bad_lock_is_named(locked, words):
    seal = fm.AgeReplacement(fm.Weibull(scale=160, shape=2.8), 600, 7500)
    with pytest.raises(fm.InputError, match=words):
        fm.Programme({"seal": seal}, locked=locked)
