"""The convex programme at the heart of the exact fit.

It finds the smallest, smoothest change of weights that keeps each date's total probability and
mean, reprices the quotes, and leaves losses rising with time. The index may move, and a quote may
be missed, each at a penalty per unit, so there is always a solution and nothing gives way unless
it must.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray
from scipy.linalg.blas import dsbmv

from xlpricer.arrays import Floats, Ints
from xlpricer.calibration.exact.bumps import Bumps, knot_losses
from xlpricer.calibration.exact.guides import guide_quotes
from xlpricer.calibration.exact.programme import ABOVE, MET, Conditions, Programme
from xlpricer.calibration.targets import Targets
from xlpricer.loss.correction import Correction
from xlpricer.loss.ordering import in_time_order
from xlpricer.loss.surface import LossSurface
from xlpricer.products.legs import TrancheLegs

_MISS_PENALTY = 200.0
_LEEWAY = 1e-8
"""In the order in time, so that a row has room where the model's own losses stand still."""
_GUIDE_WEIGHT = 1.0
"""The cost of missing a guide is this times the square of the relative miss."""
_MOVE_WEIGHT = 0.01
"""The same for a move of the index, which only keeps the programme strictly convex."""


@dataclass(frozen=True, eq=False)
class Reweighted:
    correction: Correction
    index_step: Floats
    """How much further the index moves than it has on the programme's surface."""
    misses: Floats
    """How far it knows that it is from the changes asked for."""
    distortion: float
    """The cost of the weights alone."""
    sides: Ints
    """Which conditions bind: the first guess of a programme much like this one."""
    watched: NDArray[np.bool_]
    """Where the order in time is kept, by step and point."""


class Reweighting:
    """The programme for one model surface.

    Its unknowns are the bumps' sizes, the index's steps and the guides' misses. Its conditions are
    each date's total and mean, the quotes and guides, the index's levels, the least weights, and
    the order in time.
    """

    def __init__(
        self,
        surface: LossSurface,
        targets: Targets,
        mean_slopes: Floats,
        least_weight: float,
        knot_density: int,
    ) -> None:
        """`mean_slopes` is the response of the pool's mean to each index move, by date."""
        guides = tuple(guide_quotes(targets, surface))
        self._quoted = slice(len(targets.quotes))
        targets = Targets(targets.quotes + guides, targets.discount) if guides else targets
        self.surface, self._targets, self._least_weight = surface, targets, least_weight
        pricer = targets.pricer(surface.grid)
        strikes = surface.live_strikes(np.concatenate([pricer.attach, pricer.detach]))
        losses = knot_losses(strikes, surface.live, knot_density)
        self._bumps = bumps = Bumps.on(surface, losses)
        legs = pricer.legs(surface)
        self._units = np.where(targets.all_running, legs.rpv01, 1.0) * targets.half_widths
        self._growth = mean_slopes / np.maximum(surface.mean[:, None], 1e-12)
        self._shortfall = self._shortfalls(legs)

        relative = (targets.half_widths / np.maximum(targets.running, 1e-5))[self._quoted.stop :]
        others = np.append(np.full(mean_slopes.shape[1], _MOVE_WEIGHT), _GUIDE_WEIGHT * relative**2)
        self._smoothness = bumps.smoothness_penalty()
        self._cost = np.hstack([self._smoothness, 2 * others * np.eye(len(self._smoothness), 1)])
        self._equations = self._equation_rows(len(guides))

        self._watched = np.zeros((len(bumps.knots) - 1, len(surface.points)), dtype=bool)
        between = (losses[1:] + losses[:-1]) / 2
        self._watched[:, np.searchsorted(surface.points, [*losses, *between], "right") - 1] = True
        self._built: tuple[Programme, Floats] | None = None

    def shortfall(self, solution: Reweighted) -> Floats:
        """How far each quote is above its value under this solution, in half-widths."""
        legs = self._targets.pricer(self.surface.grid).legs(self.reweighted(solution))
        return self._shortfalls(legs)[self._quoted]

    def reweighted(self, solution: Reweighted) -> LossSurface:
        """Where the index takes a step, the weights carry it, as the programme supposes."""
        surface, growth = self.surface, 1 + self._growth @ solution.index_step
        moved = replace(surface, recovered=growth * surface.recovered)
        return in_time_order(moved, solution.correction(surface.exceedance), growth * surface.mean)

    def watch_disorder(self, correction: Correction) -> bool:
        """From now on, keep order where this correction upsets it most. Is any of that new?"""
        exceedance = correction(self.surface.exceedance)
        fall = np.pad(exceedance[1:-1] - exceedance[2:], ((0, 0), (1, 1)))
        inner = fall[:, 1:-1]
        return self._watch((inner > 1e-6) & (inner >= fall[:, 2:]) & (inner >= fall[:, :-2]))

    def solve(
        self, aim: Floats, index_penalties: Floats, moved: Floats, like: Reweighted | None
    ) -> Reweighted:
        """Reprice each quote plus `aim` half-widths, moving each level only at its penalty.

        The surface has the index `moved` already, and that is paid for too.
        """
        dates, sizes = 2 * len(self._bumps.knots), self._bumps.knots.size
        equations, quotes = self._equations.shape[0], slice(dates, dates + len(aim))
        sides = np.repeat([MET, ABOVE], [equations, sizes + self._watched.size])
        if like and len(like.sides) == len(sides) and like.watched.shape == self._watched.shape:
            self._watch(like.watched)
            sides = like.sides.copy()
        else:
            sides[equations - len(moved) : equations][index_penalties == 0] = ABOVE
        programme, floors = self._programme()
        targets = np.concatenate([np.zeros(dates), self._shortfall, -moved, floors])
        targets[quotes] += aim
        prices = np.full(equations, np.inf)
        prices[quotes], prices[-len(moved) :] = _MISS_PENALTY, index_penalties
        below, above = (np.append(prices, np.full(len(floors), each)) for each in (np.inf, 0.0))
        used = np.append(np.ones(equations + sizes, dtype=bool), self._watched)
        x, sides[used] = programme.solve(Conditions(targets, below, above), sides[used])
        is_held = sides[equations - len(moved) : equations] == MET
        pull = dsbmv(len(self._smoothness) - 1, 1.0, self._smoothness, x[:sizes], lower=True)
        return Reweighted(
            self._bumps.correction(x[:sizes].reshape(self._bumps.knots.shape)),
            np.where(is_held, -moved, x[sizes : sizes + len(moved)]),
            targets[quotes] - (self._equations @ x)[quotes],
            float(x[:sizes] @ pull) / 2,
            sides,
            self._watched,
        )

    def _watch(self, places: NDArray[np.bool_]) -> bool:
        if is_new := bool((places & ~self._watched).any()):
            self._watched, self._built = self._watched | places, None
        return is_new

    def _programme(self) -> tuple[Programme, Floats]:
        """With the least values of the rows that follow the equations."""
        if self._built is None:
            rises, least_rises = self._ordering()
            sizes = sparse.eye(self._bumps.knots.size, self._cost.shape[1], format="csr")
            rows = sparse.vstack([self._equations, sizes, rises], "csr")
            floors = np.append(self._bumps.least_sizes(self._least_weight), least_rises)
            self._built = Programme(self._cost, rows), floors
        return self._built

    def _equation_rows(self, guides: int) -> sparse.csr_matrix:
        surface, bumps, growth = self.surface, self._bumps, self._growth[1:]
        mean = np.maximum(surface.mean[1:, None], 1e-12)
        mean_rows = bumps.effect_on(np.append(np.diff(surface.points), 0.0)[None])[0] / mean
        quote_rows, per_recovered = self._quote_responses()
        levels, amortising = growth.shape[1], per_recovered @ (growth * surface.recovered[1:, None])
        own_step = np.eye(len(mean))[:, :, None]
        by_date = [(own_step * each).reshape(len(mean), -1) for each in (bumps.capacity, mean_rows)]
        sizes = np.vstack([*by_date, quote_rows, np.zeros((levels, bumps.knots.size))])
        steps = np.vstack([np.zeros_like(growth), -growth, amortising, np.eye(levels)])
        misses = np.eye(len(sizes), guides, guides + levels - len(sizes))
        return sparse.csr_matrix(np.hstack([sizes, steps, misses]))

    def _shortfalls(self, legs: TrancheLegs) -> Floats:
        return (self._targets.upfront - legs.upfront(self._targets.running)) / self._units

    def _quote_responses(self) -> tuple[Floats, Floats]:
        """Each quote's value per unit of each bump, and per unit recovered by each date."""
        surface, targets = self.surface, self._targets
        pricer = targets.pricer(surface.grid)
        attach, detach = surface.live_strikes(pricer.attach), surface.live_strikes(pricer.detach)
        on_top = detach >= surface.live
        edges = np.append(surface.points, surface.points[-1])
        overlaps = np.diff(
            np.clip(edges, attach[:, None], np.where(on_top, np.inf, detach)[:, None])
        )
        scale = ((detach - attach) * self._units)[:, None]
        weights, running = pricer.weights(surface.timing), targets.running[:, None]
        per_written_down = running * weights.rpv01_amortised[:, 1:] / scale
        per_lost = (weights.protection + running * weights.rpv01_lost)[:, 1:] / scale
        rows = self._bumps.effect_on(overlaps) * per_lost[:, :, None]
        return rows.reshape(len(rows), -1), on_top[:, None] * per_written_down

    def _ordering(self) -> tuple[sparse.csr_matrix, Floats]:
        """Where it is watched, exceedance keeps a share of the model's own rise over each step."""
        step, point = np.nonzero(self._watched)
        exceedance, effect = self._bumps.exceedance, self._bumps.effect_at
        before, after = exceedance[step, point], exceedance[step + 1, point]
        scale = 1 / (np.minimum(after, 1 - before) + 1e-4)
        rise = np.hstack([-effect(step, point), effect(step + 1, point)]) * scale[:, None]
        columns = step[:, None] * self._bumps.knots.shape[1] + np.arange(rise.shape[1])
        starts = rise.shape[1] * np.arange(len(step) + 1)
        shape = (len(step), self._cost.shape[1])
        rows = sparse.csr_matrix((rise.ravel(), columns.ravel(), starts), shape)
        rows.eliminate_zeros()
        return rows, (self._least_weight - 1) * (after - before) * scale - _LEEWAY
