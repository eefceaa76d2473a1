"""Random models whose laws have breakpoints, and a brute force that knows nothing of the searches.

`python tests/awkward_models.py FIRST LAST [KIND ...]` tries these seeds, and prints each miss.
"""

import math
import sys
import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import fastmaint as fm

POLISHED = 4
RTOLS = {"shutdowns": 1e-4, "block-inspection": 1e-6}
ALLOWED, UNMET = 1e-5, 1e30


def between(rng, low, high):
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def law(rng, size, forms=6):
    low = size * between(rng, 0.1, 1)
    high = low + size * between(rng, 0.3, 3)
    match rng.integers(forms):
        case 0:
            return fm.Uniform(low=low, high=high)
        case 1:
            return fm.Triangular(low=low, mode=rng.uniform(low, high), high=high)
        case 2:
            return fm.Weibull(scale=high - low, shape=between(rng, 0.8, 5), location=low)
        case 3:
            return fm.Weibull(scale=size, shape=between(rng, 1, 6))
        case 4:
            weight = between(rng, 0.03, 0.4)
            weak = law(rng, size * between(rng, 0.1, 0.7), 4)
            return fm.Mixture([weak, law(rng, size, 4)], [weight, 1 - weight])
    return fm.Competing([fm.Weibull(scale=5 * size, shape=between(rng, 0.7, 2)), law(rng, size, 3)])


def delay(rng):
    size = between(rng, 0.2, 4)
    return size if rng.random() < 0.25 else law(rng, size)


def model_of(kind, rng):
    life, check, failure = law(rng, 10), between(rng, 0.003, 0.2), between(rng, 3, 500)
    missed = between(rng, 0.02, 0.3) * (rng.random() < 0.3)
    cheap, rate = between(rng, 0.3, 0.95), between(rng, 0.05, 2)
    match kind:
        case "age":
            return fm.AgeReplacement(life, 1, failure)
        case "hybrid":
            return fm.HybridInspection(life, delay(rng), check, 1, failure, false_negative=missed)
        case "three-stage":
            return fm.ThreeStageInspection(
                life,
                delay(rng),
                delay(rng),
                rng.uniform(0.3, 1),
                minor_response=str(rng.choice(["halve", "continue"])),
                inspection_cost=check,
                preventive_cost=1,
                repair_cost=between(rng, 1, 2),
                failure_cost=failure,
            )
        case "opportunities":
            return fm.OpportunisticReplacement(life, 1, failure, cheap, opportunity_rate=rate)
        case "failure-finding":
            return fm.FailureFinding(life, check, 1, failure / 30, false_negative=missed)
        case "shutdowns":
            interval = round(rate**-0.5 * 2.5, 2)
            return fm.OpportunisticReplacement(life, 1, failure, cheap, shutdown_interval=interval)
        case "inspections-and-opportunities":
            return fm.OpportunisticInspection(life, delay(rng), check, 1, failure, cheap, rate)
        case "block":
            return fm.BlockReplacement(life, 1, failure)
        case "block-inspection":
            visit = {"inspection_setup_cost": 2 * check, "replacement_setup_cost": cheap}
            return fm.BlockInspection(life, law(rng, 2), check, 1, failure, parts=3, **visit)
        case "wear":
            spread, error = (between(rng, 0.05, 0.4) * (rng.random() < 0.2) for _ in range(2))
            wear = fm.GammaWear(rate=1, variance=between(rng, 0.05, 8), spread=spread, error=error)
            hidden = {"hidden": True, "downtime_cost": failure / 3} if missed else {}
            return fm.WearInspection(wear, 10, check, 1, failure, **hidden)
        case "periodic":
            return fm.PeriodicReplacement(life, 1, failure / 30)
        case "failure-count":
            return fm.FailureCountReplacement(life, 1, failure / 300)
        case "parallel":
            return fm.ParallelSystem(life, 1, failure)
        case "schedule":
            return fm.HybridInspection(life, delay(rng), 5 * check, 1, failure)
        case "sequential":
            return fm.SequentialInspection(life, 1, rate)
        case "imperfect":
            return fm.ImperfectMaintenance(
                life, 1.05 + check, cheap / 2, cheap / 3, 1, failure / 30
            )


class Kind(NamedTuple):
    """A policy's variables, and how many random policies brute force can afford."""

    count: str | None
    times: tuple[str, ...]
    samples: int = 3000


KINDS = {
    "age": Kind(None, ("age",)),
    "hybrid": Kind("inspections", ("interval", "age")),
    "three-stage": Kind("periods", ("interval",), 200),
    "opportunities": Kind(None, ("opportunity_age", "age")),
    "failure-finding": Kind("periods", ("interval",)),
    "shutdowns": Kind(None, ("opportunity_age", "age"), 100),
    "inspections-and-opportunities": Kind(
        "inspections", ("interval", "opportunity_age", "age"), 600
    ),
    "block": Kind(None, ("period",), 60),
    "periodic": Kind(None, ("period",)),
    "failure-count": Kind("failures", (), 60),
    "parallel": Kind("units", (), 60),
    "block-inspection": Kind("inspections", ("interval", "period"), 100),
    "wear": Kind(None, ("interval", "threshold"), 300),
}
LISTS = "schedule", "sequential", "imperfect"
"""Policies that have a list of times. Brute force tries up to `LONGEST_LIST` of them at random,
and any number on a fine grid."""
LONGEST_LIST, FINE_STEP = 4, 0.01
FIRST_LIST = 11
"""Where the lists' streams of random numbers begin, so that a new kind changes no draw."""


def draw(kind, seed):
    """Return a model, and the options of its search."""
    rng, (count, times, _) = np.random.default_rng([[*KINDS].index(kind), seed]), KINDS[kind]
    model, options = model_of(kind, rng), {}
    if rng.random() < 0.3 and times:
        options["step"] = between(rng, 0.1, 2)
    if count and times and rng.random() < 0.25:
        options[count] = int(rng.integers(1, 6))
    if rng.random() < 0.25 and (mtbof := model.optimize(**options).mtbof) < 1e6:
        options["min_mtbof"] = mtbof * between(rng, 1.1, 4)
    if (
        kind != "wear"
        and len(times) + bool(count) > 1
        and rng.random() < 0.1
        and options.keys() <= {"min_mtbof"}
    ):
        options[times[-1]] = between(rng, *(0.3, 4) if times[-1] == "interval" else (3, 20))
    return model, options


def policies(kind, counts, spans, options):
    """Return valid policies, from the last inspection or first age and the gaps that follow."""
    (count, times, _), step = KINDS[kind], options.get("step")

    def on_steps(time, least):
        return np.maximum(np.round(time / step), least) * step if step else time

    policy, end = {count: counts} if count else {}, 0.0
    for name, span in zip(times, spans, strict=True):
        if name == "threshold":
            policy[name] = span
        elif name == "interval":
            policy[name] = on_steps(span / np.maximum(counts, 1), 1)
            end = np.maximum(counts, 1) * policy[name]
        else:
            policy[name] = end = end + on_steps(span, name == times[0])
    if times and (held := options.get(times[-1])):
        squeeze = np.minimum(held / end, 1)
        policy |= {name: squeeze * policy[name] for name in times} | {times[-1]: held + 0 * end}
    return policy


def brute_force(kind, model, options):
    """Return the least cost of random policies, the best few of them polished, and its policy."""
    rng, (count, times, size) = np.random.default_rng(0), KINDS[kind]
    is_dear = size < 1000
    counts = np.floor(np.exp(rng.uniform(0, math.log(15 if is_dear and times else 60), size)))
    counts[:] = options.get(count, counts - (count == "inspections") if count else 0)
    ranges = np.log([[0.7, 60], [0.03, 30], [0.03, 30]])[: len(times)].T
    spans = np.exp(rng.uniform(*ranges, (size, len(times)))).T
    if kind == "wear":
        spans = np.array([spans[0] / 4, rng.uniform(0.1, 10, size)])
    if kind == "shutdowns":  # a chain takes seconds where parts keep missing the shutdowns
        spans[1] = model.shutdown_interval * rng.uniform(0.15, 1.2, size)
    met = [(math.inf, {})]

    def costs(counts, spans):
        policy = policies(
            kind, np.atleast_1d(counts), spans.reshape(len(times), np.size(counts)), options
        )
        if kind == "block-inspection":  # which takes one policy at a time
            if np.size(counts) > 1:
                return np.hstack([*map(costs, counts, spans.T)])
            policy = {name: own.item() for name, own in policy.items()}
        try:
            result = model.evaluate(**policy, rtol=RTOLS.get(kind, 1e-8))
        except fm.NumericalError:  # minimal repair past the end of a life
            is_one = np.size(counts) == 1
            return np.full(1, UNMET) if is_one else np.hstack([*map(costs, counts, spans.T)])
        own = np.where(result.mtbof >= options.get("min_mtbof", 0), result.cost_rate, UNMET)
        own = np.atleast_1d(np.where(result.converged, np.minimum(own, UNMET), UNMET))
        best = {name: float(np.ravel(each)[own.argmin()]) for name, each in policy.items()}
        met.append((own.min(), best))
        return own

    order = costs(counts, spans).argsort()
    _, of_each = np.unique(counts[order], return_index=True)
    for start in order[np.sort(of_each)[:POLISHED]] if times else ():
        trials = 20 if "step" in options or kind == "three-stage" else 50 if is_dear else 120
        minimize(
            lambda logs, count: costs(count, np.exp(logs.clip(-7, 7)))[0],
            np.log(spans[:, start]),
            args=(counts[start],),
            method="Nelder-Mead",
            options={"maxfev": trials, "xatol": 1e-6, "fatol": 1e-9},
        )
    return min(met, key=lambda own: own[0])


def cost_of_list(kind, model, gaps):
    try:
        match kind:
            case "schedule":
                return model.evaluate_schedule(gaps.cumsum()[:-1], gaps.sum()).cost_rate
            case "sequential":
                return model.evaluate(gaps.cumsum()).expected_cost
        return model.evaluate(gaps).cost_rate
    except fm.NumericalError:
        return UNMET


def by_fine_programme(model, best):
    """Return as many intervals that are cheaper, if any whose ends lie on a fine grid are."""
    share, law, price = model.age_factor, model.intensity, model.repair_cost
    ends = np.linspace(0, 3 * max(best.intervals) / (1 - share), 30_001)
    before, after = (np.minimum(law.cumulative_hazard(own), 1e100) for own in (ends, share * ends))
    latest, tables = np.searchsorted(share * ends, ends, "right") - 1, []
    values = price * before - best.cost_rate * ends
    for k in range(1, len(best.intervals)):
        factor = price * model.hazard_factor**k
        tables.append(values - factor * after + best.cost_rate * share * ends)
        values = np.minimum.accumulate(tables[-1])[latest] + factor * before - best.cost_rate * ends
    path = [values.argmin()]
    for table in tables[::-1]:
        path.append(table[: latest[path[-1]] + 1].argmin())
    chosen = ends[path[::-1]]
    return np.maximum(chosen - share * np.append(0, chosen[:-1]), 0)


def list_excess(kind, seed):
    rng = np.random.default_rng([FIRST_LIST + LISTS.index(kind), seed])
    model, met = model_of(kind, rng), []
    step = between(rng, 0.1, 2) if rng.random() < 0.3 else None

    def cost(logs):
        gaps = np.exp(logs.clip(-5, 5))
        gaps = np.maximum(np.round(gaps / step), 1) * step if step else gaps
        met.append((min(cost_of_list(kind, model, gaps), UNMET), gaps.tolist()))
        return met[-1][0]

    for size in range(1, LONGEST_LIST + 1):
        start = min(rng.uniform(math.log(0.3), math.log(20), (40, size)), key=cost)
        minimize(cost, start, method="Nelder-Mead", options={"maxfev": 40 * size})
    search = model.optimize_schedule if kind == "schedule" else model.optimize
    best = search(step=step)
    if step is None and kind == "imperfect" and best.cycle_length < math.inf:
        gaps = by_fine_programme(model, best)
        met.append((cost_of_list(kind, model, gaps), gaps.tolist()))
    elif step is None and kind != "imperfect":  # a calendar is exhausted, however long its list
        with suppress(fm.LimitError):
            dated = search(step=FINE_STEP)
            met.append((getattr(dated, dated.objective), np.diff(dated.times).tolist()))
    least, gaps = min(met)
    told = f"step={step} {best.stopped_by} {best.policy} against the gaps {gaps}"
    return getattr(best, best.objective) / least - 1, told


def excess(kind, seed):
    """Return the share by which the search is dearer than brute force, and a line to tell of it."""
    if kind in LISTS:
        return list_excess(kind, seed)
    model, options = draw(kind, seed)
    least, policy = brute_force(kind, model, options)
    if least == UNMET:
        return 0.0, "brute force met no floor"
    try:
        best = model.optimize(**options)
    except fm.InfeasibleError:
        return math.inf, f"{options} refused, but {policy}"
    return best.cost_rate / least - 1, f"{options} {best.policy} against {policy}"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for kind in sys.argv[3:] or [*KINDS, *LISTS]:
        seeds, misses = range(int(sys.argv[1]), int(sys.argv[2])), 0
        for seed in seeds:
            share, line = excess(kind, seed)
            if share > ALLOWED:
                misses += 1
                sys.stdout.write(f"{kind} {seed}: {share:.1e} {line}\n")
        sys.stdout.write(f"{kind}: {misses} of {len(seeds)} missed\n")
