"""A convex quadratic programme that is quick to solve again, and smooth in its inputs.

Once it is known which conditions bind, the solution is that of one linear system. So this is a
dual active-set method, which starts from a guess at them: for a programme like the last, it ends
at once. An interior-point solver is asked only if that makes slow progress.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, cholesky_banded
from scipy.linalg.lapack import dtbtrs

from xlpricer.arrays import Floats, Ints, compiled

BELOW, MET, ABOVE = -1, 0, 1
"""Where a condition's value lies against its target."""

_MOST_STEPS = 150
_ROUNDING = 1e-9
_GIVE, _FLOORS_GIVE = 1e-12, 1e-6
"""A condition yields by this share of what its force alone would move it. Floors that bind
together may nearly repeat each other, and would otherwise pull hard in opposite ways."""


@dataclass(frozen=True, eq=False)
class Conditions:
    """Each row's value should meet its target, and pays for each unit that it is off."""

    targets: Floats
    price_below: Floats
    price_above: Floats
    """An infinite price forbids, and one of zero allows."""

    @cached_property
    def is_floor(self) -> NDArray[np.bool_]:
        return np.isinf(self.price_below) & (self.price_above == 0)

    @cached_property
    def give(self) -> Floats:
        return np.where(self.is_floor, _FLOORS_GIVE, _GIVE)


class Programme:
    """Minimises x'Cx / 2, for a banded cost C, plus the price of the conditions on `rows` @ x."""

    def __init__(self, bands: Floats, rows: sparse.csr_matrix) -> None:
        """`bands[k, j]` is C[j + k, j]."""
        self._bands, self.rows, self._columns = bands, rows, rows.T
        self._root = cholesky_banded(bands, lower=True, check_finite=False)
        # Rows are whitened by the cost's root as they come to bind, and kept with their products.
        self._known, self._place = np.zeros(0, dtype=np.int64), np.full(rows.shape[0], -1)
        self._whitened, self._products = np.zeros((rows.shape[1], 0)), np.zeros((0, 0))
        self._factored: tuple[bytes, tuple[Floats, bool]] | None = None

    def solve(self, conditions: Conditions, guess: Ints) -> tuple[Floats, Ints]:
        """The solution, and the side of each condition. The guess affects only the time taken."""
        if found := self._from_guess(conditions, guess):
            return found
        rough = self._by_interior_point(conditions)
        return self._from_guess(conditions, rough[1]) or rough

    def _from_guess(self, conditions: Conditions, sides: Ints) -> tuple[Floats, Ints] | None:
        """Release the conditions that cost more to meet than to miss, then meet those crossed.

        A condition's force is its multiplier, which may not pass its prices.
        """
        least, most = -conditions.price_above, conditions.price_below
        forces: Floats | None = None
        for _ in range(_MOST_STEPS):
            try:
                wanted = self._forces(conditions, sides)
            except np.linalg.LinAlgError:
                return None
            if ((wanted < least) | (wanted > most)).any():
                reached = wanted if forces is None else self._toward(conditions, forces, wanted)
                forces = None if forces is None else np.clip(reached, least, most)
                sides = np.select([reached > most, reached < least], [BELOW, ABOVE], sides)
                continue
            forces = wanted
            x = dtbtrs(self._root, self._pull(forces), uplo="L", trans="T")[0]
            crossed = sides * (self.rows @ x - conditions.targets) < -_ROUNDING
            if not crossed.any():
                return x, sides
            sides = np.where(crossed, MET, sides)
        return None

    def _forces(self, conditions: Conditions, sides: Ints) -> Floats:
        """Those that meet the conditions marked so, while the others pull with their prices."""
        forces = np.select(
            [sides == BELOW, sides == ABOVE], [conditions.price_below, -conditions.price_above]
        )
        met = np.flatnonzero(sides == MET)
        places, key = self._places(met), met.tobytes()
        if self._factored is None or self._factored[0] != key:
            products = self._products.take(places, 0).take(places, 1)
            diagonal = products.diagonal() * (1 + conditions.give[met]) + 1e-30
            np.fill_diagonal(products, diagonal)
            self._factored = key, cho_factor(products.T, True, overwrite_a=True, check_finite=False)
        gaps = conditions.targets[met] - (self._pull(forces) @ self._whitened)[places]
        forces[met] = cho_solve(self._factored[1], gaps, check_finite=False)
        return forces

    def _toward(self, conditions: Conditions, start: Floats, end: Floats) -> Floats:
        """Just past the first price on the way, or as far beyond it as does no worse."""
        least, most = -conditions.price_above, conditions.price_below
        past = (end < least) | (end > most)
        stops = np.sort((np.clip(end, least, most) - start)[past] / (end - start)[past])
        tried = stops[(np.linspace(0, 1, 6) ** 2 * (len(stops) - 1)).astype(int)]
        shares = np.unique([*(tried * (1 + _ROUNDING) + 1e-14), 1.0])
        points = [start + share * (end - start) for share in shares]
        first = self._dual_cost(conditions, np.clip(points[0], least, most))
        for point in points[:0:-1]:
            if self._dual_cost(conditions, np.clip(point, least, most)) <= first:
                return point
        return points[0]

    def _dual_cost(self, conditions: Conditions, forces: Floats) -> float:
        pull, known = self._pull(forces), self._known
        yielding = (conditions.give[known] * self._products.diagonal()) @ forces[known] ** 2
        return float((pull @ pull + yielding) / 2 - forces @ conditions.targets)

    def _pull(self, forces: Floats) -> Floats:
        """The x that these forces give, whitened."""
        return np.asarray(dtbtrs(self._root, self._columns @ forces, uplo="L")[0])

    def _places(self, rows: Ints) -> Ints:
        if len(new := rows[self._place[rows] < 0]):
            whitened = _whitened(self._root, self.rows[new].toarray(order="F").T)
            across = self._whitened.T @ whitened
            self._products = np.block([[self._products, across], [across.T, whitened.T @ whitened]])
            self._whitened = np.hstack([self._whitened, whitened])
            self._place[new] = len(self._known) + np.arange(len(new))
            self._known = np.append(self._known, new)
        return self._place[rows]

    def _by_interior_point(self, conditions: Conditions) -> tuple[Floats, Ints]:
        """A condition is a floor, an equation, or an equation with a priced miss each way."""
        import piqp

        below, above, targets = conditions.price_below, conditions.price_above, conditions.targets
        floor = conditions.is_floor
        priced = np.flatnonzero(np.isfinite(below[~floor]))
        size, misses = self.rows.shape[1], sparse.eye(int((~floor).sum()), format="csc")[:, priced]
        prices = np.concatenate([below[~floor][priced], above[~floor][priced]])
        lower = sparse.dia_matrix((self._bands, -np.arange(len(self._bands))), (size, size))
        cost = lower + sparse.tril(lower, -1).T
        solver = piqp.SparseSolver()
        solver.settings.eps_abs, solver.settings.eps_rel = 1e-9, 1e-10
        solver.settings.max_iter = 80
        solver.setup(
            sparse.block_diag([cost, 1e-9 * sparse.eye(len(prices))], "csc"),
            np.append(np.zeros(size), prices),
            sparse.hstack([self.rows[~floor], misses, -misses], "csc"),
            targets[~floor],
            sparse.hstack([self.rows[floor], sparse.csr_matrix((floor.sum(), len(prices)))], "csc"),
            targets[floor],
            x_l=np.append(np.full(size, -np.inf), np.zeros(len(prices))),
        )
        solver.solve()  # Whatever its status, the answer is judged by repricing on it.
        x = solver.result.x[:size]
        gaps = self.rows @ x - targets
        sides = np.where(np.isfinite(below) & (abs(gaps) > 1e-7), np.sign(gaps), MET)
        sides[floor] = np.where(gaps[floor] < solver.result.z_l, MET, ABOVE)
        return x, sides.astype(np.int64)


@compiled
def _whitened(root: Floats, columns: Floats) -> Floats:
    """Solve in place by a banded lower triangle. LAPACK would take a column at a time."""
    for row in range(len(columns)):
        solved = columns[row]
        solved /= root[0, row]
        for band in range(1, min(len(root), len(columns) - row)):
            later, weight = columns[row + band], root[band, row]
            for column in range(len(solved)):
                later[column] -= weight * solved[column]
    return columns
