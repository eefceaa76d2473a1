"""Simulated cycles of age replacement: draw each life, and cut it short at the age limit."""

import numpy as np

from fastmaint import simulation
from fastmaint._core.types import Numbers, Rng
from fastmaint.laws import Law
from fastmaint.models.age_replacement import modes


def draw(
    rng: Rng,
    count: int,
    *,
    lifetime: Law,
    preventive_cost: float,
    failure_cost: Numbers,
    discount_rate: float,
    limit: float,
    per_cycle: bool,
) -> dict[str, Numbers]:
    """Return the totals of so many cycles. `per_cycle` divides each cost by its own length."""
    if type(failure_cost) is tuple:
        lives, failure_cost = modes.draw(lifetime, failure_cost, rng, count)
    else:
        lives = lifetime.sample(count, seed=rng)
    failed, length = lives < limit, np.minimum(lives, limit)
    cost = np.where(failed, failure_cost, preventive_cost) * np.exp(-discount_rate * length)
    paid = simulation.annuity(discount_rate, length)
    if per_cycle:
        cost, paid = cost / paid, 1.0
    return {"cost": cost, "paid_time": paid, "uptime": length, "failures": failed}
