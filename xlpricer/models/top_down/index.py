"""One index: its parameters, its defaults, and which of a pool's names belong to it."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.cache import MemoryCache, digest
from xlpricer.market.dates import year_fraction
from xlpricer.market.grid import TimeGrid
from xlpricer.market.market import Market
from xlpricer.market.names import label_key
from xlpricer.market.pool import Pool
from xlpricer.models.parameters import Parameter, Values
from xlpricer.models.reference import index_pool, loss_amounts, tranche_maturities
from xlpricer.models.top_down.clock import Clock
from xlpricer.models.top_down.local import KNOTS_PCT, birth_rates, default_counts
from xlpricer.models.top_down.portfolios import Child, Family

MOST_PERIODS = 6
_EARLY_YEARS = 5.0
"""`early_contagion` multiplies `contagion_1` today, and fades over this time."""
_CLOCKS_KEPT = 4


def contagion_parameters(index: int, periods: int) -> list[Parameter]:
    """`contagion_5` multiplies survivors' intensity as defaults go from 3% of names to 5%."""
    suffix = f"_index{index + 1}" if index else ""
    first = [
        Parameter(
            f"contagion_{knot}{suffix}",
            1.8,
            0.1,
            100.0,
            (0.5, 50.0),
            logarithmic=True,
            stiffness=0.05,
        )
        for knot in KNOTS_PCT
    ]
    later = [
        replace(p, name=f"{p.name}_period{n}", follows=p.name, term_structure=True, stiffness=0.3)
        for n in range(2, periods + 1)
        for p in first
    ]
    early = Parameter(f"early_contagion{suffix}", 1.0, 0.01, 1e4, logarithmic=True, stiffness=0.1)
    return [*first, *later, early]


class IndexProcess:
    """One index's local intensity. A period ends at each quoted maturity, and the last runs on."""

    def __init__(self, market: Market, quoted: Market, number: int, refinement: int) -> None:
        """The parameters are those of `quoted`, the model's market with this number."""
        self._market, self._refinement = market, refinement
        ends = tranche_maturities(quoted)[:-1][: MOST_PERIODS - 1]
        self._ends = [TimeGrid.quarterly(market.valuation, day).dates[-1] for day in ends]
        self._clocks = MemoryCache[Clock](_CLOCKS_KEPT)
        self.parameters = contagion_parameters(number, len(ends) + 1)

    def rates(self, values: Values, names: int, grid: TimeGrid) -> Floats:
        """The pool's default rate by date and count, but for a level that depends on the date."""
        *by_period, early = (values[parameter.name] for parameter in self.parameters)
        periods = [bisect_left(self._ends, day) for day in grid.dates]
        multiples = np.reshape(by_period, (-1, len(KNOTS_PCT)))[periods]
        years = year_fraction(self._market.valuation, grid.valuation) + grid.times
        multiples[:, 0] *= early ** np.maximum(1 - years / _EARLY_YEARS, 0.0)
        return birth_rates(multiples, names)

    def counts(self, values: Values, defaulted: Floats, grid: TimeGrid) -> Floats:
        """The distribution of the index's defaults by date, with this expected share defaulted."""
        everyone = self._on_own_curves(list(self._seats.values()), grid)
        own, _ = default_counts(self.rates(values, everyone.size, grid), everyone.defaulted)
        if np.allclose(defaulted, everyone.defaulted, rtol=1e-13, atol=0):
            return own
        clock = self._clocks.get_or_make(digest(own), lambda: Clock(own, self._refinement))
        return clock.index_with_mean(defaulted)

    def family(self, values: Values, pool: Pool, rows: Sequence[int], grid: TimeGrid) -> Family:
        """The index, with these names of the pool as its members or as outsiders.

        Members bring their own curves to the index, so bumping them moves it.
        """
        seats, members, outsiders = dict(self._seats), list[int](), list[int]()
        for row in rows:
            seated = seats.pop(label_key(pool.names[row]), None) is not None
            (members if seated else outsiders).append(row)
        amounts, chances = loss_amounts(pool), pool.default_probability(grid.times)
        inside, outside = (_child(amounts[own], chances[own]) for own in (members, outsiders))
        if self._pool is None:  # With no index to refer to, the names are their own.
            counts, _ = default_counts(self.rates(values, len(rows), grid), outside.defaulted)
            return Family(counts, members=outside, outsiders=inside)
        rest = self._on_own_curves(list(seats.values()), grid)
        defaults = inside.size * inside.defaulted + rest.size * rest.defaulted
        return Family(self.counts(values, defaults / len(self._seats), grid), inside, outside)

    def _on_own_curves(self, seats: list[int], grid: TimeGrid) -> Child:
        """Some of the index's names. If time has passed, their forward curves have come true."""
        assert self._pool is not None
        elapsed = year_fraction(self._pool.valuation, grid.valuation)
        hazards = self._pool.cumulative_hazard(elapsed + grid.times)[seats]
        return _child(loss_amounts(self._pool)[seats], -np.expm1(hazards[:, :1] - hazards))

    @cached_property
    def _pool(self) -> Pool | None:
        return index_pool(self._market)

    @cached_property
    def _seats(self) -> dict[str, int]:
        names = self._pool.names if self._pool is not None else ()
        return {label_key(name): seat for seat, name in enumerate(names)}


def _child(amounts: Floats, chances: Floats) -> Child:
    """Names as equals, with the default probability that keeps their expected loss."""
    weights = amounts + 1e-100
    return Child(len(amounts), weights @ chances / (weights.sum() or 1.0))
