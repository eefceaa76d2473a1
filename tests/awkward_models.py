"""Random models whose laws have breakpoints, and a brute force that knows nothing of the searches.

`python tests/awkward_models.py FIRST LAST [KIND ...]` tries these seeds, and prints each miss.
"""

import math
import sys
import warnings

import numpy as np
from scipy.optimize import minimize

import fastmaint as fm

SAMPLES, POLISHED = 3000, 4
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
    chances = between(rng, 0.3, 0.95), between(rng, 0.05, 2)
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
            return fm.OpportunisticReplacement(
                life, 1, failure, chances[0], opportunity_rate=chances[1]
            )
        case "failure-finding":
            return fm.FailureFinding(life, check, 1, failure / 30, false_negative=missed)


KINDS = "age", "hybrid", "three-stage", "opportunities", "failure-finding"
COUNTS = {"hybrid": "inspections", "three-stage": "periods", "failure-finding": "periods"}


def draw(kind, seed):
    """Return a model, and the options of its search."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    model, options = model_of(kind, rng), {}
    if rng.random() < 0.3:
        options["step"] = between(rng, 0.1, 2)
    if kind in COUNTS and rng.random() < 0.25:
        options[COUNTS[kind]] = int(rng.integers(1, 6))
    if rng.random() < 0.25 and (mtbof := model.optimize(**options).mtbof) < 1e6:
        options["min_mtbof"] = mtbof * between(rng, 1.1, 4)
    return model, options


def policies(kind, counts, first, second, step):
    """Return valid policies, from the last inspection or first age and the time that follows."""

    def on_steps(time, least):
        return np.maximum(np.round(time / step), least) * step if step else time

    if kind == "age":
        return {"age": on_steps(first, 1)}
    if kind == "opportunities":
        start = on_steps(first, 1)
        return {"opportunity_age": start, "age": start + on_steps(second, 0)}
    interval = on_steps(first / np.maximum(counts, 1), 1)
    if kind != "hybrid":
        return {"interval": interval, "periods": counts}
    age = np.maximum(counts, 1) * interval + on_steps(second, 0)
    return {"inspections": counts, "interval": interval, "age": age}


def brute_force(kind, model, options):
    """Return the least cost of random policies, the best few of them polished, and its policy."""
    rng, step = np.random.default_rng(0), options.get("step")
    size, most = (SAMPLES // 15, 15) if kind == "three-stage" else (SAMPLES, 60)  # those are dear
    counts = np.floor(np.exp(rng.uniform(0, math.log(most), size))) - (kind == "hybrid")
    counts[:] = options.get(COUNTS.get(kind), counts if kind in COUNTS else 0)
    first, second = np.exp(rng.uniform(np.log([0.7, 0.03]), np.log([60, 30]), (size, 2))).T
    met = [(math.inf, {})]

    def costs(*point):
        policy = policies(kind, *np.atleast_1d(*point), step)
        result = model.evaluate(**policy)
        own = np.where(result.mtbof >= options.get("min_mtbof", 0), result.cost_rate, UNMET)
        met.append((own.min(), {name: float(each[own.argmin()]) for name, each in policy.items()}))
        return own

    order = costs(counts, first, second).argsort()
    _, of_each = np.unique(counts[order], return_index=True)
    for start in order[np.sort(of_each)[:POLISHED]]:
        minimize(
            lambda logs, count: costs(count, *np.exp(logs.clip(-7, 7)))[0],
            np.log([first[start], second[start]]),
            args=(counts[start],),
            method="Nelder-Mead",
            options={
                "maxfev": 20 if step or kind == "three-stage" else 120,
                "xatol": 1e-6,
                "fatol": 1e-9,
            },
        )
    return min(met, key=lambda own: own[0])


def excess(kind, seed):
    """Return the share by which the search is dearer than brute force, and a line to tell of it."""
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
    for kind in sys.argv[3:] or KINDS:
        seeds, misses = range(int(sys.argv[1]), int(sys.argv[2])), 0
        for seed in seeds:
            share, line = excess(kind, seed)
            if share > ALLOWED:
                misses += 1
                sys.stdout.write(f"{kind} {seed}: {share:.1e} {line}\n")
        sys.stdout.write(f"{kind}: {misses} of {len(seeds)} missed\n")
