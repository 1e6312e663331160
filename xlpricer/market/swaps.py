"""The deposits and swaps behind a curve of par rates."""

from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from xlpricer.market.dates import (
    OVERNIGHT,
    Tenor,
    add_business_days,
    add_months,
    modified_following,
)

SWAP_CONVENTIONS = ("ois", "semiannual-30/360", "annual-30/360")

_SPOT_DAYS = 2
# A pillar given as a date may have been moved off a holiday: that makes no period of its own.
_SHORTEST_STUB = timedelta(days=7)


@dataclass(frozen=True)
class FixedLeg:
    """Accrual runs between successive `dates`, and is paid at the end of each period."""

    dates: tuple[date, ...]
    accruals: tuple[float, ...]


def fixed_leg(valuation: date, pillar: Tenor | date, convention: str) -> FixedLeg:
    """The leg that pays the par rate. Up to a year it is a single ACT/360 period."""
    spot = add_business_days(valuation, _SPOT_DAYS)
    if pillar == OVERNIGHT:
        return _actual_360([valuation, add_business_days(valuation, 1)])
    if isinstance(pillar, date):
        unadjusted = end = pillar
    else:
        unadjusted = pillar.after(spot)
        end = modified_following(unadjusted)
    if end <= spot:
        return _actual_360([valuation, end])
    if unadjusted <= add_months(spot, 12) + _SHORTEST_STUB:
        return _actual_360([spot, end])

    months = 6 if convention == "semiannual-30/360" else 12
    dates = [end]
    while (day := add_months(unadjusted, -months * len(dates))) > spot + _SHORTEST_STUB:
        dates.append(modified_following(day))
    dates = [spot, *reversed(dates)]
    if convention == "ois":
        return _actual_360(dates)
    return FixedLeg(tuple(dates), tuple(_thirty_360(*period) for period in pairwise(dates)))


def _actual_360(dates: list[date]) -> FixedLeg:
    return FixedLeg(tuple(dates), tuple((end - start).days / 360 for start, end in pairwise(dates)))


def _thirty_360(start: date, end: date) -> float:
    first = min(start.day, 30)
    last = min(end.day, 30) if first == 30 else end.day
    return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360
