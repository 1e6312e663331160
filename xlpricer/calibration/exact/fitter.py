"""Drives the convex programme until the surface that it gives reprices the quotes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.cache import MemoryCache
from xlpricer.calibration.exact.index_level import IndexLevels
from xlpricer.calibration.exact.reweighting import Reweighted, Reweighting
from xlpricer.calibration.maturities import covers_pool
from xlpricer.calibration.surfaces import index_surface
from xlpricer.calibration.targets import Targets
from xlpricer.loss.correction import Correction, Seeding, seeded
from xlpricer.loss.surface import LossSurface, expected_loss
from xlpricer.market.basis import Basis
from xlpricer.market.grid import TimeGrid
from xlpricer.market.market import Market
from xlpricer.market.quotes import Quote
from xlpricer.models.base import Model
from xlpricer.models.parameters import Values

TOLERANCE = 2e-5
"""In usual half-widths: 0.00001 bp on a tight spread, and 0.000005 points of upfront."""

_INDEX_PENALTY = 8.0
"""Enough to hold the index, and too little to buy an extreme timing of losses."""
_HELD_INDEX_PENALTY = 200.0  # With basis=false.
_POOR_FIT = 0.25  # The distortion above which the index's penalty rises.
_UNMOVED, _SMALL_MOVE = 2e-8, 0.005  # Shares of the index's level.
_NOTICEABLE_PROBABILITY = 1e-5
_SLIGHT_MISS = 0.02  # Half-widths: quicker to aim off than to add constraints.
_FAR = 1.6
_MOST_PASSES = 14


@dataclass(frozen=True)
class _Attempt:
    least_weight: float
    seeding: Seeding
    knot_density: int = 1


_ATTEMPTS = (
    _Attempt(0.05, Seeding()),
    _Attempt(0.01, Seeding(smear=0.8)),
    _Attempt(1e-4, Seeding(smear=0.8, total_loss=True)),
    _Attempt(1e-4, Seeding(smear=0.8, total_loss=True), knot_density=2),
)
"""Each departs further from the model, and is tried only when the one before has failed."""


@dataclass(frozen=True, eq=False)
class _Course:
    """The choices that a fit made, for one to nearly the same quotes to follow."""

    attempt: _Attempt
    first: Reweighted
    last: Reweighted
    aim: Floats
    moves: Floats

    @property
    def correction(self) -> Correction:
        return replace(self.last.correction, seeding=self.attempt.seeding)


@dataclass(frozen=True, eq=False)
class ExactFit:
    basis: Basis
    correction: Correction
    misses: Floats
    """In usual half-widths."""
    lowers_recovery: bool
    """Whether it adds losses beyond the largest that the model allows."""
    course: _Course

    @property
    def moves(self) -> Floats:
        return self.course.moves

    @property
    def exact(self) -> bool:
        return bool(abs(self.misses).max() <= TOLERANCE)


class ExactFitter:
    """Fits one index's quotes. Moves are from the levels that the market's own basis gives."""

    def __init__(
        self,
        model: Model,
        market: Market,
        quotes: Sequence[Quote],
        levels: IndexLevels | None = None,
    ) -> None:
        self._model, self._market = model, market
        self._targets = Targets([replace(q, bid=None, ask=None) for q in quotes], market.discount)
        self._grid = TimeGrid.quarterly(market.valuation, max(quote.maturity for quote in quotes))
        self._levels = levels or IndexLevels(market, quotes)
        held = market.names is not None and not market.settings.basis
        self._index_penalty = _HELD_INDEX_PENALTY if held else _INDEX_PENALTY
        closely = model.FITS_CLOSELY and not held
        self._is_free = np.array(
            [closely and covers_pool(quotes, q.maturity) for q in self._levels.quotes]
        )
        self._latest: Reweighted | None = None
        self._first_passes = MemoryCache[tuple[Reweighting, Reweighted]](len(_ATTEMPTS))

    def basis(self, moves: Floats) -> Basis:
        return self._levels.basis(moves)

    def index_moves(self, values: Values) -> Floats:
        """A first estimate of how far the index must give way.

        The programme is linear in the moves, so a mistyped level is approached a step at a time.
        """
        moves = np.zeros(len(self._levels))
        for _ in range(_MOST_PASSES):
            wanted = moves + self._first_pass(values, _ATTEMPTS[0], moves)[1].index_step
            if not is_far(wanted, moves):
                break
            ratios = np.maximum(1 + wanted, 1e-3) / (1 + moves)
            share = np.log(_FAR) / abs(np.log(ratios)).max()
            moves = (1 + moves) * ratios**share - 1
        attempt = self._promising(values, moves)[0]
        return _significant(moves + self._first_pass(values, attempt, moves)[1].index_step)

    def fit(self, values: Values, near: Floats) -> ExactFit:
        """The first attempt that is exact, or the closest. `near` estimates the index's moves."""
        fits = []
        for attempt in self._promising(values, near):
            fits.append(self._judged(values, *self._attempt(values, attempt, near)))
            if fits[-1].exact:
                break
        return min(fits, key=lambda fit: float(abs(fit.misses).sum()))

    def following(self, values: Values, like: ExactFit) -> tuple[Basis, Correction]:
        """The fit that takes the same course as one to nearly the same quotes."""
        self._latest = like.course.first
        _, course = self._attempt(values, like.course.attempt, like.moves, like.course)
        return self.basis(course.moves), course.correction

    def _promising(self, values: Values, moves: Floats) -> tuple[_Attempt, ...]:
        """The attempts from the first that can fit without moving the index more than it must."""

        def index_move(attempt: _Attempt) -> float:
            step = self._first_pass(values, attempt, moves)[1].index_step
            return float(abs(moves + step)[~self._is_free].sum())

        smeared = _ATTEMPTS[1]  # Recoveries are broken for tranches only, never for the index.
        for first, attempt in enumerate(_ATTEMPTS[:-1]):
            if abs(self._first_pass(values, attempt, moves)[1].misses).max() > TOLERANCE:
                continue
            move = index_move(attempt)
            if first or move < _SMALL_MOVE or move < 1.1 * index_move(smeared) + _SMALL_MOVE:
                return _ATTEMPTS[first:]
        return _ATTEMPTS[-1:]

    def _attempt(
        self, values: Values, attempt: _Attempt, moves: Floats, like: _Course | None = None
    ) -> tuple[Reweighting, _Course]:
        """Solve, and solve again for what the programme leaves out.

        It is linear in the index's moves, so the model is priced again after each. The first pass
        decides how far the index gives way; later ones are ever more reluctant to move it again.
        """
        programme, first = self._first_pass(values, attempt, moves)
        penalty, step = self._penalty(first), np.where(self._is_free, 0.0, first.index_step)
        solution, aim = (like.last, like.aim) if like else (first, np.zeros(len(first.misses)))
        for _ in range(_MOST_PASSES):
            if _significant(step).any():
                moves = moves + step
                programme = self._programme(values, attempt, moves)
            penalty = min(3 * penalty, 1e4)
            solution, aim = self._settled(programme, penalty, solution, aim)
            if not _significant(step := solution.index_step).any():
                break
        return programme, _Course(attempt, first, solution, aim, moves)

    def _judged(self, values: Values, programme: Reweighting, course: _Course) -> ExactFit:
        final = programme.reweighted(replace(course.last, index_step=0 * course.moves))
        misses, beyond = self._targets.misses(final), self._beyond(values, course.attempt, final)
        return ExactFit(self.basis(course.moves), course.correction, misses, beyond, course)

    def _settled(
        self, programme: Reweighting, penalty: float, solution: Reweighted, aim: Floats
    ) -> tuple[Reweighted, Floats]:
        """The programme is blind to amortisation and to the last touches of time ordering, so it
        aims off by what it misses. That waits while the index is still giving way.
        """
        unmoved = np.zeros(len(self._levels))
        for _ in range(_MOST_PASSES):
            solution = programme.solve(aim, self._penalties(penalty), unmoved, solution)
            if abs(solution.index_step * ~self._is_free).max() > _SMALL_MOVE:
                break
            shortfall = programme.shortfall(solution)
            worst, hopeless = abs(shortfall).max(), abs(solution.misses).max()
            if worst <= TOLERANCE / 20 or hopeless > max(0.9 * worst, TOLERANCE):
                break
            if worst < _SLIGHT_MISS or not programme.watch_disorder(solution.correction):
                aim = aim - solution.misses + shortfall
        return solution, aim

    def _beyond(self, values: Values, attempt: _Attempt, final: LossSurface) -> bool:
        if not attempt.seeding.total_loss:
            return False
        largest = self._model.surface(values, self._market.pool, self._grid).points[-1]
        return bool(
            final.probability[-1, final.points > largest + 1e-9].sum() > _NOTICEABLE_PROBABILITY
        )

    def _first_pass(
        self, values: Values, attempt: _Attempt, moves: Floats
    ) -> tuple[Reweighting, Reweighted]:
        def solve() -> tuple[Reweighting, Reweighted]:
            programme = self._programme(values, attempt, moves)
            aim, penalties = (
                np.zeros(len(self._targets.quotes)),
                self._penalties(self._index_penalty),
            )
            solution = programme.solve(aim, penalties, moves, self._latest)
            if solution.distortion > _POOR_FIT and _significant(moves + solution.index_step).any():
                penalties = self._penalties(self._penalty(solution))
                solution = programme.solve(aim, penalties, moves, solution)
            self._latest = solution
            return programme, solution

        return self._first_passes.get_or_make((attempt, moves.tobytes(), *values.items()), solve)

    def _penalties(self, penalty: float) -> Floats:
        """Tranches that cover the pool fix its level: weights could hold it only by wild timing."""
        return np.where(self._is_free, 0.0, penalty)

    def _penalty(self, solution: Reweighted) -> float:
        """Under a poor model any change of weights costs more, so moving the index must too."""
        return self._index_penalty * min(max(1.0, solution.distortion / _POOR_FIT), 10.0)

    def _programme(self, values: Values, attempt: _Attempt, moves: Floats) -> Reweighting:
        basis, grid = self.basis(moves), self._grid
        pool, own = index_surface(self._model, values, self._market.raw_pool, basis, grid)
        base = seeded(own, expected_loss(pool, grid), attempt.seeding)
        slopes = self._levels.mean_slopes(basis, grid)
        return Reweighting(base, self._targets, slopes, attempt.least_weight, attempt.knot_density)


def is_far(moves: Floats, start: Floats | float = 0.0) -> bool:
    """Whether a level is too far from its start for what was worked out there to hold."""
    ratios = (1 + moves) / (1 + start)
    return bool(ratios.max() > _FAR or ratios.min() < 1 / _FAR)


def _significant(moves: Floats) -> Floats:
    return np.where(abs(moves) > _UNMOVED, moves, 0.0)
