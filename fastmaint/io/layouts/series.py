"""Put the rows of a log into series: one for each asset, or for each part in each asset.

The events of a series are sorted by time, between a mark for its beginning and one for the end of
the records. An asset with no row for some part has still been running it. One more series of each
asset, with only the events of the whole asset, stands for all such parts.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from fastmaint import limits
from fastmaint._core.calendar import SECONDS
from fastmaint._core.titles import key
from fastmaint._core.types import Array, Indices, Mask
from fastmaint.errors import LimitError
from fastmaint.io.layouts import orders, titles
from fastmaint.io.layouts.clocks import Clock
from fastmaint.io.layouts.columns import Reader
from fastmaint.io.layouts.orders import Kind, Work
from fastmaint.io.layouts.register import Assets
from fastmaint.io.record_types import check_groups

OF_THE_WHOLE_ASSET = (Kind.READING, Kind.SUSPENDED, Kind.RETIRED, Kind.INSTALLED)
"""Without a group, such an event belongs to every group."""

MOST_REPEATED = 100_000
"""Copies of such events in the records of all groups together, which take some 20 MB."""


class Group(NamedTuple):
    """One part in one class of assets, and those of its events that tell of a life."""

    asset_class: str
    part: str
    events: Indices
    counts: Array | None = None
    """For how many parts each of those stands, if any stands for several."""


@dataclass(frozen=True)
class Events:
    """Sorted events. A mark has the row -1. Times are seconds, or readings of a meter."""

    series: Indices
    times: Array
    kinds: Indices
    rows: Indices
    is_dated: bool
    unit: str | None
    groups: dict[tuple[str, str], Callable[[], Group]]
    """By class and part. Together they would outgrow the rows, so each is made when it is read."""
    last_rows: Indices
    """By series, as are the next three: its latest row, of whatever kind."""
    assets: np.ndarray
    opened: Array
    """From when its events are in the records."""
    is_retired: Mask
    classes: dict[str, str]
    """Of each asset that the register has not retired."""

    @cached_property
    def counts(self) -> Indices:
        """To how many groups each event belongs."""
        counts = np.zeros(self.kinds.size, np.intp)
        for group in self.groups.values():
            counts[group().events] += 1
        return counts

    def everything(self, *, may_count: bool) -> Group:
        """Return the events of all groups. A shared one is repeated, or counted if that is much."""
        (own,) = np.nonzero(self.counts)
        if may_count and self.counts.sum() > own.size + MOST_REPEATED:
            return Group("", "", own, self.counts[own].astype(float))
        return Group("", "", own.repeat(self.counts[own]))

    @property
    def per_unit(self) -> float:
        """What turns a difference of times into an age."""
        return SECONDS[str(self.unit)] if self.is_dated else 1

    def are(self, *kinds: Kind) -> Mask:
        """Tell which events are of these kinds."""
        return np.isin(self.kinds, kinds)

    def count(self, chosen: Mask) -> int:
        """Return how many of the events of all groups are chosen."""
        return int(self.counts[chosen].sum())

    def last_before(self, *kinds: Kind) -> Indices:
        """Return the index of the last such event, or of the beginning, before each event."""
        marked = np.where(self.are(Kind.BEGINNING, *kinds), np.arange(self.kinds.size), 0)
        return np.append(0, np.maximum.accumulate(marked)[:-1])

    def unseen(self, renewals: Indices) -> Array:
        """Return for how long after each event's renewal there are no records."""
        return np.asarray(
            np.fmax(self.opened[self.series] - self.times[renewals], 0) / self.per_unit
        )

    def ages(self, renewals: Indices, *, trusts_old_starts: bool = False) -> Array:
        """Return each event's age since its renewal; NaN where that is unknown."""
        is_unknown = self.kinds[renewals] == Kind.RETIRED
        if not trusts_old_starts:  # the part may have been renewed before the records begin
            is_unknown |= self.unseen(renewals) > 0
        starts = np.where(is_unknown, math.nan, self.times[renewals])
        return np.asarray((self.times - starts) / self.per_unit)

    def ends(self, renewals: Indices, *endings: Kind) -> Mask:
        """Tell which events end a life. So does an installation that follows another."""
        follows_one = self.are(Kind.INSTALLED) & (self.kinds[renewals] == Kind.INSTALLED)
        return np.asarray(self.are(*endings, Kind.HORIZON) | follows_one)


class Entries(NamedTuple):
    """Rows, each with a kind and a part. A row that renews two parts comes twice."""

    rows: Indices
    kinds: Indices
    parts: Indices


def _entries(reader: Reader, work: Work, counted: Mask) -> tuple[Entries, list[str], Mask]:
    """Return the entries, the names of the parts with "" first, and the entries from patterns."""
    codes, names = np.zeros(counted.size, np.intp), [""]
    if "group" in reader.columns:
        own, labels = reader.labels("group")
        names += filter(None, labels)
        places = {name: i for i, name in enumerate(names)}
        codes = np.array([places[name] for name in labels], np.intp)[own]
    known = {name.casefold(): i for i, name in enumerate(names)}
    is_renewal = np.any([np.zeros(counted.size, bool), *work.renewals.values()], axis=0)
    rows = np.flatnonzero(counted & ~(is_renewal & (codes == 0) & (work.kinds == Kind.PLANNED)))
    pieces = [(rows, work.kinds[rows], codes[rows])]
    for name, renews in work.renewals.items():
        if name.casefold() not in known:
            reader.warn(
                f"renews names the part {name!r}, which no row has under {reader.title('group')}"
            )
            known[name.casefold()], names = len(names), [*names, name]
        own = np.flatnonzero(renews & counted & (codes != known[name.casefold()]))
        pieces.append(
            (own, np.full(own.size, Kind.PLANNED), np.full(own.size, known[name.casefold()]))
        )
    entries = Entries(*map(np.concatenate, zip(*pieces, strict=True)))
    return entries, names, np.arange(entries.rows.size) >= rows.size


def _names_parts(reader: Reader, assets: Indices, parts: Indices, *, has_shared_rows: bool) -> bool:
    """Tell whether the groups are parts that each asset has, and not kinds of asset."""
    options, title = reader.options, key(reader.title("group"))
    if options.renews or titles.PART_WORDS.search(title):
        return True
    if titles.KIND_WORDS.search(title) or reader.columns["group"] == reader.columns.get("asset"):
        return False
    pairs = np.unique(np.stack([assets, parts])[:, parts > 0], axis=1)
    if options.register or has_shared_rows or np.unique(pairs[0]).size < pairs.shape[1]:
        return True
    reader.said.append(
        f"No asset has two values of {reader.title('group')}, so those were taken as kinds of "
        "asset, and not as parts."
    )
    return False


def _of_each(owners: Indices, wanted: Indices) -> tuple[Indices, Indices]:
    """Return each pair of a place in `wanted` and a place in `owners` that have one value."""
    order = np.argsort(owners, kind="stable")
    low, high = (np.searchsorted(owners[order], wanted, side) for side in ("left", "right"))
    places = np.repeat(np.arange(wanted.size), high - low)
    return places, order[
        np.arange(places.size) - np.repeat((high - low).cumsum() - high, high - low)
    ]


class Series(NamedTuple):
    """The part and the asset of each series. The last part is the one that has no row."""

    parts: Indices
    assets: Indices


def _groups(
    series: Series,
    of_event: Indices,
    is_telling: Mask,
    assets: Assets,
    names: list[str],
    kinds: set[tuple[int, int]],
) -> dict[tuple[str, str], Callable[[], Group]]:
    """Return what gives the events of each kind of part, which is a class and a part."""
    check_groups(len(kinds))
    parts, owners = series.parts[of_event], series.assets[of_event]
    keys, width = assets.classes[owners] * (len(names) + 1) + parts, len(names) + 1
    order = np.argsort(keys, kind="stable")
    order = order[is_telling[order]]
    cuts = np.searchsorted(keys[order], np.arange(len(assets.class_names) * width + 1))
    sizes = np.diff(cuts).reshape(-1, width)
    if sum(sizes[asset_class, -1] for asset_class, part in kinds if part) > limits.PARTS_AT_RISK:
        raise LimitError(
            f"the assets times their parts are over {limits.PARTS_AT_RISK:,}: give the assets "
            "classes with --class-column, or choose some with --where"
        )

    def group(asset_class: int, part: int) -> Group:
        own, idle = (
            order[cuts[at] : cuts[at + 1]]
            for at in (asset_class * width + part, asset_class * width + width - 1)
        )
        if part:
            own = np.append(own, idle[~np.isin(owners[idle], owners[own])])
        return Group(assets.class_names[asset_class], names[part], own)

    return {
        (assets.class_names[asset_class], names[part]): partial(group, asset_class, part)
        for asset_class, part in sorted(kinds)
    }


def events_of(
    reader: Reader,
    work: Work,
    clock: Clock,
    assets: Assets,
    spans: Array,
    counted: Mask,
    *,
    is_dated: bool,
) -> Events:
    """Put the rows into series. `spans` has each asset's beginning, opening and horizon."""
    times, count = clock.times, len(assets.names)
    entries, names, by_pattern = _entries(reader, work, counted)
    owners = assets.of_row[entries.rows]
    is_shared = (entries.parts == 0) & np.isin(entries.kinds, OF_THE_WHOLE_ASSET) & (len(names) > 1)
    are_parts = len(names) > 1 and _names_parts(
        reader, owners, entries.parts, has_shared_rows=bool(is_shared.any())
    )
    # An asset that has had nothing but other work has still been running.
    at_risk = np.union1d(assets.of_row[~np.isnan(times)], np.flatnonzero(assets.is_listed))
    at_risk = at_risk[
        [bool(assets.names[i]) or "asset" not in reader.columns for i in at_risk.tolist()]
    ]
    own_keys = entries.parts[~is_shared] * count + owners[~is_shared]
    idle = len(names) * count + at_risk if are_parts else np.setdiff1d(at_risk, owners[~is_shared])
    keys = np.union1d(own_keys, idle)
    series = Series(*np.divmod(keys, count))
    classed = np.stack([assets.classes[owners], entries.parts])
    has_rows = np.isin(entries.parts, entries.parts[~by_pattern])
    kinds = set(
        map(tuple, np.unique(classed[:, ~is_shared & ~(by_pattern & has_rows)], axis=1).T.tolist())
    )
    kinds |= {(own, 0) for own in assets.classes[series.assets[series.parts == 0]].tolist()}
    unclassified = work.is_unknown & ~np.isnan(times)
    if are_parts:
        unclassified[entries.rows[(entries.parts == 0) & ~is_shared]] = True
        whose = (
            "of its class"
            if len(set(assets.classes[at_risk].tolist())) > 1
            else "in the log"
            if reader.options.register is None
            else ""
        )
        reader.said.append(
            f"Each of the {at_risk.size:,} assets counts for every part {whose}".strip()
            + ", whether that has failed or not."
        )
    orders.list_unclassified(reader, unclassified)

    shared = np.flatnonzero(is_shared)
    latest = np.full(count, -math.inf)  # of an asset's readings, only the last tells anything
    np.maximum.at(latest, owners[shared], times[entries.rows[shared]])
    shared = shared[
        (entries.kinds[shared] != Kind.READING)
        | (times[entries.rows[shared]] == latest[owners[shared]])
    ]
    takes_shared = np.flatnonzero((series.parts > 0) | (not are_parts))
    places, picked = _of_each(owners[shared], series.assets[takes_shared])
    chosen = np.append(np.flatnonzero(~is_shared), shared[picked])
    of_entry = np.append(np.searchsorted(keys, own_keys), takes_shared[places])
    rows, marks = entries.rows[chosen], np.arange(keys.size)

    by_time = np.argsort(np.nan_to_num(times, nan=-math.inf), kind="stable")
    last_of_asset = np.zeros(count, np.intp)
    last_of_asset[assets.of_row[by_time]] = by_time
    last_rows, by_time = last_of_asset[series.assets], np.argsort(times[rows], kind="stable")
    if len(names) > 1:
        last_rows[of_entry[by_time]] = rows[by_time]

    begins, opened, horizons = spans[:, series.assets]
    of_event = np.concatenate([marks, marks, of_entry])
    all_times = np.concatenate([begins, horizons, times[rows]])
    all_kinds = np.append(
        np.repeat([Kind.BEGINNING, Kind.HORIZON], keys.size), entries.kinds[chosen]
    )
    order = np.lexsort((all_kinds, all_times, all_kinds != Kind.BEGINNING, of_event))
    return Events(
        of_event[order],
        all_times[order],
        all_kinds[order],
        np.append(np.full(2 * keys.size, -1), rows)[order],
        is_dated,
        clock.unit,
        _groups(
            series,
            of_event[order],
            ~np.isin(all_kinds[order], (Kind.BEGINNING, Kind.READING)),
            assets,
            names,
            kinds,
        ),
        last_rows,
        np.array(assets.names)[series.assets],
        opened,
        assets.ends[series.assets] <= horizons,
        {
            assets.names[i]: assets.class_names[assets.classes[i]]
            for i in at_risk.tolist()
            if not assets.ends[i] <= spans[2, i]
        },
    )
