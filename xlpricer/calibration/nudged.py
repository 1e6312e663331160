"""A calibration's response to small moves in its markets, found without searching again.

The parameters take one Newton step, and the exact fit keeps to the course that it took, which
leaves it a linear system. A difference between two such models is the calibration's derivative.
"""

from collections.abc import Sequence
from dataclasses import replace

from xlpricer.calibration.calibrator import calibrate, completed
from xlpricer.calibration.exact.fitter import ExactFit, ExactFitter
from xlpricer.calibration.exact.index_level import IndexLevels
from xlpricer.calibration.slopes import ParametricSlopes, same_quotes
from xlpricer.calibration.solver import WORTH_REFITTING
from xlpricer.market.basis import Basis
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.valuation.calibrated import CalibratedModel, FittedIndex


class Nudger:
    """A model with a fit of its own, in place of least squares, is calibrated again instead."""

    def __init__(self, fitted: CalibratedModel) -> None:
        self._fitted = self.base = fitted
        """`base` is what to measure changes from: it shares the nudged models' rounding."""
        has_own_fit = type(fitted.model).own_fit is not Model.own_fit
        self._slopes = None if has_own_fit else ParametricSlopes(fitted)
        if self._slopes:
            self._fits = list(map(self._exact_fit, fitted.indices))
            self.base = self.at(fitted.markets)

    @classmethod
    def of(cls, fitted: CalibratedModel) -> "Nudger":
        return fitted.kept(cls, lambda: cls(fitted))

    def at(self, markets: Sequence[Market]) -> CalibratedModel:
        """The markets have the same quotes as the model's, at slightly different levels."""
        given = [replace(m, quotes=tuple(q for q in m.quotes if not q.inferred)) for m in markets]
        if self._slopes is None:
            return calibrate(given)
        indices = []
        for index, market, fit in zip(self._fitted.indices, given, self._fits, strict=True):
            market = completed(market, given[0].settings)[0]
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
        model, values, bases = slopes.at([i.market for i in indices], [i.basis for i in indices])
        stepped = []
        for index, basis, like in zip(indices, bases, self._fits, strict=True):
            if like is None:
                stepped.append(replace(index, basis=basis))
                continue
            fitter = ExactFitter(model, index.market, index.quotes, _levels(model, index, basis))
            fit = fitter.following(values, like)
            stepped.append(replace(index, basis=fit.basis, correction=fit.correction, searched=basis))
        return replace(self._fitted, model=model, values=values, indices=tuple(stepped))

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
