"""The least-squares problem: misses of the quotes, and penalties, as functions of the unknowns."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.cache import MemoryCache
from xlpricer.calibration.close_problem import CloseProblem
from xlpricer.calibration.differences import Residuals
from xlpricer.calibration.kinks import Kinks
from xlpricer.calibration.problem import IndexProblem, Quick
from xlpricer.calibration.search import ParameterSpace
from xlpricer.calibration.start import LevelMoves
from xlpricer.market.basis import Basis
from xlpricer.market.quotes import Quote
from xlpricer.models.base import Model
from xlpricer.models.parameters import Values
from xlpricer.valuation.calibrated import FittedIndex

_KEPT = 8
_LEAST_PRECISION = 0.1


class Misfit:
    """A position holds the free parameters on their unbounded scale, and then each index's basis.

    Residuals come from the model's stand-in, plus its error in the legs at some position.
    """

    def __init__(self, model: Model, indices: Sequence[FittedIndex], frees_basis: bool) -> None:
        self.model, self.indices = model, tuple(indices)
        quoted = [index for index in indices if index.quotes]
        maturities = max((len({q.maturity for q in each.quotes}) for each in quoted), default=0)
        self.space = space = ParameterSpace(model.parameters(), model.settings.options, maturities)
        typical = space.values(space.position({}))
        self.problems = [
            CloseProblem(model, index, typical, frees_basis)
            if model.FITS_CLOSELY
            else IndexProblem(model, index)
            for index in quoted
        ]
        kinks = [Kinks.none(len(space.free)), *(problem.kinks for problem in self.problems)]
        self.kinks, ends = Kinks.joined(kinks), np.cumsum([len(each.above) for each in kinks])
        self._parameters = slice(ends[0])
        self._bases = [slice(first, last) for first, last in pairwise(ends)]
        self._recent = MemoryCache[list[Quick]](_KEPT)

    @property
    def metric(self) -> Floats:
        """A quadratic form in which a move of 1 is about as far as any unknown usually strays."""
        metric = _LEAST_PRECISION * np.eye(len(self.kinks.above))
        metric[self._parameters, self._parameters] += self.space.precision
        return metric

    def position(self, values: Values, moves: LevelMoves | None = None) -> Floats:
        position = np.zeros_like(self.kinks.above)
        position[self._parameters] = self.space.position(values)
        for problem, rows in zip(self.problems, self._bases, strict=True):
            if moves and (prior := problem.basis_prior):
                keys = [(problem.index.market.label, q.maturity) for q in prior.levels.quotes]
                position[rows] = prior.unknowns(np.array([moves.get(key, 0.0) for key in keys]))
        return position

    def values(self, position: Floats) -> dict[str, float]:
        return self.space.values(position[self._parameters])

    def bases(self, position: Floats) -> tuple[Basis, ...]:
        pairs = zip(self.problems, self._bases, strict=True)
        found = {problem.index: problem.basis(position[rows]) for problem, rows in pairs}
        return tuple(found.get(index, index.basis) for index in self.indices)

    def errors(self, position: Floats) -> list[Floats]:
        """The true legs less the quick ones, by problem."""
        values, quick = self.values(position), self._quick(position[None])
        return [
            problem.true_legs(values, position[rows]) - legs[0]
            if problem.is_approximate
            else 0 * legs[0]
            for problem, rows, (legs, _) in zip(self.problems, self._bases, quick, strict=True)
        ]

    def residuals(self, errors: Sequence[Floats] | None, robust: bool = False) -> Residuals:
        """A robust fit discounts outliers."""
        errors = errors or [np.zeros(1)] * len(self.problems)

        def at(positions: Floats) -> Floats:
            parts = [self.space.penalties(positions[:, self._parameters])]
            each = zip(self.problems, self._bases, self._quick(positions), errors, strict=True)
            for problem, rows, (legs, faults), error in each:
                misses = problem.misses(legs + error)
                parts += [np.arcsinh(misses) if robust else misses, faults]
                parts.append(problem.penalties(legs + error, positions[:, rows]))
            return np.hstack(parts)

        return at

    def prices(self, position: Floats, errors: Sequence[Floats]) -> Floats:
        """The model's value for each fitted tranche, in the quote's own unit."""
        each = zip(self.problems, self._quick(position[None]), errors, strict=True)
        return np.concatenate(
            [problem.values(legs[0] + error) for problem, (legs, _), error in each]
        )

    def requoted(self, quotes: Sequence[tuple[Quote, ...]]) -> "Misfit":
        """For other levels of each index's tranches. No leg depends on those, so all are shared."""
        other = copy(self)
        other.indices = tuple(
            replace(i, quotes=q) for i, q in zip(self.indices, quotes, strict=True)
        )
        quoted = (index for index in other.indices if index.quotes)
        other.problems = [p.requoted(i) for p, i in zip(self.problems, quoted, strict=True)]
        return other

    def _quick(self, positions: Floats) -> list[Quick]:
        return self._recent.get_or_make(positions.tobytes(), partial(self._evaluate, positions))

    def _evaluate(self, positions: Floats) -> list[Quick]:
        parameters, pairs = (
            positions[:, self._parameters],
            zip(self.problems, self._bases, strict=True),
        )
        return [each.quick(self.space, parameters, positions[:, rows]) for each, rows in pairs]
