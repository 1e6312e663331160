"""A calibration's response to small moves in its markets, found without searching again.

The parameters take one Newton step, and the exact fit keeps to the course that it took, which
leaves it a linear system. A difference between two such models is the calibration's derivative.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.calibrator import calibrate, completed
from xlpricer.calibration.close_slopes import CloseSlopes
from xlpricer.calibration.exact.fitter import ExactFit, ExactFitter
from xlpricer.calibration.exact.index_level import IndexLevels
from xlpricer.calibration.slopes import ParametricSlopes, same_quotes
from xlpricer.calibration.solver import WORTH_REFITTING
from xlpricer.market.basis import Basis
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.valuation.calibrated import CalibratedModel, FittedIndex


class Nudger:
    """A model with a fit of its own, in place of least squares, is calibrated again instead.

    Markets have the same quotes as the model's, at slightly different levels.
    """

    def __init__(self, fitted: CalibratedModel) -> None:
        self._fitted = self.base = fitted
        """`base` is what to measure changes from: it shares the nudged models' rounding."""
        self._slopes: CloseSlopes | ParametricSlopes | None = None
        if type(fitted.model).own_fit is Model.own_fit:
            self._fits = list(map(self._exact_fit, fitted.indices))
            frees_basis = all(m.names is None or m.settings.basis for m in fitted.markets)
            if fitted.model.FITS_CLOSELY and fitted.model.fit == "exact" and frees_basis:
                self._slopes = CloseSlopes(fitted, self._fits)
                self.base = self._slopes.base
            else:
                self._slopes = ParametricSlopes(fitted)
                self.base = self.at(fitted.markets)

    @classmethod
    def of(cls, fitted: CalibratedModel) -> "Nudger":
        return fitted.kept(cls, lambda: cls(fitted))

    def near(self, markets: Sequence[Market]) -> tuple[CalibratedModel, Floats]:
        """Quicker than `at`, but a calibration to tranche quotes that may overshoot the markets'.
        With it comes how far, by fitted tranche. One that the user did not give never does."""
        quotes = [quote for index in self._fitted.indices for quote in index.quotes]
        if isinstance(self._slopes, CloseSlopes) and not any(quote.inferred for quote in quotes):
            return self._slopes.near(_completed(markets))
        return self.at(markets), np.zeros(len(quotes))

    def at(self, markets: Sequence[Market]) -> CalibratedModel:
        if self._slopes is None:
            return calibrate(list(map(_as_given, markets)))
        if isinstance(self._slopes, CloseSlopes):
            return self._slopes.at(_completed(markets))
        indices = []
        each = zip(self._fitted.indices, _completed(markets), self._fits, strict=True)
        for index, market, fit in each:
            quotes, basis = same_quotes(index, market), market.basis
            if fit and not self._fitted.model.FITS_CLOSELY:
                basis = IndexLevels(market, quotes).basis(fit.moves)
            indices.append(FittedIndex(market, quotes, basis))
        nudged = self._stepped(self._slopes, indices)
        gave_way = any(fit and abs(fit.moves).max() > WORTH_REFITTING for fit in self._fits)
        if gave_way and not nudged.model.FITS_CLOSELY:  # Its parameters were fitted at that level.
            nudged = self._stepped(self._slopes, nudged.indices)
        return nudged

    def _stepped(self, slopes: ParametricSlopes, indices: Sequence[FittedIndex]) -> CalibratedModel:
        misfit, position = slopes.at([i.market for i in indices], [i.basis for i in indices])
        model, values, bases = misfit.model, misfit.values(position), misfit.bases(position)
        stepped = []
        for index, basis, like in zip(indices, bases, self._fits, strict=True):
            if like is None:
                stepped.append(replace(index, basis=basis))
                continue
            fitter = ExactFitter(model, index.market, index.quotes, _levels(model, index, basis))
            fit = fitter.following(values, like)
            stepped.append(replace(index, basis=fit.basis, correction=fit.correction))
        return replace(self._fitted, model=model, values=values, indices=tuple(stepped))

    def _exact_fit(self, index: FittedIndex) -> ExactFit | None:
        """A model keeps only its weights, so the course that led to them is found again."""
        if index.correction is None:
            return None
        model, levels = self._fitted.model, _levels(self._fitted.model, index, index.searched)
        fitter = ExactFitter(model, index.market, index.quotes, levels)
        return fitter.fit(self._fitted.values, levels.moves_to(index.basis))


def _as_given(market: Market) -> Market:
    return replace(market, quotes=tuple(quote for quote in market.quotes if not quote.inferred))


def _completed(markets: Sequence[Market]) -> list[Market]:
    return [completed(_as_given(market), markets[0].settings)[0] for market in markets]


def _levels(model: Model, index: FittedIndex, basis: Basis | None) -> IndexLevels:
    """The exact fit starts from the search's basis, where the search has one of its own."""
    return IndexLevels(index.market, index.quotes, basis if model.FITS_CLOSELY else None)
