"""The stages of a calibration: choose the quotes, fit the parameters, then fit exactly."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from xlpricer.arrays import Floats
from xlpricer.calibration.basis_notices import basis_warnings
from xlpricer.calibration.conflicts import consistent_quotes
from xlpricer.calibration.exact.fitter import ExactFitter, is_far
from xlpricer.calibration.exact.index_level import IndexLevels
from xlpricer.calibration.exact.notices import exact_fit_warnings
from xlpricer.calibration.parametric import ParametricFit, fit_parameters
from xlpricer.calibration.problem import IndexProblem
from xlpricer.calibration.selection import quotes_to_fit
from xlpricer.calibration.start import Start
from xlpricer.calibration.store import Solution
from xlpricer.market.market import Market
from xlpricer.market.messages import listed
from xlpricer.market.quotes import Quote
from xlpricer.models.base import Model
from xlpricer.progress import Progress
from xlpricer.valuation.calibrated import FittedIndex

WORTH_REFITTING = 0.002
"""When the index moves by more than this, the parameters are fitted again at its new level."""


def solve(model: Model, progress: Progress, start: Start | None = None) -> Solution:
    fit = model.fit
    indices, warnings = [], list[str]()
    for market in model.markets:
        quotes, conflicts = _chosen_quotes(model, market, progress) if fit != "none" else ((), ())
        indices.append(FittedIndex(market, quotes, market.basis))
        warnings += _labelled(model, market, conflicts)
    found = fit_parameters(model, indices, progress, start)
    indices = [replace(i, basis=basis) for i, basis in zip(indices, found.bases, strict=True)]
    if not any(index.quotes for index in indices):
        warnings += _uncalibrated(model, found, fit)
    if fit == "exact":
        found, indices, notes = _fit_exactly(model, found, indices, progress)
        warnings += notes
    for index in indices:
        warnings += _labelled(model, index.market, basis_warnings(index))
        warnings += _labelled(model, index.market, model.warnings(found.values, index.pool))
    return Solution(found.values, found.sources, tuple(indices), tuple(warnings))


def _chosen_quotes(
    model: Model, market: Market, progress: Progress
) -> tuple[tuple[Quote, ...], tuple[str, ...]]:
    quotes = quotes_to_fit(market)

    def distance_from_a_robust_fit() -> Floats:
        alone = [FittedIndex(m, quotes if m is market else (), m.basis) for m in model.markets]
        values = fit_parameters(model, alone, progress, robust=True).values
        problem = IndexProblem(model, FittedIndex(market, quotes, market.basis))
        return abs(problem.targets.misses(problem.surface(values)))

    return consistent_quotes(market, quotes, distance_from_a_robust_fit)


def _fit_exactly(
    model: Model, found: ParametricFit, indices: list[FittedIndex], progress: Progress
) -> tuple[ParametricFit, list[FittedIndex], list[str]]:
    progress("Fitting exactly", 0.0)
    fitters = {
        index: ExactFitter(
            model, index.market, index.quotes, IndexLevels(index.market, index.quotes, index.basis)
        )
        for index in indices
        if index.quotes
    }
    moves = {index: fitter.index_moves(found.values) for index, fitter in fitters.items()}
    # A search that settled the basis is left at its minimum, so that prices stay smooth.
    if any(
        is_far(each) if model.FITS_CLOSELY else abs(each).max() > WORTH_REFITTING
        for each in moves.values()
    ):
        moved = [
            replace(i, basis=fitters[i].basis(moves[i])) if i in fitters else i for i in indices
        ]
        start = None if any(map(is_far, moves.values())) else Start(found.values)
        found = fit_parameters(model, moved, progress, start, frees_basis=False)
    final, warnings = list[FittedIndex](), list[str]()
    for index in indices:
        progress("Fitting exactly", (len(final) + 0.5) / len(indices))
        if index in fitters:
            exact = fitters[index].fit(found.values, moves[index])
            index = replace(
                index, basis=exact.basis, correction=exact.correction, searched=index.basis
            )
            notes = exact_fit_warnings(model.settings.model, index, exact)
            warnings += _labelled(model, index.market, notes)
        final.append(index)
    progress("Fitting exactly", 1.0)
    return found, final, warnings


def _uncalibrated(model: Model, found: ParametricFit, fit: str) -> Iterator[str]:
    reason = "fit is none" if fit == "none" else "there are no tranche quotes to fit"
    optional = {parameter.name for parameter in model.parameters() if parameter.optional}
    if defaults := [n for n, by in found.sources.items() if by == "default" and n not in optional]:
        yield (
            f"The model is not calibrated, because {reason}. These parameters have default "
            f"values: {listed(defaults)}. Give them in the settings, or fit tranche quotes."
        )


def _labelled(model: Model, market: Market, warnings: Iterable[str]) -> list[str]:
    prefix = f"{market.label}: " if len(model.markets) > 1 else ""
    return [prefix + warning for warning in warnings]
