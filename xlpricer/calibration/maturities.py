"""What is quoted at a maturity."""

from collections.abc import Sequence
from datetime import date

from xlpricer.market.dates import year_fraction
from xlpricer.market.quotes import Quote


def liquid_maturity(quotes: Sequence[Quote], valuation: date) -> date:
    days = sorted({quote.maturity for quote in quotes})
    return min(days, key=lambda day: abs(year_fraction(valuation, day) - 5))


def covers_pool(tranches: Sequence[Quote], maturity: date) -> bool:
    return _reach(tranches, maturity) == 1.0


def has_gap(tranches: Sequence[Quote], maturity: date) -> bool:
    """Whether a tranche is missing below the highest that is quoted."""
    reach = _reach(tranches, maturity)
    return any(quote.maturity == maturity and quote.detach > reach for quote in tranches)


def _reach(tranches: Sequence[Quote], maturity: date) -> float:
    """The highest strike to which tranches run end to end from zero."""
    reached = {0.0}
    for quote in sorted(tranches, key=lambda quote: quote.attach):
        if quote.maturity == maturity and quote.attach in reached:
            reached.add(quote.detach)
    return max(reached)
