"""Hedges in the quoted index and tranches, from the calibration's derivative in each quote."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.targets import Targets, usual_half_width
from xlpricer.errors import InputError, Place
from xlpricer.market.quotes import Quote
from xlpricer.notices import warn
from xlpricer.products.legs import tranche_legs
from xlpricer.risk.holdings import Holding
from xlpricer.risk.quote_moves import with_quotes
from xlpricer.threads import parallel_map
from xlpricer.valuation.calibrated import CalibratedModel, FittedIndex

_RISE = 0.005
"""In usual half-widths: far above the exact fit's tolerance, and far below any curvature."""
_STRAINED = 3.0


@dataclass(frozen=True, eq=False)
class QuoteHedges:
    """The model as it is, and after a small rise in each quote. They serve every trade."""

    quotes: Sequence[tuple[str, Quote]]
    """With the label of each one's index."""
    base: CalibratedModel
    raised: Sequence[CalibratedModel]
    gains: Floats
    """By rise and quote, what a unit of protection that was bought at the quote gains."""

    @classmethod
    def of(cls, model: CalibratedModel) -> "QuoteHedges":
        if not any(index.quotes for index in model.indices):
            raise InputError(
                "it is not fitted to any tranche quotes, so there are none to hedge with. Give "
                "quotes, with a fit of exact or parametric.",
                place=Place("model"),
            )
        return model.kept(cls, partial(cls._found, model))

    @classmethod
    def _found(cls, model: CalibratedModel) -> "QuoteHedges":
        from xlpricer.calibration.nudged import Nudged, Nudger  # Slow to import its solvers.

        _warn_of_a_strained_fit(model)
        nudger = Nudger.of(model)
        quotes = [(index, quote) for index in model.indices for quote in _hedging_quotes(index)]

        def raised(job: tuple[FittedIndex, Quote]) -> Nudged:
            market, quote = job[0].market, job[1]
            moved = {
                q: q.shifted(_rise(quote)) for q in market.quotes if _terms(q) == _terms(quote)
            }
            return nudger.near([with_quotes(m, moved) if m is market else m for m in model.markets])

        models, overshoots = zip(*parallel_map(raised, quotes), strict=True)
        rises = np.array([_rise(quote) for _, quote in quotes])
        columns = {(index, _terms(quote)): column for column, (index, quote) in enumerate(quotes)}
        moves = np.diag(rises)
        fitted = [(index, _terms(quote)) for index in model.indices for quote in index.quotes]
        for key, overshoot in dict(zip(fitted, np.transpose(overshoots), strict=True)).items():
            if key in columns:
                moves[:, columns[key]] += overshoot
        gains = moves / rises * [_gain(model, index, quote) for index, quote in quotes]
        return cls([(i.market.label, quote) for i, quote in quotes], nudger.base, models, gains)

    def notionals(self, holding: Holding) -> Floats:
        """The protection to buy, by quote and trade."""
        before, *after = parallel_map(holding.worth, [self.base, *self.raised])
        return np.asarray(np.linalg.solve(self.gains, before - np.array(after)))


def _warn_of_a_strained_fit(model: CalibratedModel) -> None:
    """A model that could fit closely, and does not, is at the edge of what it can do."""
    own = model.uncorrected()
    for index in (each for each in own.indices if each.quotes and model.model.FITS_CLOSELY):
        targets = Targets(index.quotes, index.market.discount)
        misses = abs(targets.misses(own.surface(index.pool, model.horizon)))
        if misses.max() > _STRAINED:
            warn(
                f"By itself the model misses {index.quotes[int(misses.argmax())].label} of "
                f"{index.market.label} by {misses.max():.0f} half-widths, so a fresh calibration "
                "may move by more than these hedges cover. Check the quotes, or fit fewer "
                "maturities."
            )


def _hedging_quotes(index: FittedIndex) -> list[Quote]:
    """The index and the fitted tranches in input order, each once."""
    quotes = [
        q for q in index.market.quotes if not q.inferred and (q.is_index or q in index.quotes)
    ]
    return list({_terms(quote): quote for quote in quotes}.values())


def _terms(quote: Quote) -> tuple[object, ...]:
    return quote.maturity, quote.attach, quote.detach


def _rise(quote: Quote) -> float:
    """A point of upfront is far more on the index, or on a super senior, than on a thin tranche."""
    is_wide = quote.upfront is not None and quote.detach == 1
    return _RISE * usual_half_width(quote) * (0.1 if is_wide else 1.0)


def _gain(model: CalibratedModel, index: FittedIndex, quote: Quote) -> float:
    market = index.market
    legs = tranche_legs([quote], model.surface(index.pool, quote.maturity), market.discount)
    before, after = map(market.tradable, (quote, quote.shifted(_rise(quote))))
    gain = (after.upfront or 0.0) - (before.upfront or 0.0)
    gain += (after.running - before.running) * legs.rpv01[0]
    return float(gain * legs.outstanding[0])
