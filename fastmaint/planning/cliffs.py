"""Whether an optimum stands on a cliff, and the policy that keeps a margin from it.

The best interval for a fixed P-F interval is exactly that long, and the best age limit may be the
end of a failure-free period. Such a policy is right only if the work is never late and the number
is exact. So it is costed late, and with less warning. The policy with a margin is the one whose
worst case among these is nearest to the best for that case: the minimax regret.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastmaint._core import batches, wording
from fastmaint._core.description import Description, description_of, method_of
from fastmaint._core.model import Model
from fastmaint._core.types import Array
from fastmaint._core.values import Named, asset_of
from fastmaint._core.wording import Summary, Units
from fastmaint._kernel.ranks import SAME_TIME
from fastmaint.errors import InfeasibleError, InputError, NumericalError
from fastmaint.laws.scaling import scaled
from fastmaint.planning import rounding
from fastmaint.planning.captions import ALIKE
from fastmaint.planning.trials import (
    Trials,
    UnsureError,
    evaluation_options,
    excess,
    has_list,
    trying,
)
from fastmaint.results import Described, Result, headline

LATE, SHORTER = 1.1, 0.75
"""Factors on the policy's times and on the P-F interval: everyday slips of a plant and a guess."""

STEEP = {"late": 0.05, "shorter": 0.2}
"""Losses that make a cliff. At a smooth optimum they are nearer to 1% and 5%."""

MARGINS = 1.0, 1 / math.sqrt(LATE), 1 / LATE, SHORTER
"""The factors on an optimum's times that are tried for a margin."""

MARGIN_ROUNDING = rounding.Allowance(for_time=0.03, in_all=0.03)
"""How wide a margin to keep is a judgement, so a round number is worth more than at an optimum."""

CASES = {
    "late": "if the work is 10% late",
    "shorter": "if the P-F interval is a quarter shorter",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cliff(Described):
    """What an optimum loses by a small slip, and a policy that loses less.

    Attributes
    ----------
    slips : mapping of str to result
        The optimum's figures with all its times 10% later ("late"), and with a P-F interval a
        quarter shorter ("shorter") if the model has one. None stands for failures without bound.
    losses : mapping of str to float
        The share by which each of those is worse than the optimum as it was planned.
    with_margin : result or None
        The policy whose worst case is least bad, in round numbers where it can be. None if that
        is about as bad as the optimum's, or the options allow no other.
    margin_slips : mapping of str to result
        Its figures in the same cases.
    objective : str
        The figure that was optimised.

    Examples
    --------
    >>> import fastmaint as fm
    >>> model = fm.HybridInspection(fm.Weibull(scale=70, shape=1.5), 2, 15, 1500, 12000)
    >>> cliff = fm.advise(model).cliff
    >>> round(cliff.losses["late"], 2), cliff.with_margin.interval
    (0.46, 1.5)
    """

    slips: Mapping[str, Result | None]
    losses: Mapping[str, float]
    with_margin: Result | None
    margin_slips: Mapping[str, Result | None]
    objective: str

    def _exported(self) -> dict[str, Any]:
        def brief(result: Result | None) -> Any:
            return result and headline(result, self.objective)

        return {
            "slips": {case: brief(result) for case, result in self.slips.items()},
            "losses": self.losses,
            "with_margin": brief(self.with_margin),
            "margin_slips": {case: brief(result) for case, result in self.margin_slips.items()},
            "objective": self.objective,
        }

    def _summary(self, units: Units) -> Summary:
        def amount(result: Result | None) -> str:
            if result is None:
                return "unbounded"
            return result.measures[self.objective].text(getattr(result, self.objective), units)

        noun, more = (
            ("availability", "more time lost")
            if self.objective == "availability"
            else ("cost", "more")
        )
        cases = [
            f"{amount(result)} {CASES[case]} ({wording.excess(self.losses[case], 3)} {more})"
            if 0 < self.losses[case] < math.inf
            else f"{amount(result)} {CASES[case]}"
            for case, result in self.slips.items()
        ]
        text = f"{noun} is {', and '.join(cases)}."
        if self.with_margin is None:
            text = f"Its {text} No other policy that was tried has a much better worst case."
        else:
            amounts = " and ".join(map(amount, self.margin_slips.values()))
            text = f"That policy has no margin: its {text} With the margin, that is {amounts}."
        return Summary(text)


def retimed(description: Description, policy: Mapping[str, Any], factor: float) -> dict[str, Any]:
    """Return a policy with all its times multiplied by the factor."""
    return {
        name: (
            tuple(factor * time for time in value) if isinstance(value, tuple) else factor * value
        )
        if description.variables[name].is_time
        else value
        for name, value in policy.items()
    }


def has_times(description: Description, policy: Mapping[str, Any]) -> bool:
    """Tell whether a policy has any time to keep."""
    return retimed(description, policy, LATE) != policy


def is_sharp(model: Model, best: Any) -> Any:
    """Tell whether an optimum rests on a fixed P-F interval, or promises no failures at all."""
    stages = (getattr(model, name) for name in description_of(model).warning_stages)
    return any(law.engine.fixed_times for law in stages) | (getattr(best, "mtbof", 0) == math.inf)


def is_steep(case: str, loss: Any, sharp: Any) -> Any:
    """Tell whether a loss makes a cliff. For a sharp optimum, any that is worth naming does."""
    return loss > np.where(sharp, ALIKE, STEEP[case])


def _losses_if_late(
    model: Model, policy: Mapping[str, Any], objective: str, least: Any, accuracy: Mapping[str, Any]
) -> Array:
    """Return the share that each asset loses under its late policy."""
    try:
        with batches.hushed():
            own = np.asarray(getattr(method_of(model, "evaluate")(**policy, **accuracy), objective))
    except (NumericalError, InputError) as error:
        if not (shape := model.fleet_shape):
            # The failures overflow, or so late a policy is past one of the limits.
            return np.array(math.inf if isinstance(error, NumericalError) else 0.0)

        def alone(row: int) -> Array:
            one = {name: asset_of(value, shape, row) for name, value in policy.items()}
            its_least = asset_of(least, shape, row)
            return _losses_if_late(model.asset(row), one, objective, its_least, accuracy)

        return np.reshape([alone(row) for row in range(math.prod(shape))], shape)
    with np.errstate(all="ignore"):
        return np.asarray(
            ((1 - own) / (1 - least) if objective == "availability" else own / least) - 1
        )


def steep_losses_if_late(model: Model, best: Any, options: Mapping[str, Any]) -> Array:
    """Return the share that each asset's optimum loses if it is late; 0 where that is no cliff."""
    policy, least = retimed(description_of(model), best.policy, LATE), getattr(best, best.objective)
    loss = _losses_if_late(model, policy, best.objective, least, evaluation_options(model, options))
    return np.where(is_steep("late", loss, is_sharp(model, best)), loss, 0.0)


class Slips:
    """The cases in which a policy is costed, each with the least that any policy could lose."""

    def __init__(self, trials: Trials) -> None:
        self.trials, self.shorter_model = trials, None
        self.starts = [trials.best]
        self.least = dict.fromkeys(CASES, trials.least)
        if stages := trials.description.warning_stages:
            with trying(trials.deadline):
                laws = {name: scaled(getattr(trials.model, name), SHORTER) for name in stages}
                self.shorter_model = replace(trials.model, **laws)

    def of(self, result: Result) -> dict[str, Any]:
        """Return a policy's figures in each case."""
        trials = self.trials
        cases = {"late": (retimed(trials.description, result.policy, LATE), trials.model)}
        if self.shorter_model is not None:
            cases["shorter"] = result.policy, self.shorter_model
        slips = dict.fromkeys(cases)
        for case, (policy, model) in cases.items():
            with trying(trials.deadline), suppress(NumericalError):  # the failures overflow
                slips[case] = trials.evaluate(policy, model)
        if not all(slip.converged for slip in slips.values() if slip):
            raise UnsureError("a late policy could not be brought within the tolerance")
        return slips

    def find_best_if_shorter(self) -> None:
        """Less warning costs something under any policy, which is no fault of this one."""
        trials = self.trials
        if self.shorter_model is not None:
            with suppress(InfeasibleError), trying(trials.deadline):
                best = getattr(self.shorter_model, trials.search.__name__)(**trials.options)
                self.least["shorter"] = trials.value(best)
                self.starts.append(best)

    def regrets(self, slips: Mapping[str, Any]) -> dict[str, float]:
        """Return the share by which a policy is worse in each case than the best for that case."""
        return {
            case: excess(self.trials.value(slip), self.least[case]) if slip else math.inf
            for case, slip in slips.items()
        }

    def worst(self, result: Result) -> float:
        """Return a policy's greatest regret, with the case that all goes as planned."""
        return max(self.trials.loss(result), *self.regrets(self.of(result)).values())

    def with_margin(self, start: Result, factor: float) -> Any:
        """Return a policy with the times that may move made so much shorter, if that is allowed."""
        trials = self.trials
        policy = retimed(trials.description, start.policy, factor)
        for name, value in policy.items():
            if trials.is_held(name):
                policy[name] = start.policy[name]
            elif trials.step and trials.variables[name].is_time:
                times = trials.step * np.floor(np.divide(value, trials.step) * (1 + SAME_TIME))
                policy[name] = tuple(times.tolist()) if isinstance(value, tuple) else float(times)
        return trials.moved(start, policy)


class MarginTrials(Trials):
    """Policies near one with a margin, for rounding it. They are judged by their worst case."""

    def __init__(self, slips: Slips, start: Result) -> None:
        trials = slips.trials
        super().__init__(trials.model, trials.best, trials.options, trials.deadline)
        self.slips, self.start, self.worst = slips, start, slips.worst(start)

    def loss(self, result: Result) -> float:
        """Return the share by which a policy's worst case is worse than that of the start."""
        for name, time in result.policy.items():
            if self.variables[name].is_time and math.inf > time > self.start.policy[name] * (
                1 + SAME_TIME
            ):
                return math.inf  # rounding up would eat into the margin
        return excess(1 + self.slips.worst(result), 1 + self.worst)

    def can_hold(self, name: str) -> bool:
        """Return False: a search would put the other variables back on the cliff."""
        return False


def _with_margin(slips: Slips, unit: str | None) -> Any:
    tried = (slips.with_margin(start, factor) for start in slips.starts for factor in MARGINS)
    safest = min(filter(None, tried), key=slips.worst, default=None)
    if safest is None or not slips.worst(safest) < slips.worst(slips.trials.best) - ALIKE:
        return None
    if has_list(safest):
        return safest
    return rounding.rounded(MarginTrials(slips, safest), safest, unit, MARGIN_ROUNDING) or safest


def cliff_of(trials: Trials, unit: str | None) -> Cliff | None:
    """Return what the optimum loses by a slip, if that is much."""
    best = trials.best
    if not has_times(trials.description, best.policy):
        return None
    sharp = is_sharp(trials.model, best)
    try:
        slips = Slips(trials)
        found = slips.of(best)
        losses = slips.regrets(found)
        if not any(is_steep(case, loss, sharp) for case, loss in losses.items()):
            return None
        slips.find_best_if_shorter()
    except InputError as error:  # the slip goes past one of the limits
        raise UnsureError(str(error)) from None
    if not sharp and not any(loss > STEEP[case] for case, loss in slips.regrets(found).items()):
        return None
    with_margin = _with_margin(slips, unit)
    return Cliff(
        slips=Named(found),
        losses=Named(losses),
        with_margin=with_margin,
        margin_slips=Named(slips.of(with_margin) if with_margin else {}),
        objective=best.objective,
    )
