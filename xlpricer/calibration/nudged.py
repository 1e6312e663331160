"""A calibration's response to small moves in its markets, found without searching again.

The parameters take one Newton step, and the exact fit keeps to the course that it took, which
leaves it a linear system. A difference between two such models is the calibration's derivative.

A model that fits closely steps by the slopes of its sketch. Those are slightly off, so the step is
the true one for slightly different quotes. Pricing it tells which, and they are fitted exactly.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.calibrator import calibrate, completed
from xlpricer.calibration.exact.fitter import ExactFit, ExactFitter
from xlpricer.calibration.exact.index_level import IndexLevels
from xlpricer.calibration.slopes import ParametricSlopes, same_quotes, shifted
from xlpricer.calibration.solver import WORTH_REFITTING
from xlpricer.market.basis import Basis
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.threads import one_blas_thread
from xlpricer.valuation.calibrated import CalibratedModel, FittedIndex

_MOST_PASSES = 6
_SETTLED = 0.02
"""The overshoot that may stay, as a share of the first."""


class Nudged(NamedTuple):
    model: CalibratedModel
    overshoots: Floats
    """By fitted tranche, how far the quote that it is calibrated to lies above the one asked."""


class Nudger:
    """A model with a fit of its own, in place of least squares, is calibrated again instead.

    Markets have the same quotes as the model's, at slightly different levels.
    """

    def __init__(self, fitted: CalibratedModel) -> None:
        self._fitted = self.base = fitted
        """`base` is what to measure changes from: it shares the nudged models' rounding."""
        self._tranches = [quote for index in fitted.indices for quote in index.quotes]
        has_own_fit = type(fitted.model).own_fit is not Model.own_fit
        self._slopes = None if has_own_fit else ParametricSlopes(fitted)
        if self._slopes:
            self._fits = list(map(self._exact_fit, fitted.indices))
            self.base = self._aimed(fitted.markets, 0.0).model

    @classmethod
    def of(cls, fitted: CalibratedModel) -> "Nudger":
        with one_blas_thread():
            return fitted.kept(cls, lambda: cls(fitted))

    def near(self, markets: Sequence[Market]) -> Nudged:
        """Quicker than `at`. Only the quotes that the user gave may overshoot."""
        if any(quote.inferred for quote in self._tranches):
            return Nudged(self.at(markets), np.zeros(len(self._tranches)))
        return self._aimed(markets, 0.0)

    def at(self, markets: Sequence[Market]) -> CalibratedModel:
        model, first = self._aimed(markets, 0.0)
        aim, overshoots = -first, first
        for _ in range(_MOST_PASSES):
            if abs(overshoots).sum() <= _SETTLED * abs(first).sum():
                break
            model, beyond_aim = self._aimed(markets, aim)
            aim, overshoots = -beyond_aim, aim + beyond_aim
        return model

    def _aimed(self, markets: Sequence[Market], aim: Floats | float) -> Nudged:
        """At the markets' tranche quotes plus `aim`."""
        given = [m.requoted(q for q in m.quotes if not q.inferred) for m in markets]
        if self._slopes is None:
            return Nudged(calibrate(given), np.zeros(len(self._tranches)))
        indices = []
        for index, market, fit in zip(self._fitted.indices, given, self._fits, strict=True):
            market = completed(market, given[0].settings)[0]
            quotes, basis = same_quotes(index, market), market.basis
            if fit and not self._fitted.model.FITS_CLOSELY:
                basis = IndexLevels(market, quotes).basis(fit.moves)
            indices.append(FittedIndex(market, quotes, basis))
        nudged = self._stepped(self._slopes, shifted(indices, aim))
        gave_way = any(fit and abs(fit.moves).max() > WORTH_REFITTING for fit in self._fits)
        if gave_way and not self._fitted.model.FITS_CLOSELY:  # It was fitted at that level.
            nudged = self._stepped(self._slopes, nudged.model.indices)
        return nudged

    def _stepped(self, slopes: ParametricSlopes, indices: Sequence[FittedIndex]) -> Nudged:
        model, values, indices, overshoots = slopes.at(indices)
        stepped = []
        for index, like in zip(shifted(indices, overshoots), self._fits, strict=True):
            if like:
                levels = _levels(model, index, index.basis)
                fitter = ExactFitter(model, index.market, index.quotes, levels)
                basis, correction = fitter.following(values, like)
                index = replace(index, basis=basis, correction=correction)
            stepped.append(index)
        nudged = replace(self._fitted, model=model, values=values, indices=tuple(stepped))
        return Nudged(nudged, overshoots)

    def _exact_fit(self, index: FittedIndex) -> ExactFit | None:
        """A model keeps only its weights, so the course that led to them is found again."""
        if index.correction is None:
            return None
        model, levels = self._fitted.model, _levels(self._fitted.model, index, index.searched)
        fitter = ExactFitter(model, index.market, index.quotes, levels)
        return fitter.fit(self._fitted.values, levels.moves_to(index.basis))


def _levels(model: Model, index: FittedIndex, basis: Basis | None) -> IndexLevels:
    """The exact fit starts from the search's basis, where the search has one of its own."""
    return IndexLevels(index.market, index.quotes, basis if model.FITS_CLOSELY else None)
