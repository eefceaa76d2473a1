"""Random models in a plant's proportions, and a brute-force search that only calls `evaluate`.

The search draws policies over every scale, keeps the best of each family (by the size of the count
and by the kind of age limit), and then improves each of those by ever smaller random moves.
"""

import math

import numpy as np
from cases import weibull

import fastmaint as fm

INF = math.inf


def between(rng, low, high, size=None):
    """Draw evenly on a logarithmic scale."""
    return np.exp(rng.uniform(math.log(low), math.log(high), size))


def sometimes(rng, low, high, chance=0.4):
    return float(between(rng, low, high)) if rng.random() < chance else 0.0


def life_law(rng, life):
    shape = rng.uniform(2.5, 7.5)
    strong = fm.Gamma(scale=life / shape, shape=shape)
    if rng.random() < 0.7:
        strong = weibull(life, rng.uniform(1.2, 5))
    if rng.random() < 0.6:
        return strong
    weak = weibull(life * between(rng, 0.08, 0.3), rng.uniform(1.2, 5))
    share = between(rng, 0.02, 0.2)
    return fm.Mixture([weak, strong], [share, 1 - share])


def delay_law(rng, mean, sharpest=40):
    shape = rng.uniform(1.5, 7)
    return [
        fm.Exponential(scale=mean),
        weibull(mean, rng.uniform(1.2, 5)),
        weibull(mean, rng.uniform(min(10, sharpest), sharpest)),
        fm.Gamma(scale=mean / shape, shape=shape),
        fm.LogNormal(mu=math.log(mean), sigma=rng.uniform(0.25, 0.7)),
    ][rng.integers(5)]


def hybrid_model(rng):
    life, preventive = between(rng, 10, 1e6), between(rng, 500, 5e4)
    share = between(rng, 1 / 2000, 0.2)
    downtime = sometimes(rng, 1e-4, 5e-3) * life
    return fm.HybridInspection(
        life_law(rng, life),
        delay_law(rng, share * life),
        preventive * share * between(rng, 0.03, 3),
        preventive,
        preventive * between(rng, 3, 100),
        false_positive=sometimes(rng, 0.03, 0.5) * share,
        false_negative=sometimes(rng, 0.03, 0.45, 0.7),
        sudden_share=sometimes(rng, 0.05, 0.3, 0.3),
        defective_cost=sometimes(rng, 0.2, 5, 0.3) * preventive / life,
        inspection_downtime=downtime * share * between(rng, 0.01, 0.1),
        preventive_downtime=downtime / 10,
        failure_downtime=downtime * between(rng, 1, 3),
        discount_rate=sometimes(rng, 0.1, 1.5) / life,
    )


def three_stage_model(rng):
    life, preventive = between(rng, 10, 1e6), between(rng, 500, 5e4)
    share = between(rng, 1 / 1000, 0.4)
    downtime = sometimes(rng, 1e-4, 5e-3) * life
    return fm.ThreeStageInspection(
        life_law(rng, life),
        delay_law(rng, share * life, sharpest=8),
        delay_law(rng, share * life * between(rng, 0.1, 1), sharpest=8),
        rng.uniform(0.3, 0.9),
        downtime * share * between(rng, 0.01, 0.1),
        downtime / 10,
        downtime / 5,
        downtime * between(rng, 1, 3),
        minor_response=["halve", "continue", "repair"][rng.integers(3)],
        minor_repair_downtime=downtime / 10,
        inspection_cost=preventive * share * between(rng, 0.03, 1),
        preventive_cost=preventive,
        repair_cost=preventive * rng.uniform(1, 2.5),
        failure_cost=preventive * between(rng, 5, 60),
        minor_repair_cost=preventive * rng.uniform(0.7, 1.5),
    )


def scores(result, options):
    """Return what is to be made small, and inf where a floor is missed."""
    availability = options.get("objective") == "availability"
    score = 1 - result.availability if availability else result.cost_rate
    met = (result.mtbof >= options.get("min_mtbof", 0)) & (
        result.availability >= options.get("min_availability", 0)
    )
    return np.where(met, score, INF)


def improved(rng, score, points, families, rounds, moves):
    """Return the least score met, and its point. Rows of points hold logs."""
    values = score(points)
    leaders = [min(np.flatnonzero(families == f), key=values.__getitem__) for f in set(families)]
    leaders = sorted(leaders, key=values.__getitem__)[:6]
    points, values = points[leaders], values[leaders]
    for radius in np.geomspace(0.5, 5e-4, rounds):
        close = np.flatnonzero(values <= values.min() * (1 + radius))
        sizes = radius * rng.choice([0, 0.3, 1, 8], (moves, close.size, points.shape[1]))
        tried = points[close] + sizes * rng.normal(size=sizes.shape)
        outcomes = score(tried.reshape(-1, points.shape[1])).reshape(moves, close.size)
        for i, which in enumerate(close):
            if outcomes[:, i].min() < values[which]:
                points[which] = tried[outcomes[:, i].argmin(), i]
                values[which] = outcomes[:, i].min()
    return values.min(), points[values.argmin()]


def best_hybrid(model, options, rng, draws=1500, rounds=14, moves=10):
    """Return the least score that the search meets, and its policy."""
    life, delay = model.defect.mean() + model.delay.mean(), model.delay.mean()
    most = options.get("max_inspections", 10**6)

    def policies(points):
        last, interval, gap = np.exp(np.minimum(points, 100)).T
        count = np.minimum(np.round(last / options.get("interval", interval)), most)
        count = np.full(count.size, options["inspections"]) if "inspections" in options else count
        interval = np.where(count < 30, last / np.maximum(count, 1), interval)
        interval = np.full(count.size, options["interval"]) if "interval" in options else interval
        age = np.where(gap > 1e3 * life, INF, count * interval + gap)
        if "age" in options:
            age = np.full(count.size, options["age"])
            if "interval" not in options:  # the gap is then kept by the interval
                interval = np.minimum(
                    interval, np.maximum(age - gap, age / 1e3) / np.maximum(count, 1)
                )
            count = np.minimum(count, np.floor(age / interval * (1 + 1e-13)))
        return count, interval, age

    def score(points):
        return scores(model.evaluate(*policies(points), rtol=1e-8), options)

    last = between(rng, life / 50, 8 * life, draws)
    interval = np.where(
        rng.random(draws) < 0.5,
        between(rng, delay / 20, 4 * delay, draws),
        last / between(rng, 0.3, 30, draws),
    )
    kind = rng.choice(3, draws, p=[0.5, 0.4, 0.1])
    gaps = between(rng, delay / 30, 2 * delay, draws), between(rng, life / 30, 3 * life, draws)
    points = np.log([last, interval, np.choose(kind, [*gaps, 1e9 * life])]).T
    size = np.floor(np.log(policies(points)[0] + 0.3) / math.log(2.5))
    value, point = improved(rng, score, points, 3 * size + kind, rounds, moves)
    return value, [column[0] for column in policies(point[None])]


def best_three_stage(model, options, rng, draws=150, rounds=8, moves=5):
    """Return the least score that the search meets, and its policy."""
    warning = model.minor.mean() + model.severe.mean()
    life = model.normal.mean() + warning

    def policies(points):
        age, interval = np.exp(points).T
        periods = np.round(age / options.get("interval", interval))
        periods = periods.clip(options.get("min_periods", 1), options.get("max_periods", 10**6))
        interval = np.where(periods < 30, age / periods, interval)
        return options.get("interval", interval) + 0 * periods, periods

    def score(points):
        return scores(model.evaluate(*policies(points), rtol=1e-7), options)

    age = between(rng, life / 10, 6 * life, draws)
    interval = np.where(
        rng.random(draws) < 0.6,
        between(rng, warning / 20, 3 * warning, draws),
        age / between(rng, 0.7, 12, draws),
    )
    points = np.log([age, interval]).T
    families = np.floor(np.log(policies(points)[1]) / math.log(2.5))
    value, point = improved(rng, score, points, families, rounds, moves)
    return value, [column[0] for column in policies(point[None])]


def random_options(model, rng):
    """Return options of `optimize`: floors, a held variable or a bound, near the free optimum."""
    free = model.optimize()
    hybrid = isinstance(model, fm.HybridInspection)
    first, last = (model.defect, model.delay) if hybrid else (model.normal, model.severe)
    choices = {
        "min_mtbof": free.mtbof * between(rng, 1.1, 10),
        "interval": last.mean() * between(rng, 0.2, 3),
        "max_inspections" if hybrid else "max_periods": int(between(rng, 2, 3000)),
    }
    if hybrid:
        choices["age"] = INF if rng.random() < 0.2 else first.mean() * between(rng, 0.3, 3)
        choices["inspections"] = int(between(rng, 1, 5000))
    if model.failure_downtime:
        choices["objective"] = "availability"
        choices["min_availability"] = 1 - (1 - free.availability) * rng.uniform(0.85, 1)
    options = {name: value for name, value in choices.items() if rng.random() < 0.25}
    if "inspections" in options:
        options.pop("max_inspections", None)
        if "age" in options:
            options.pop("interval", None)
    return options
