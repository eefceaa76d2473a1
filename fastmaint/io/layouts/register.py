"""The assets of a log: those that its rows name, and those of a register."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fastmaint._core import wording
from fastmaint._core.types import Array, Indices, Mask
from fastmaint.errors import InputError
from fastmaint.io.layouts import titles
from fastmaint.io.layouts.columns import BadRowsError, Reader, tag_of
from fastmaint.io.notes import lines_named, quoted, shortened
from fastmaint.io.tables.reading import read_table

UNLISTED = "(not in the register)"


class Assets(NamedTuple):
    """Each row's asset, and what is known of each asset. A time that is not known is NaN."""

    of_row: Indices
    names: list[str]
    classes: Indices
    class_names: list[str]
    starts: Array
    ends: Array
    is_listed: Mask


def _filled_down(reader: Reader, assets: Indices, blank: int) -> Indices:
    """Return the assets of a report that names each only on the first of its rows."""
    named = np.flatnonzero(assets != blank)
    if (
        not named.size
        or named[0]
        or np.unique(assets[named]).size < named.size
        or 2 * named.size > assets.size
    ):
        return assets
    reader.said.append(f"A blank {reader.title('asset')} was taken as the one above it.")
    return np.asarray(assets[named[np.searchsorted(named, np.arange(assets.size), "right") - 1]])


def _find_a_site(reader: Reader, assets: Indices, installs: Mask) -> None:
    """Offer a column of any title, if a tag is installed just once under each of its values."""
    if reader.is_named("site") or installs.sum() <= np.unique(assets).size:
        return
    for column in reader.unused():
        sites, places = reader.table.coded(column)
        pairs = assets * len(places) + sites
        if (
            np.array_equal(np.sort(pairs[installs]), np.unique(pairs))
            and 2 * len(places) <= installs.sum()
        ):
            reader.candidates.setdefault("site", []).insert(0, (0, column))
            return


def _at_their_sites(
    reader: Reader, assets: Indices, names: list[str], times: Array
) -> tuple[Indices, list[str]]:
    """Tell like tags at two sites apart, if they are in both places at once or the user says so."""
    free = (
        [reader.columns["site"]]
        if "site" in reader.columns
        else [i for _, i in reader.free_candidates("site")]
    )
    for column in free:
        sites, places = reader.table.coded(column)
        pairs, joined = np.unique(assets * len(places) + sites, return_inverse=True)
        order = np.lexsort((times, assets))
        moves = np.count_nonzero((np.diff(assets[order]) == 0) & (np.diff(sites[order]) != 0))
        extra = pairs.size - np.unique(assets).size
        title = shortened(reader.table.header[column])
        if not extra or "" in places:
            continue
        if moves <= 2 * extra and not reader.is_named("site"):
            reader.warn(
                f"an asset under several values of {title} was taken as one that has moved; if "
                "those are different assets, say --site-column"
            )
            continue
        reader.columns["site"] = column
        if not reader.is_named("site"):
            reader.warn(
                f"one tag under several values of {title} was taken as several assets; if they are "
                "one, say --site-column none"
            )
        return joined.ravel(), [
            f"{places[own % len(places)]} {names[own // len(places)]}" for own in pairs.tolist()
        ]
    return assets, names


def _of_the_log(reader: Reader, installs: Mask, counted: Mask, times: Array) -> Assets:
    assets, names = np.zeros(len(reader.table), np.intp), [""]
    if "asset" in reader.columns:
        assets, names = reader.labels("asset", are_tags=True)
        if "" in names:
            assets = _filled_down(reader, assets, names.index(""))
            reader.require("asset", ~counted | (assets != names.index("")), "each row needs one")
        _find_a_site(reader, assets, installs)
        assets, names = _at_their_sites(reader, assets, names, times)
    classes, class_names = np.zeros(len(names), np.intp), [""]
    if "class" in reader.columns:
        codes, class_names = reader.labels("class")
        classes[assets] = codes
        reader.require("class", classes[assets] == codes, "another row gives this asset another")
    unknown = np.full(len(names), math.nan)
    return Assets(assets, names, classes, class_names, unknown, unknown, np.zeros(len(names), bool))


def _register_of(log: Reader, path: Path) -> Reader:
    options = log.options
    named = {} if options.class_column is None else {"class": options.class_column}
    same_title = {"asset": log.table.header[log.columns["asset"]]}

    def score(header: list[str]) -> int:
        return len(
            titles.candidates(header, titles.REGISTER, named).keys()
            | titles.candidates(header, {}, same_title).keys()
        )

    table = read_table(path, score, encoding=options.encoding, decimal=options.decimal)
    if titles.candidates(table.header, {}, same_title):
        named |= same_title
    reader = Reader(table, titles.REGISTER, replace(options, titles=named))
    if "asset" not in reader.candidates:
        raise InputError(
            f"{path} has no column of assets among {quoted(table.header)}: give it the log's "
            f"title, {log.title('asset')}"
        )
    for role in titles.REGISTER:
        if reader.free_candidates(role):
            reader.take(role)
    return reader


def _with_register(log: Reader, own: Assets, path: Path, *, is_dated: bool) -> Assets:
    if "asset" not in log.columns:
        raise InputError("a register needs the log's assets: name them with --asset-column")
    register = _register_of(log, path)
    table = register.table
    codes, names = register.labels("asset", are_tags=True)
    register.require("asset", np.not_equal(names, "")[codes], "each row needs one")
    is_first = np.isin(np.arange(codes.size), np.unique(codes, return_index=True)[1])
    register.require("asset", is_first, "an earlier row has it too")
    classes, class_names = np.zeros(len(names), np.intp), [""]
    if "class" in register.columns:
        classes, class_names = register.labels("class")
    style = register.date_style("installed", "retired")
    starts, ends = (
        register.times(role, style)
        if role in register.columns and is_dated
        else np.full(len(names), math.nan)
        for role in ("installed", "retired")
    )
    if is_dated and "retired" in register.columns:
        register.require("retired", ~(ends < starts), "it must not be before the start")
    places = {tag_of(name): i for i, name in enumerate(names)}
    used = np.unique(own.of_row).tolist()
    unlisted = [own.names[i] for i in used if own.names[i] and tag_of(own.names[i]) not in places]
    if len(unlisted) == len(used):
        raise InputError(
            f"{table.path} has none of the log's assets, such as {quoted(unlisted[:2])}, but "
            f"{quoted(names[:2])}"
        )
    places |= {tag_of(name): len(names) + i for i, name in enumerate([*unlisted, ""])}
    of_row = np.array([places.get(tag_of(name), len(names)) for name in own.names])[own.of_row]
    if unlisted:
        lines = lines_named(log.table.lines[of_row >= len(names)].tolist())
        log.warn(
            f"{table.path.name} lacks {quoted(unlisted)} of {lines}; add them, or leave them out "
            "with --where"
        )
    more = len(unlisted) + 1
    log.table.notes += register.notes()
    log.said.append(f"The register has {wording.counted(len(names), 'asset')}.")
    return Assets(
        of_row,
        [*names, *unlisted, ""],
        np.append(classes, np.full(more, len(class_names) if class_names != [""] else 0)),
        [*class_names, UNLISTED],
        np.append(starts, np.full(more, math.nan)),
        np.append(ends, np.full(more, math.nan)),
        np.arange(len(names) + more) < len(names),
    )


def read_assets(
    reader: Reader, installs: Mask, counted: Mask, times: Array, *, is_dated: bool
) -> Assets:
    """Return the assets that were at risk."""
    own = _of_the_log(reader, installs, counted, times)
    if (path := reader.options.register) is None:
        return own
    try:
        return _with_register(reader, own, path, is_dated=is_dated)
    except BadRowsError as error:  # they are no rows of the log
        raise InputError(str(error)) from None
