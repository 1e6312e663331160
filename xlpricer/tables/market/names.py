"""The `names` and `pools` tables: a column for each tenor, or a row for each name and tenor."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.errors import InputError, Place
from xlpricer.market.dates import DatedTenor, Tenor
from xlpricer.market.messages import listed
from xlpricer.market.names import DEFAULT_RECOVERY, NameQuotes, StandardQuote, label_key
from xlpricer.tables.limits import MAX_NAMES
from xlpricer.tables.market.composites import is_composite, surplus_curves
from xlpricer.tables.market.history import on_one_day, other_days
from xlpricer.tables.market.name_curves import gaps, leaps
from xlpricer.tables.market.name_figures import read_recoveries
from xlpricer.tables.market.name_levels import Levels, Slot, long_slot, read_levels, slots_by_tenor
from xlpricer.tables.market.name_shapes import usual_shape
from xlpricer.tables.reader.columns import Column, Layout
from xlpricer.tables.reader.files import as_table
from xlpricer.tables.reader.headers import is_value
from xlpricer.tables.reader.layouts.names import (
    CONVENTIONAL,
    DEFAULT_DATE,
    DEFAULTED,
    DEVALUATION,
    FINAL_RECOVERY,
    FIXED_RECOVERY,
    INDEX,
    NAME,
    NAMES,
    POOL,
    POOLS,
    RECOVERY,
    SECTOR,
    SECTOR_CORRELATION,
    SPREAD,
    TENOR,
    WEIGHT,
)
from xlpricer.tables.reader.layouts.rates import CURRENCY
from xlpricer.tables.reader.table import Table
from xlpricer.tables.sources.raw import RawTable, Source
from xlpricer.tables.values.cells import CellError, is_unquoted, keyword, shown
from xlpricer.tables.values.dates import check_tenor, maturity_date, tenor_of

_MOST_TENORS = 400
_ODD_WEIGHT = 100


@dataclass(frozen=True, eq=False)
class _Entries:
    """One entry for each name in each pool, with the row where it first appears."""

    rows: list[int]
    facts: dict[Column[Any], list[Any]]
    tenors: tuple[Tenor, ...]
    levels: Levels
    slots: list[Slot]
    """The columns that hold each tenor's quotes."""
    quote_rows: dict[tuple[int, int], int]
    """By entry and tenor, where each quote has a row of its own."""

    def cell(self, entry: int, at: int) -> tuple[int, Column[Any]]:
        return self.quote_rows.get((entry, at), self.rows[entry]), next(
            iter(self.slots[at].values())
        )


def read_names(source: Source, name: str = "names") -> tuple[NameQuotes, tuple[str, ...]]:
    """One pool's names and curves, and warnings. `name` is the table's, for messages."""
    pools, warnings = _read(_table(as_table(source, name), NAMES))
    if len(indices := sorted(set(pools[""].indices) - {""})) > 1:
        warnings += (
            f"{name}: the names are of {listed(indices)}, but all make up one index here.",
        )
    return pools[""], warnings


def read_pools(source: Source) -> tuple[dict[str, NameQuotes], tuple[str, ...]]:
    """Bespoke pools by their label, which is "" when there is no `pool` column."""
    return _read(_table(as_table(source, "pools"), POOLS))


def has_quotes(table: Table) -> bool:
    """Whether a table of names has any column for their curves."""
    return bool(slots_by_tenor(table) or long_slot(table))


def _table(raw: RawTable, layout: Layout) -> Table:
    raw = usual_shape(raw)
    table, valuation = Table(raw, layout), raw.context.valuation
    if valuation and other_days(table, valuation):
        raw = on_one_day(raw, layout, valuation)
        table = Table(raw, layout)
    surplus = surplus_curves(table, {}) if len(table) and is_composite(table) else {}
    if not surplus:
        return table
    warning = (
        f"{raw.name}: where a name has several tiers, its senior curve is used. Not used: "
        f"{listed(list(surplus.values()))}."
    )
    rows = (table.row_numbers[row] for row in surplus)
    return Table(raw.without(rows).with_warnings(warning), layout)


def _read(table: Table) -> tuple[dict[str, NameQuotes], tuple[str, ...]]:
    table.refuse_if_empty()
    names = table.values(NAME, required=True)
    labels = _one_spelling(table.values(POOL, required=POOL in table), label_key)
    keys = [name and (label, label_key(name)) for label, name in zip(labels, names, strict=True)]
    _check_sizes(table, keys)
    facts: dict[Column[Any], list[Any]] = {
        NAME: names,
        POOL: labels,
        SECTOR: _one_spelling(table.values(SECTOR), keyword),
        INDEX: table.values(INDEX),
        RECOVERY: read_recoveries(table),
        WEIGHT: table.values(WEIGHT),
        DEFAULTED: table.values(DEFAULTED),
        FINAL_RECOVERY: table.values(FINAL_RECOVERY),
        FIXED_RECOVERY: table.values(FIXED_RECOVERY),
        SECTOR_CORRELATION: table.values(SECTOR_CORRELATION),
        CURRENCY: table.values(CURRENCY, quotes=True),
        DEVALUATION: table.values(DEVALUATION),
        DEFAULT_DATE: table.values(DEFAULT_DATE),
    }
    slots = slots_by_tenor(table)
    has_points = TENOR in table and bool(long_slot(table) or table.unread_figures())
    is_long = not slots and (has_points or SPREAD in table or CONVENTIONAL in table)
    entries = _by_rows(table, keys, facts) if is_long else _by_columns(table, keys, facts, slots)
    _check_defaults(table, entries)
    _check_curves(table, entries)
    _check_missing_recoveries(table, entries)
    _check_unread_spreads(table, entries)
    members: dict[str, list[int]] = {}
    for entry, label in enumerate(entries.facts[POOL]):
        members.setdefault(label or "", []).append(entry)
    for chosen in members.values():
        _check_weights(table, entries, chosen)
    warnings = table.finish()
    places = table.places()
    return {
        label: _pool(table, entries, chosen, places) for label, chosen in members.items()
    }, warnings


def _by_columns(
    table: Table, keys: list[Any], facts: dict[Column[Any], list[Any]], slots: dict[Tenor, Slot]
) -> _Entries:
    table.refuse_repeats(keys, NAME, "name")
    for tenor in slots:
        try:
            _check_pillar(table, tenor)
        except CellError as error:
            table.fault(None, None, f"{error} Remove that column.")
    columns = list(slots.values())
    levels = read_levels(table, columns)
    return _Entries(list(range(len(table))), facts, tuple(slots), levels, columns, {})


def _check_pillar(table: Table, tenor: Tenor) -> None:
    """A date that has passed is left out later, as a tenor that has matured is."""
    check_tenor(tenor)
    valuation = table.context.valuation
    if isinstance(tenor, DatedTenor) and valuation and tenor.day > valuation:
        maturity_date(tenor.day, valuation)


def _by_rows(table: Table, keys: list[Any], facts: dict[Column[Any], list[Any]]) -> _Entries:
    slot = long_slot(table)
    if not slot or TENOR not in table:
        raise InputError(
            "spreads need their tenor. Head each spread column with one, such as 5Y, or give "
            "both a tenor and a spread_bp column.",
            place=Place(table.name),
        )
    by_row = read_levels(table, [slot])
    written = table.values(TENOR)
    table.converted(TENOR, written, lambda tenor: _check_pillar(table, tenor))
    points = [key and (key, tenor) for key, tenor in zip(keys, written, strict=True)]
    table.refuse_repeats(points, TENOR, "name and tenor")
    tenors = {tenor: at for at, tenor in enumerate(sorted(set(filter(None, written))))}
    if len(tenors) > _MOST_TENORS:
        raise InputError(
            f"more than {_MOST_TENORS} tenors. Keep the quoted ones.", place=Place(table.name)
        )

    first: dict[Any, int] = {}
    for row, key in enumerate(keys):
        first.setdefault(key, row)
    entry_of = {key: entry for entry, key in enumerate(first)}
    quote_rows, is_quoted = {}, by_row.quoted[:, 0]
    for row, (key, tenor) in enumerate(zip(keys, written, strict=True)):
        if tenor:
            quote_rows[entry_of[key], tenors[tenor]] = row
        elif is_quoted[row]:
            table.fault(row, TENOR, "the spread has no tenor. Fill it in, or remove the row.")
    levels = Levels(*np.full((3, len(first), len(tenors)), np.nan))
    entries, columns = np.array(list(quote_rows), dtype=np.int64).reshape(-1, 2).T
    for grid, read in zip(levels.arrays, by_row.arrays, strict=True):
        grid[entries, columns] = read[list(quote_rows.values()), 0]
    merged = {column: _agreed(table, column, keys, values) for column, values in facts.items()}
    slots = [slot] * len(tenors)
    return _Entries(list(first.values()), merged, tuple(tenors), levels, slots, quote_rows)


def _agreed(table: Table, column: Column[Any], keys: list[Any], values: list[Any]) -> list[Any]:
    """Each name's one value, which any of its rows may give."""
    agreed = dict.fromkeys(keys)
    for row, (key, value) in enumerate(zip(keys, values, strict=True)):
        if agreed[key] is None:
            agreed[key] = value
        elif key and value is not None and value != agreed[key] and column is not NAME:
            table.fault(row, column, "an earlier row of this name differs. Make them agree.")
    return list(agreed.values())


def _one_spelling(labels: list[str | None], key: Callable[[str], str]) -> list[str | None]:
    """Labels with the same key are one label, spelt the same whatever the order of the rows."""
    distinct = sorted(filter(None, set(labels)), key=lambda s: (len(s), not s.istitle(), s))
    plainest = {key(label): label for label in reversed(distinct)}
    spelling = {label: plainest[key(label)] for label in distinct}
    return [spelling[label] if label else None for label in labels]


def _check_sizes(table: Table, keys: list[Any]) -> None:
    sizes: dict[str | None, int] = {}
    for label, _ in set(filter(None, keys)) if len(keys) > MAX_NAMES else ():
        sizes[label] = sizes.get(label, 0) + 1
    for label, size in sizes.items():
        if size > MAX_NAMES:
            pool = f" in pool {label}" if label else ""
            raise InputError(
                f"{size:,} names{pool} is past the limit of {MAX_NAMES:,} in a pool.",
                place=Place(table.name),
            )


def _check_defaults(table: Table, entries: _Entries) -> None:
    valuation = table.context.valuation
    for column in (FINAL_RECOVERY, DEFAULT_DATE):
        facts = (entries.rows, entries.facts[DEFAULTED], entries.facts[column])
        for row, defaulted, fact in zip(*facts, strict=True):
            if fact is None or table.failed(row, DEFAULTED):
                continue
            if defaulted is None:
                message = "the name is not marked as defaulted. Set defaulted to true or false."
                table.fault(row, column, message)
            elif not defaulted and fact:
                table.warn(row, column, "not used, since the name has not defaulted.")
            elif column is DEFAULT_DATE and valuation and fact > valuation:
                table.fault(row, column, f"{fact} is after the valuation date. Correct it.")


def _check_curves(table: Table, entries: _Entries) -> None:
    levels, tenors = entries.levels, entries.tenors
    if not tenors:
        return
    is_lost = np.zeros(levels.spreads_bp.shape, dtype=bool)
    is_live = np.array([not defaulted for defaulted in entries.facts[DEFAULTED]])
    for entry, at in np.argwhere(~levels.quoted & is_live[:, None]).tolist():
        row, column = entries.cell(entry, at)
        is_written = (entry, at) in entries.quote_rows or not entries.quote_rows
        is_lost[entry, at] = is_written and is_unquoted(table.cells(column)[row])

    def level(entry: int, at: int) -> str:
        spread, upfront = levels.spreads_bp[entry, at], levels.upfronts_pct[entry, at]
        return f"{upfront:g} points" if np.isnan(spread) else f"{spread:,g} bp"

    quoted = levels.quoted & is_live[:, None]
    missing = gaps(quoted, tenors, is_lost, lambda entry, at: f"{level(entry, at)} at {tenors[at]}")
    for entry, at, message in (*leaps(levels.spreads_bp, tenors), *missing):
        table.warn(*entries.cell(entry, at), message)


def _check_missing_recoveries(table: Table, entries: _Entries) -> None:
    given = [recovery for recovery in entries.facts[RECOVERY] if recovery is not None]
    if 2 * given.count(DEFAULT_RECOVERY) >= len(given):
        return
    facts = (entries.rows, entries.facts[RECOVERY], entries.facts[DEFAULTED], entries.levels.quoted)
    for row, recovery, defaulted, quoted in zip(*facts, strict=True):
        if recovery is None and not defaulted and quoted.any():
            table.warn(row, RECOVERY, "blank, so the default applies, not the other names' level.")


def _check_unread_spreads(table: Table, entries: _Entries) -> None:
    """A bespoke name with no spreads takes the market's, so an unread column must not pass."""
    no_spreads = not entries.tenors
    for title, cells in table.ignored.items():
        match = re.search(r"\d+ ?[ym]", re.sub(r"^([ym])(\d+)$", r"\2\1", title.lower()))
        tenor = tenor_of(match[0]) if match else None
        if (no_spreads or (tenor and tenor not in entries.tenors)) and any(map(is_value, cells)):
            message = f"the column {shown(title)} was not read. Head spreads with a tenor, as 5Y."
            table.warn(None, None, message)


def _check_weights(table: Table, entries: _Entries, chosen: list[int]) -> None:
    """Notionals are relative, so a pool gives all of them, in one unit, or none."""
    weights = {entries.rows[entry]: entries.facts[WEIGHT][entry] for entry in chosen}
    given = [weight for weight in weights.values() if weight]
    if not given:
        return
    if not any(weight.value for weight in given):
        table.fault(None, None, "every notional in a pool is zero. Correct them, or clear them.")
    typical = float(np.median([weight.value for weight in given]))
    for row, weight in weights.items():
        if weight is None:
            table.fault(row, WEIGHT, "other names have a notional. Give one for all, or for none.")
        elif weight.unit != given[0].unit:
            table.fault(row, WEIGHT, "some notionals are percentages and some not. Use one unit.")
        elif weight.value == 0:
            table.warn(row, WEIGHT, "the notional is zero, so the name plays no part.")
        elif (
            len(given) > 2
            and not 1 / _ODD_WEIGHT < weight.value / (typical or weight.value) < _ODD_WEIGHT
        ):
            message = f"{weight.value:,.10g} is far from the usual {typical:,.10g}. Check its unit."
            table.warn(row, WEIGHT, message)


def _pool(table: Table, entries: _Entries, chosen: list[int], places: list[Place]) -> NameQuotes:
    def fact(column: Column[Any]) -> list[Any]:
        values = entries.facts[column]
        return values if len(chosen) == len(values) else [values[entry] for entry in chosen]

    def numbers(values: list[Any]) -> Floats:
        return np.array(values, dtype=float)  # None becomes NaN.

    spreads, coupons, upfronts = (array[chosen] for array in entries.levels.arrays)
    quoted = np.flatnonzero(entries.levels.quoted[chosen].any(axis=0))
    standard = (
        StandardQuote(row, entries.tenors[at], coupons[row, at] / 1e4, upfronts[row, at] / 100)
        for row, at in np.argwhere(~np.isnan(coupons)).tolist()
    )
    quote_places = {
        (row, tenor.label): places[own].under(table.title(entries.cell(entry, at)[1]))
        for row, entry in enumerate(chosen if entries.quote_rows else ())
        for at, tenor in enumerate(entries.tenors)
        if (own := entries.quote_rows.get((entry, at))) is not None
    }
    return NameQuotes(
        names=tuple(fact(NAME)),
        sectors=tuple(sector or "" for sector in fact(SECTOR)),
        indices=tuple(index or "" for index in fact(INDEX)),
        recovery=numbers(fact(RECOVERY)),
        notional=numbers([weight and weight.value for weight in fact(WEIGHT)]),
        defaulted=np.array(fact(DEFAULTED), dtype=bool),
        final_recovery=numbers(fact(FINAL_RECOVERY)),
        tenors=tuple(entries.tenors[at] for at in quoted),
        spreads=np.ascontiguousarray(spreads[:, quoted] / 1e4),
        places=tuple(places[entries.rows[entry]] for entry in chosen),
        fixed_recovery=numbers(fact(FIXED_RECOVERY)),
        sector_correlation=numbers(fact(SECTOR_CORRELATION)),
        currencies=tuple(code or "" for code in fact(CURRENCY)),
        devaluation=numbers(fact(DEVALUATION)),
        default_dates=tuple(fact(DEFAULT_DATE)),
        standard=tuple(standard),
        quote_places=quote_places,
    )
