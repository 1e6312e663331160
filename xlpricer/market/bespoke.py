"""Filling in a bespoke pool from the names that the markets already hold."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from xlpricer.errors import Fault, InputError
from xlpricer.market.market import Market
from xlpricer.market.messages import MOST_LISTED, listed
from xlpricer.market.names import NameQuotes, label_key

_BORROWED = ("recovery", "final_recovery", "devaluation")


class _Members(NamedTuple):
    """The pool's `rows` that match a market's names, and where each stands in that `table`."""

    table: NameQuotes
    rows: list[int]
    theirs: list[int]


def complete_names(
    names: NameQuotes, markets: Sequence[Market]
) -> tuple[NameQuotes, tuple[str, ...]]:
    """Fill each row's blanks from the market name that it matches, and give it an index.

    A row with no spreads also takes that name's curve and default status. What the row itself
    gives always wins. Names match whatever their case and spacing. A fixed recovery is a term of
    the pool's own contract, so it is never borrowed.
    """
    indices, members, warnings = _match(names, markets)
    has_curve = names.has_curve
    is_unknown = ~has_curve & ~names.defaulted & (names.notional != 0.0)
    for each in members:
        is_unknown[each.rows] = False
    if is_unknown.any():
        raise _unknown_names(names, np.flatnonzero(is_unknown).tolist(), markets)

    lent = (each.table.tenors for each in members if not has_curve[each.rows].all())
    tenors = sorted(set(names.tenors).union(*lent))
    column = {tenor: k for k, tenor in enumerate(tenors)}
    spreads = np.full((len(names), len(tenors)), np.nan)
    spreads[:, [column[tenor] for tenor in names.tenors]] = names.spreads
    figures = {key: getattr(names, key).copy() for key in (*_BORROWED, "sector_correlation")}
    sectors, default_dates = list(names.sectors), list(names.default_dates)
    defaulted, revived = names.defaulted.copy(), []
    for table, listed_rows, listed_theirs in members:
        for row, their in zip(listed_rows, listed_theirs, strict=True):
            sectors[row] = sectors[row] or table.sectors[their]
            default_dates[row] = default_dates[row] or table.default_dates[their]
        rows, theirs = np.array(listed_rows), np.array(listed_theirs)
        if (bare := ~has_curve[rows]).any():
            cells = np.ix_(rows[bare], [column[tenor] for tenor in table.tenors])
            spreads[cells] = table.spreads[theirs[bare]]
            defaulted[rows[bare]] |= table.defaulted[theirs[bare]]
        revived += rows[table.defaulted[theirs] & ~defaulted[rows]].tolist()
        offered = {key: getattr(table, key)[theirs] for key in figures}
        for at in np.flatnonzero(~np.isnan(offered["sector_correlation"])).tolist():
            if label_key(sectors[rows[at]]) != label_key(table.sectors[theirs[at]]):
                offered["sector_correlation"][at] = np.nan
        for key, own in figures.items():
            own[rows] = np.where(np.isnan(own[rows]), offered[key], own[rows])
    if revived:
        warnings.append(
            f"{listed([str(names.where(row)) for row in sorted(revived)], '; ')}: defaulted in the "
            "index, but priced as live on the spreads given here. Clear them to take the default."
        )

    by_label = {market.label: market for market in markets}
    homes = [by_label[index] for index in indices]
    currencies = [
        given if given and quoted else home.discount.currency
        for given, quoted, home in zip(names.currencies, has_curve.tolist(), homes, strict=True)
    ]
    usual = [
        home.settings.devaluation or 0.0 if currency == home.discount.currency else np.nan
        for currency, home in zip(currencies, homes, strict=True)
    ]
    np.copyto(figures["devaluation"], usual, where=np.isnan(figures["devaluation"]))

    completed = replace(
        names,
        sectors=tuple(sectors),
        indices=tuple(indices),
        defaulted=defaulted,
        tenors=tuple(tenors),
        spreads=spreads,
        currencies=tuple(currencies),
        default_dates=tuple(default_dates),
        **figures,
    )
    return completed, tuple(warnings)


def _match(
    names: NameQuotes, markets: Sequence[Market]
) -> tuple[list[str], list[_Members], list[str]]:
    """Each row's index, the market names that rows match, and warnings of any choice made."""
    labels = {label_key(market.label): market.label for market in markets}
    first = markets[0].label
    members = {m.label: _Members(m.names, [], []) for m in markets if m.names is not None}
    known: dict[str, list[str]] = {}
    for label, each in members.items():
        for key in each.table.rows_by_key:
            known.setdefault(key, []).append(label)

    indices, mislabelled, undecided = [], [], []
    for row, (name, given) in enumerate(zip(names.names, names.indices, strict=True)):
        key = label_key(name)
        holders = known.get(key, ())
        index = labels.get(given and label_key(given))
        if given and index is None:
            if len(markets) > 1:
                raise InputError(
                    f"no market is called {given!r}. Use one of {', '.join(labels.values())}.",
                    place=names.where(row).under("index"),
                )
            mislabelled.append(given)
        if index is None:
            index = holders[0] if holders else first
            if len(markets) > 1 and len(holders) != 1:
                undecided.append(f"{name} ({index})")
        indices.append(index)
        if holders:
            table, rows, theirs = members[index if index in holders else holders[0]]
            rows.append(row)
            theirs.append(table.rows_by_key[key])

    warnings = []
    if mislabelled:
        warnings.append(
            f"The pool's index column names {listed(sorted(set(mislabelled)))}, but the only "
            f"market is {first}. Those names are priced as its members."
        )
    if undecided:
        warnings.append(
            "These names are in several of the markets or in none, and are put in the first that "
            f"fits: {listed(undecided)}. Fill in the pool's index column to choose."
        )
    return indices, [each for each in members.values() if each.rows], warnings


def _unknown_names(names: NameQuotes, rows: list[int], markets: Sequence[Market]) -> InputError:
    known = {
        label_key(name): name for market in markets if market.names for name in market.names.names
    }
    places = [names.where(row) for row in rows]
    guesses = [str(place) for place in places]
    for i, row in enumerate(rows[:MOST_LISTED]):
        for nearest in get_close_matches(label_key(names.names[row]), known, n=1):
            guesses[i] += f", perhaps {known[nearest]}"
    cause = (
        "there are no spreads, and no market has a name spelt so. Give the spreads, or correct "
        "the name."
    )
    faults = [Fault(place, cause) for place in places]
    return InputError.of(faults, f"{listed(guesses, '; ')}: {cause}")
