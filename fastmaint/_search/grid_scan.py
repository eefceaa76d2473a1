"""The scan for a policy that offers none of its own: a grid over the free variables of one form."""

import math

import numpy as np

from fastmaint._core.types import Array, Mask
from fastmaint._search.goals import ranks_of
from fastmaint._search.scan_times import ScanTimes
from fastmaint._search.space import ROUGH, Policy, Ranked, Space

MOST_MINIMA = 4
"""Of one grid. More that are close to the lowest are ripples, which the line scans look into."""

FEW = 4
"""Counts up to this get as many starts again. They are policies of another kind."""

FEWEST_RUNGS = 8
"""Of a count's ladder, which has every small count whatever the size of the grid."""


def thinned(times: Array, size: int) -> Array:
    """Return at most so many times, spread as these are."""
    places = np.linspace(0, times.size - 1, min(size, times.size))
    return np.asarray(np.interp(places, np.arange(times.size), times))


def axis_of(space: Space, times: ScanTimes, name: str, size: int, form: Policy) -> Array:
    """Return about so many values of a variable, over its whole range."""
    option, grid = space.variables[name], times.grid
    if option.is_level:
        return thinned(times.levels, size)
    if option.is_count:
        least, most = space.range_of(name)
        interval = form.get(str(option.counts)) or max(grid[0], times.shortest)
        last = min(max(grid[-1] / interval, 2 * least), most)
        return np.unique(np.round(np.geomspace(least, last, max(size, FEWEST_RUNGS))))
    axis = thinned(grid, size)
    if (count := space.counted.get(name)) and form.get(count) == math.inf:
        axis = np.union1d(axis[::2], np.geomspace(grid[0], grid[-1], size // 2))
    elif count and math.inf not in space.choices(count):  # the last may then come past all lives
        later = thinned(grid, size // 2) * form.get(count, space.range_of(count)[1])
        axis = np.union1d(axis, later[later > grid[-1]])
    return np.union1d(axis, np.append(times.breakpoints, times.delays)[: size // 2])


def _grid(space: Space, times: ScanTimes, form: Policy) -> list[Array]:
    """Return each variable of a form's policies, with an axis for each that is free."""
    free = [name for name in space.variables if name not in form]
    size = round(times.points ** (1 / max(len(free), 1)))
    axes = np.meshgrid(*(axis_of(space, times, name, size, form) for name in free), indexing="ij")
    grid = {
        name: np.array(form[name]) if name in form else axes[free.index(name)]
        for name in space.variables
    }
    for interval, count in space.counted.items():
        if interval in free and form.get(count) != math.inf:  # the axis is where the last ends
            grid[interval] = grid[interval] / grid[count]
        if interval in free and form.get(count, math.inf) == math.inf:
            is_dear = (grid[count] > 1) & (grid[interval] < times.shortest)
            grid[interval] = np.where(is_dear, math.nan, grid[interval])
    return list(np.broadcast_arrays(*map(np.atleast_1d, grid.values())))


def _lowest_around(ranks: Array) -> Array:
    """Return the least of each cell and its neighbours, those on the diagonals too."""
    around = ranks.copy()
    for axis in range(ranks.ndim):
        view = np.moveaxis(around, axis, 0)
        pairs = np.minimum(view[1:], view[:-1])
        view[1:] = pairs
        np.minimum(view[:-1], pairs, out=view[:-1])
    return around


def minima_of(ranks: Array, among: Mask | bool = True) -> list[int]:
    """Return the flat places of a grid's lowest few local minima. A level floor counts once."""
    places = np.flatnonzero((ranks <= _lowest_around(ranks)) & (ranks < math.inf) & among)
    places = places[np.argsort(ranks.flat[places], kind="stable")]
    values = ranks.flat[places]
    return list(places[np.diff(values, prepend=-math.inf) > ROUGH.rtol * values][:MOST_MINIMA])


def starts_in(space: Space, times: ScanTimes, form: Policy) -> list[Ranked]:
    """Return the lowest few local minima of a form's grid, but for those of another form."""
    grid = dict(zip(space.variables, _grid(space, times, form), strict=True))
    shape = next(iter(grid.values())).shape
    ranks = ranks_of(space.log_figures(grid, ROUGH)).reshape(shape)
    places = minima_of(ranks)
    for count in {*space.counted.values()} - form.keys():  # ripples may crowd these out
        places += [own for own in minima_of(ranks, grid[count] <= FEW) if own not in places]
    starts = [
        Ranked(ranks.flat[place], {name: float(own.flat[place]) for name, own in grid.items()})
        for place in places
    ]

    def leads_to_never(start: Ranked, name: str) -> bool:
        may_be_never = name not in (*form, *space.counted) and math.inf in space.choices(name)
        is_last = space.variables[name].is_time and start.policy[name] >= times.grid[-1]
        return may_be_never and is_last and not space.request.goal.floored

    return [own for own in starts if not any(leads_to_never(own, name) for name in grid)]
