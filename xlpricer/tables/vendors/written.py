"""Names and quotes written out as the contract's tables, so that they read back the same."""

import math
from collections.abc import Mapping, Sequence

from xlpricer.market.names import NameQuotes
from xlpricer.market.quotes import BaseCorrelationQuote, Quote
from xlpricer.tables.results import ResultTable, Value

QUOTE_COLUMNS = ("maturity", "attach_pct", "detach_pct", "upfront_pct", "running_bp", "bid", "ask")


def names_table(names: NameQuotes, pool: str = "") -> ResultTable:
    """Columns that say nothing, such as equal notionals, are left out."""
    optional: dict[str, Sequence[Value]] = {
        "sector": [sector or None for sector in names.sectors],
        "index": [index or None for index in names.indices],
        "recovery": [_scaled(value) for value in names.recovery],
        "notional": [_scaled(value) for value in names.notional],
        "defaulted": names.defaulted.tolist() if names.defaulted.any() else [],
        "final_recovery": [_scaled(value) for value in names.final_recovery],
    }
    if len(set(optional["notional"])) == 1:
        del optional["notional"]
    columns: dict[str, Sequence[Value]] = {"pool": [pool] * len(names)} if pool else {}
    columns["name"] = names.names
    columns |= {title: cells for title, cells in optional.items() if set(cells) - {None}}
    for tenor, spreads in zip(names.tenors, names.spreads.T, strict=True):
        columns[tenor.label] = [in_bp(spread) for spread in spreads]
    return _by_columns(columns)


def quotes_table(quotes: Sequence[Quote]) -> ResultTable:
    def row(quote: Quote) -> tuple[Value, ...]:
        in_unit = in_bp if quote.upfront is None else _in_pct
        terms = (quote.maturity, _strike(quote.attach), _strike(quote.detach))
        levels = (_in_pct(quote.upfront), in_bp(quote.running))
        return (*terms, *levels, in_unit(quote.bid), in_unit(quote.ask))

    return ResultTable(QUOTE_COLUMNS, tuple(map(row, quotes)))


def base_correlations_table(skew: Sequence[BaseCorrelationQuote]) -> ResultTable:
    rows = tuple((point.maturity, _strike(point.detach), point.correlation) for point in skew)
    return ResultTable(("maturity", "detach_pct", "base_correlation"), rows)


def in_bp(spread: float | None) -> Value:
    """Under 1 bp the unit is written too, or the figure would pass for a decimal."""
    level = _scaled(spread, 1e4)
    return f"{level!r}bp" if level and level < 1 else level


def _in_pct(fraction: float | None) -> float | None:
    return _scaled(fraction, 100)


def _strike(fraction: float) -> Value:
    """Up to 1% the unit is written too, or the strike would pass for a fraction."""
    percent = _in_pct(fraction)
    return f"{percent!r}%" if percent and percent <= 1 else percent


def _scaled(value: float | None, factor: float = 1.0) -> float | None:
    """Rounded to the digits that a spreadsheet keeps, which restores the vendor's own figure."""
    return None if value is None or math.isnan(value) else float(f"{value * factor:.15g}")


def _by_columns(columns: Mapping[str, Sequence[Value]]) -> ResultTable:
    return ResultTable(tuple(columns), tuple(zip(*columns.values(), strict=True)))
