"""The `trades` table."""

from collections import deque
from datetime import date
from typing import Any
from weakref import WeakKeyDictionary

from xlpricer.errors import InputError, Place
from xlpricer.market.series import Series
from xlpricer.products.terms import Trade, Tranche
from xlpricer.tables.limits import MAX_TRADES
from xlpricer.tables.reader.columns import Column
from xlpricer.tables.reader.files import as_table
from xlpricer.tables.reader.layouts.names import POOL
from xlpricer.tables.reader.layouts.terms import PRICE, RUNNING, UPFRONT
from xlpricer.tables.reader.layouts.trades import ID, NOTIONAL, SIDE, TRADES
from xlpricer.tables.reader.maturities import read_maturities
from xlpricer.tables.reader.strikes import Strikes, read_tranches, read_upfronts
from xlpricer.tables.reader.table import Table
from xlpricer.tables.sources.raw import RawTable, Source
from xlpricer.tables.trades.booking import (
    check_early_losses,
    read_currencies,
    read_starts,
    read_trade_dates,
    with_prices,
)
from xlpricer.tables.values.cells import shown
from xlpricer.tables.values.numbers import Number, coupon_doubt, not_basis_points

_LEAST_USUAL_BP = 10

_Read = tuple[tuple[Trade, ...], tuple[str, ...]]
# A command checks its trades before it calibrates, and then each of its verbs asks for them.
_already_read: WeakKeyDictionary[RawTable, dict[object, _Read]] = WeakKeyDictionary()
_held: deque[RawTable] = deque(maxlen=8)
"""A sheet passes the same trades again after each edit to a pool, so short tables are held."""
_MOST_ROWS_HELD = 1_000


def read_trades(source: Source, valuation: date, series: tuple[Series, ...] = ()) -> _Read:
    """The trades in input order, and warnings. A trade with no id takes its row number."""
    raw = as_table(source, "trades")
    by_date = _already_read.setdefault(raw, {})
    if (valuation, series) not in by_date:
        by_date[valuation, series] = trades_in(Table(raw, TRADES), valuation, series)
        if len(raw.rows) <= _MOST_ROWS_HELD:
            _held.append(raw)
    return by_date[valuation, series]


def trades_in(
    table: Table, valuation: date, series: tuple[Series, ...] = (), may_reset: bool = False
) -> _Read:
    """As `read_trades`, from a table whose layout may add columns. It finishes the table."""
    table.refuse_if_empty()
    if len(table) > MAX_TRADES:
        raise InputError(
            f"{len(table):,} trades is past the limit of {MAX_TRADES:,}. Split the table.",
            place=Place("trades"),
        )
    ids = [id or str(row) for id, row in zip(table.values(ID), table.row_numbers, strict=True)]
    table.refuse_repeats(ids, ID, "id")
    maturities = read_maturities(table, valuation, series)
    strikes, scale = read_tranches(table)
    coupons = read_running(table, strikes)
    upfronts = with_prices(table, read_upfronts(table, strikes, scale), scale)
    notionals = _read_notionals(table)
    sides, pools = table.values(SIDE), table.values(POOL)
    starts = read_starts(table, maturities, valuation)
    if not may_reset:
        check_early_losses(table, starts)
    trade_dates, currencies = read_trade_dates(table, maturities, valuation), read_currencies(table)
    _check_blanks(table, SIDE, sides, True)
    _check_defaults_are_meant(table)
    warnings = table.finish()

    terms = list(zip(filter(None, strikes), filter(None, maturities), strict=True))
    tranches = {(pair, day): Tranche(*pair, day) for pair, day in set(terms)}
    trades = map(
        Trade,
        ids,
        [tranches[term] for term in terms],
        [coupon or 0.0 for coupon in coupons],
        [upfront or 0.0 for upfront in upfronts],
        notionals,
        [side is not False for side in sides],
        [pool or "" for pool in pools],
        table.places(),
        starts,
        trade_dates,
        currencies,
    )
    return tuple(trades), warnings


def read_running(
    table: Table,
    strikes: list[Strikes | None],
    quotes: bool = False,
    column: Column[Number] = RUNNING,
) -> list[float | None]:
    """Each row's running spread as a fraction. Only a senior tranche can pay under 1 bp."""
    spreads = table.values(column, quotes=quotes)
    for row, (spread, pair) in enumerate(zip(spreads, strikes, strict=True)):
        if spread is None or _LEAST_USUAL_BP <= spread.value <= 50_000 or spread.unit or not pair:
            continue
        if 0 < spread.value < 1 and pair[0] == 0:
            table.fault(row, column, not_basis_points(spread.value))
        elif 0 < spread.value < (1 if pair[0] < 0.05 else 0.1):
            table.warn(row, column, f"{spread.value:g} was read as basis points. Check the unit.")
        elif spread.value in (1, 5) and (pair[0] < 0.05 or not quotes):
            table.warn(row, column, coupon_doubt(spread))
        elif spread.value > 50_000:
            table.warn(row, column, f"{spread.value:,g} bp is implausibly wide. Check it.")
    return [spread and spread.value / 1e4 for spread in spreads]


def _check_defaults_are_meant(table: Table) -> None:
    """A term that takes its default may be in the table after all, under another heading."""
    terms = (RUNNING, NOTIONAL) if PRICE in table else (RUNNING, UPFRONT, NOTIONAL)
    absent = [column.name for column in terms if column not in table]
    if absent and (figures := table.unread_figures()):
        table.warn(
            None,
            None,
            f"{shown(figures[0])} is not a column that is read, and there is none for "
            f"{' or '.join(absent)}, so the default applies.",
        )


def _check_blanks(table: Table, column: Column[Any], values: list[Any], default: object) -> None:
    """A gap in a column of other values is more likely an oversight than a wish for the default."""
    if None in values and set(values) - {None, default}:
        others = values.count(None) - 1
        written = "buy" if column is SIDE else f"{default:,.0f}"
        more = f" So are {others:,} more." if others else ""
        table.warn(values.index(None), column, f"blank, and read as {written}.{more}")


def _read_notionals(table: Table) -> list[float]:
    notionals = table.values(NOTIONAL)
    _check_blanks(table, NOTIONAL, notionals, Trade.notional)
    for row, notional in enumerate(notionals):
        if notional is not None and notional < 1000:
            table.warn(row, NOTIONAL, f"{notional:g} was read as units of currency, not millions.")
    return [Trade.notional if notional is None else notional for notional in notionals]
