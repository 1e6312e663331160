"""What is quoted at a maturity."""

from collections.abc import Sequence
from datetime import date

from xlpricer.market.dates import year_fraction
from xlpricer.market.quotes import Quote


def liquid_maturity(quotes: Sequence[Quote], valuation: date) -> date:
    days = sorted({quote.maturity for quote in quotes})
    return min(days, key=lambda day: abs(year_fraction(valuation, day) - 5))


def covers_pool(tranches: Sequence[Quote], maturity: date) -> bool:
    reached = {0.0}
    for quote in sorted(tranches, key=lambda quote: quote.attach):
        if quote.maturity == maturity and quote.attach in reached:
            reached.add(quote.detach)
    return 1.0 in reached
