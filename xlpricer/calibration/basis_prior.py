"""The tranche basis as unknowns of the search, and what is believed of it.

Tranches add up to a little more or less than their index. Where the top tranche is quoted, the
quotes show that gap, and it is only kept smooth across maturities. Where it is not, the gap cannot
be told from the top tranche's value. If that is worth many of the index's half-widths, the index is
held. If it is worth few, a slight move of any quote would swing a heavy tail, and hedges with it,
so the index may be lowered by about a half-width.
"""

from collections.abc import Sequence

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.exact.index_level import IndexLevels
from xlpricer.calibration.kinks import Kinks
from xlpricer.calibration.maturities import has_gap, liquid_maturity
from xlpricer.calibration.targets import usual_half_width
from xlpricer.loss.surface import expected_loss
from xlpricer.market.basis import Basis
from xlpricer.market.dates import year_fraction
from xlpricer.market.grid import TimeGrid
from xlpricer.market.index import index_legs, index_spread
from xlpricer.market.market import Market
from xlpricer.market.quotes import Quote

_USUAL_SHARE = 0.025
"""The usual size of a basis that the quotes show, as a share of the five-year index."""
_DRIFT = 0.6
"""How much of that size it usually drifts by over the root of a year."""
_HIDDEN, _HIDDEN_BESIDE_A_GAP, _HELD = 0.95, 2.0, 0.003
"""The usual size of one that they do not, in half-widths. A missing tranche would absorb it."""
_TO_LOWER, _TO_LOWER_BESIDE_A_GAP, _TO_RAISE = 3.0, 0.15, 40.0
"""The cost of its first half-width. A thin tail is no reason to raise the index."""
_AMPLE_TOP = 25.0
"""The index is held if the tranches that are not quoted are worth this many half-widths."""
_INFERRED = 3.0
"""How many times looser all this is where the index is not quoted, and there are no names."""
_LARGEST_SPILL = 0.5
"""The most of its own level that a maturity with no tranches takes from its neighbours."""


class BasisPrior:
    """One unknown for each quarter in which fitted tranches mature, in units of the usual size."""

    def __init__(self, market: Market, tranches: Sequence[Quote], grid: TimeGrid) -> None:
        self.levels = levels = IndexLevels(market, tranches)
        days = [quote.maturity for quote in levels.quotes]
        years = np.array([year_fraction(market.valuation, day) for day in days])
        spreads = np.array([index_spread(market.pool, market.discount, day) for day in days])
        self._spreads = np.maximum(spreads, 1e-6)
        self._own = np.unique([levels.of(tranche) for tranche in tranches])
        reference = float(self._spreads[abs(years - 5).argmin()])
        self._size = _USUAL_SHARE * reference
        own_years = years[self._own]
        self._between = np.array([np.interp(years, own_years, row) for row in np.eye(len(self))]).T

        given = {quote.maturity for quote in market.index_quotes if not quote.inferred}
        known = np.array([market.names is not None or days[row] in given for row in self._own])
        self._hidden = known & all(quote.detach < 1 for quote in tranches)
        self._half_width = usual_half_width(Quote(days[0], 0.0, 1.0, reference))
        self._liquid = liquid_maturity(tranches, market.valuation)
        self._index_legs = index_legs(market.pool, market.discount, self._liquid)
        self._pool = market.pool
        kinked = self._hidden * self._size / self._half_width / np.sqrt(len(self))
        self._gapped = has_gap(tranches, self._liquid)  # Elsewhere its neighbours show the basis.
        to_lower = _TO_LOWER_BESIDE_A_GAP if self._gapped else _TO_LOWER
        self.kinks = Kinks(to_lower * kinked, _TO_RAISE * kinked)
        self._usual = np.where(known, 1.0, _INFERRED)
        loosened = np.where(known[1:] & known[:-1], 1.0, _INFERRED)
        self._drifts = _DRIFT * loosened * np.sqrt(np.diff(own_years))
        mean = np.maximum(expected_loss(market.pool, grid), 1e-12)
        self._growth = levels.mean_slopes(market.basis, grid) / mean[:, None]

    def __len__(self) -> int:
        return len(self._own)

    def moves(self, unknowns: Floats) -> Floats:
        """Each level's move. Maturities with no tranches follow the others in basis points."""
        own = np.expm1(unknowns * self._size / self._spreads[self._own])
        spilt = (own * self._spreads[self._own]) @ self._between.T / self._spreads
        moves = _LARGEST_SPILL * np.tanh(spilt / _LARGEST_SPILL)
        moves[..., self._own] = own
        return moves

    def unknowns(self, moves: Floats) -> Floats:
        return np.log1p(moves[self._own]) * self._spreads[self._own] / self._size

    def basis(self, unknowns: Floats) -> Basis:
        return self.levels.basis(self.moves(unknowns))

    def hazard_scale(self, unknowns: Floats) -> Floats:
        """By date, roughly what `basis` does to cumulative hazards."""
        return np.maximum(1 + self.moves(unknowns) @ self._growth.T, 1e-3)

    def penalties(self, unknowns: Floats, tranches: Sequence[Quote]) -> Floats:
        """By case, with the tranches at these levels."""
        hidden = unknowns * self._size / (self._half_width * self._hidden_size(tranches))
        sizes = np.where(self._hidden, hidden, softened(unknowns / self._usual))
        drifts = softened(np.diff(unknowns) / self._drifts)
        return np.concatenate([sizes / np.sqrt(len(self)), drifts], axis=-1)

    def _hidden_size(self, tranches: Sequence[Quote]) -> float:
        pool, (unquoted, rpv01) = self._pool, self._index_legs
        for quote in (each for each in tranches if each.maturity == self._liquid):
            width = (quote.detach - max(quote.attach, pool.realised_loss)) / pool.outstanding
            coupons = quote.running * rpv01  # About half of what is lost never pays them.
            unquoted -= width * ((quote.upfront or 0.0) + coupons) / (1 + coupons / 2)
        ample = np.clip(unquoted / (rpv01 * self._half_width * _AMPLE_TOP), 0.0, 1.0)
        return _HELD + (_HIDDEN_BESIDE_A_GAP if self._gapped else _HIDDEN) * float(1 - ample**2)


def softened(penalties: Floats) -> Floats:
    """Logarithmic beyond a few units, so that a belief yields to quotes that contradict it."""
    return 4 * np.arcsinh(penalties / 4)
