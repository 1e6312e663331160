"""Fits a model's own parameters to the tranche quotes of one or more indices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.cross_entropy import search_starts
from xlpricer.calibration.descent import Descent
from xlpricer.calibration.misfit import Misfit
from xlpricer.calibration.search import best_fit
from xlpricer.calibration.start import Start
from xlpricer.errors import InputError
from xlpricer.market.basis import Basis
from xlpricer.models.base import Model
from xlpricer.models.parameters import Values
from xlpricer.progress import Progress
from xlpricer.valuation.calibrated import FittedIndex

_MOST_STEPS = 60
_NEAR, _CONVERGED = 0.3, 2e-4
"""The lengths of a step near a minimum, and at it."""


@dataclass(frozen=True)
class ParametricFit:
    values: dict[str, float]
    sources: dict[str, str]
    """Whether each value was "given", "fitted" or left at its "default"."""
    bases: tuple[Basis, ...]
    """By index. Only a model that fits closely moves one."""


def fit_parameters(
    model: Model,
    indices: Sequence[FittedIndex],
    progress: Progress,
    start: Start | None = None,
    robust: bool = False,
    frees_basis: bool = True,
) -> ParametricFit:
    """Least squares in half-widths on each index's quotes. A robust fit discounts outliers."""
    pools, quotes = [index.pool for index in indices], [index.quotes for index in indices]
    if (own := model.own_fit(pools, quotes, progress)) is not None:
        usual, given = "fitted" if any(quotes) else "default", model.given_names()
        sources = {name: "given" if name in given else usual for name in own}
        return ParametricFit(dict(own), sources, tuple(index.basis for index in indices))

    misfit = Misfit(model, indices, frees_basis and not robust)
    position = misfit.position(start.values, start.moves) if start else misfit.position({})
    if len(position):
        if start or model.FITS_CLOSELY:
            position = _descend(misfit, position, bool(start), robust, progress)
        else:
            position = misfit.position(_best_of_starts(misfit, robust, progress))
            position = position if robust else _descend(misfit, position, True, robust, progress)
    progress("Calibrating", 1.0)
    values = misfit.values(position)
    sources = {name: misfit.space.source(name) for name in values}
    return ParametricFit(values, sources, misfit.bases(position))


def _descend(
    misfit: Misfit, position: Floats, is_near: bool, robust: bool, progress: Progress
) -> Floats:
    """To where the conditions for a minimum hold tightly, since hedges differentiate them.

    The stand-in is corrected whenever the search has nearly settled, away from where it last was.
    """
    descent = Descent(position, misfit.kinks, misfit.metric)
    tolerance = _NEAR if robust else _CONVERGED
    errors = misfit.errors(position) if is_near else None
    for step in range(_MOST_STEPS):
        progress("Calibrating", 1 - 0.85**step)
        length = descent.step(misfit.residuals(errors, robust))
        drift = descent.length(descent.position - position) if errors else np.inf
        if drift < 10 * tolerance:
            if length < tolerance:
                break
        elif length < _NEAR and (length < drift / 3 or drift < _NEAR):
            if (errors := _errors(misfit, descent.position)) is None:
                return position
            position = descent.position
    else:
        return position if _errors(misfit, descent.position) is None else descent.position
    return descent.position


def _errors(misfit: Misfit, position: Floats) -> list[Floats] | None:
    """`None` where the surrogate has led to a basis that would need a negative default rate."""
    try:
        return misfit.errors(position)
    except InputError:
        return None


def _best_of_starts(misfit: Misfit, robust: bool, progress: Progress) -> Values:
    """A model that cannot fit closely has several minima, so it is searched from several starts."""
    problems = misfit.problems
    surrogates = [(p.targets, p.surrogate) for p in problems if p.surrogate]

    def weighed(misses: list[Floats]) -> Floats:
        joined = np.concatenate(misses)
        return np.arcsinh(joined) if robust else joined

    def residuals(values: Values) -> Floats:
        return weighed([p.targets.misses(p.surface(values)) for p in problems])

    def quick(values: Values) -> Floats:
        return weighed([targets.misses(surrogate(values)) for targets, surrogate in surrogates])

    def scouting(values: Values) -> Floats:
        surfaces = surrogates or [(problem.targets, problem.surface) for problem in problems]
        return weighed([targets.log_misses(surface(values)) for targets, surface in surfaces])

    starts = search_starts(misfit.model, misfit.space, surrogates, progress)
    return best_fit(
        misfit.space, starts, residuals, quick if surrogates else None, progress, scouting
    )
