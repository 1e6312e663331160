"""How an index's tranche quotes move with its names' spreads, by the market's convention.

A quote moves as base correlation says, with each strike's correlation held. Where it has a dealer's
delta, the difference between the two deltas is added in the index.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.bounds import NO_CONFLICT, QuoteBounds
from xlpricer.calibration.selection import quotes_to_fit
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.index import index_legs
from xlpricer.market.market import Market
from xlpricer.market.messages import listed
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote
from xlpricer.models.copulas.implied import SkewPricer, bootstrap, end_correlations
from xlpricer.notices import warn
from xlpricer.products.legs import TrancheLegs, tranche_legs
from xlpricer.risk.curves import NUDGE, QuotedPool, index_coupon
from xlpricer.valuation.calibrated import CalibratedModel, FittedIndex

_MARGIN = 1.1
"""Quotes stop this far short of arbitrage, since at its edge they would distort every price."""
_HALVINGS = 5


@dataclass(frozen=True, eq=False)
class IndexState:
    """An index's names at some moment."""

    quoted: Pool
    """Scaled to the index's own quotes, as base correlation takes them."""
    priced: Pool
    """Scaled to the level that the tranches imply, as the model takes them."""
    discount: DiscountCurve

    @classmethod
    def of(cls, model: CalibratedModel, market: Market, curves: QuotedPool) -> "IndexState":
        return cls(curves.at_basis_of(market), curves.pool(model), curves.discount)


class QuoteMoves:
    """The market's deltas for one fitted index. Making it warns of any that had no source."""

    def __init__(self, model: CalibratedModel, index: FittedIndex) -> None:
        self._model, self._index, market = model, index, index.market
        curves = QuotedPool.of_market(market)
        self.today = IndexState.of(model, market, curves)
        # Quotes that stand for a table of base correlations are made from it again.
        self._quotes = [q for q in quotes_to_fit(market) if not q.inferred] if index.quotes else []
        self._correlations: dict[Quote, tuple[float, float]] = {}
        for maturity in sorted({quote.maturity for quote in self._quotes}):
            self._correlations |= self._ladder(maturity)
        self._extra_deltas = np.zeros(len(self._quotes))
        if any(quote.delta is not None for quote in self._quotes):
            wider = IndexState.of(model, market, curves.widened(NUDGE))
            own = self._change(self.today, wider) / self._index_change(self.today, wider)
            given = np.array([np.nan if q.delta is None else q.delta for q in self._quotes])
            self._extra_deltas = np.nan_to_num(given - own)
        if lacking := [q for q in index.quotes if q in self._quotes and self._has_no_delta(q)]:
            warn(
                f"Base correlation cannot price {listed([quote.label for quote in lacking])} of "
                f"{market.label}, so in market deltas the model's own delta stands in. Give the "
                "dealer's in the quotes' delta column."
            )

    @classmethod
    def of(cls, model: CalibratedModel, index: FittedIndex) -> "QuoteMoves":
        return model.kept((cls, index.market.label), lambda: cls(model, index))

    def nudged(self, after: IndexState) -> dict[Quote, Quote]:
        """Each quote and what it becomes, after a move too small to reach arbitrage."""
        if not self._quotes:
            return {}
        return self._changed(self._market_change(self.today, after), self._held(after))

    def moved(self, before: IndexState, after: IndexState) -> dict[Quote, Quote]:
        """The same after any move. Up to `before`, as time passes or names default, the model is
        held. Where the market's deltas would end in arbitrage, the model's take a share.
        """
        if not self._quotes:
            return {}
        today, start, end = (self._held(state) for state in (self.today, before, after))
        held = self._value(end) - self._value(today)
        extra = self._market_change(before, after) - (self._value(end) - self._value(start))

        def is_sound(share: float) -> bool:
            moved = self._changed(held + _MARGIN * share * extra, end)
            return _is_sound([moved[q] for q in self._index.quotes if q in moved], after)

        share = 1.0
        if not is_sound(share):
            share = 0.0
            for step in 0.5 ** np.arange(1, _HALVINGS + 1):
                share += step * is_sound(share + step)
            warn(
                f"The market's deltas would take the tranches of {self._index.market.label} into "
                f"arbitrage, so they count for {share:.0%}, and the model's for the rest."
            )
        return self._changed(held + share * extra, end)

    def _ladder(self, maturity: date) -> dict[Quote, tuple[float, float]]:
        """The correlations at each quote's ends. The model's prices bridge gaps in the ladder."""
        pricer = self._pricer(self.today, maturity)
        quotes = [quote for quote in self._quotes if quote.maturity == maturity]
        fitted = [quote for quote in quotes if quote in self._index.quotes]
        found = bootstrap(pricer, fitted)
        known, bridged = found.correlations, []
        for strike in sorted({strike for q in fitted for strike in (q.attach, q.detach)}):
            if pricer.feels_correlation(strike) and strike not in known:
                base = Quote(maturity, 0.0, strike, 0.0)
                protection = float(self._held(self.today, [base]).protection[0])
                known |= bootstrap(pricer, [replace(base, upfront=protection)]).correlations
                bridged += [f"{strike * 100:g}%"] if strike in known else []
        if bridged and any(quote.delta is None for quote in fitted):
            warn(
                f"The quotes of {self._index.market.label} to {maturity} give no base correlation "
                f"at {listed(bridged)}, so in market deltas that of the model's prices stands in."
            )

        def is_priced(quote: Quote) -> bool:
            felt = [end for end in (quote.attach, quote.detach) if pricer.feels_correlation(end)]
            return bool(felt) and all(end in known for end in felt)

        return {quote: end_correlations(quote, known, 0.0) for quote in quotes if is_priced(quote)}

    def _has_no_delta(self, quote: Quote) -> bool:
        return quote.delta is None and quote not in self._correlations

    def _market_change(self, before: IndexState, after: IndexState) -> Floats:
        return self._change(before, after) + self._extra_deltas * self._index_change(before, after)

    def _change(self, before: IndexState, after: IndexState) -> Floats:
        """In each quote's upfront at its own running spread, before any dealer's delta."""
        return self._upfronts(after) - self._upfronts(before)

    def _upfronts(self, state: IndexState) -> Floats:
        is_whole = len(self._correlations) == len(set(self._quotes))
        upfronts = np.zeros(len(self._quotes)) if is_whole else self._value(self._held(state))
        pricers = {day: self._pricer(state, day) for day in self._maturities(state)}
        for row, quote in enumerate(self._quotes):
            if quote in self._correlations and _is_live(quote, state.quoted):
                protection, rpv01 = pricers[quote.maturity].legs(quote, *self._correlations[quote])
                upfronts[row] = protection - quote.running * rpv01
        return upfronts

    def _index_change(self, before: IndexState, after: IndexState) -> Floats:
        changes = {}
        for day in self._maturities(after):
            coupon = index_coupon(self._index.market, self.today.quoted, day)
            old, new = (index_legs(each.quoted, each.discount, day) for each in (before, after))
            changes[day] = np.subtract(new, old) @ (1.0, -coupon)
        return np.array([changes.get(quote.maturity, 0.0) for quote in self._quotes])

    def _maturities(self, state: IndexState) -> set[date]:
        return {quote.maturity for quote in self._quotes if _is_live(quote, state.quoted)}

    def _pricer(self, state: IndexState, maturity: date) -> SkewPricer:
        stochastic = self._model.model.settings.recovery_model == "stochastic"
        return SkewPricer(state.quoted, state.discount, maturity, stochastic)

    def _held(self, state: IndexState, quotes: Sequence[Quote] = ()) -> TrancheLegs:
        """The legs under the model as it is calibrated. Those of a quote that has ended are 0."""
        quotes, pool = quotes or self._quotes, state.priced
        rows = np.flatnonzero([_is_live(quote, pool) for quote in quotes])
        if not len(rows):
            return TrancheLegs.zeros(len(quotes))
        surface = self._model.surface(pool, self._quotes[-1].maturity)
        legs = tranche_legs([quotes[row] for row in rows.tolist()], surface, state.discount)
        return TrancheLegs.gathered(len(quotes), [(rows, legs)])

    def _value(self, legs: TrancheLegs) -> Floats:
        return legs.upfront(np.array([quote.running for quote in self._quotes]))

    def _changed(self, changes: Floats, legs: TrancheLegs) -> dict[Quote, Quote]:
        """The live quotes once protection bought at each has gained this much."""
        return {
            quote: quote.shifted(change if quote.upfront is not None else change / rpv01)
            for quote, change, rpv01 in zip(
                self._quotes, changes.tolist(), legs.rpv01.tolist(), strict=True
            )
            if rpv01 > 0
        }


def with_quotes(market: Market, moved: Mapping[Quote, Quote]) -> Market:
    return market.requoted(moved.get(quote, quote) for quote in market.quotes)


def _is_live(quote: Quote, pool: Pool) -> bool:
    left = min(quote.detach, 1 - pool.realised_recovery) - max(quote.attach, pool.realised_loss)
    return quote.maturity > pool.valuation and left > 1e-14


def _is_sound(quotes: Sequence[Quote], state: IndexState) -> bool:
    if any(quote.running < 0 for quote in quotes):
        return False
    if not quotes:
        return True
    bounds = QuoteBounds(quotes, state.priced, state.discount)
    return bounds.conflict(range(len(quotes)))[0] <= NO_CONFLICT
