"""What tranche quotes allow, whatever the model: linear programmes over all loss surfaces.

The unknowns are the expected losses of the layers between strikes, at each quarterly date. Any
values from 0 to 1 that fall with seniority and rise with time come from some loss process.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sparse

from xlpricer.arrays import Floats
from xlpricer.calibration.targets import usual_half_width
from xlpricer.loss.surface import LossSurface
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote
from xlpricer.products.legs import TranchePricer

NO_CONFLICT = 1e-4
"""A total miss below this many half-widths is the solver's rounding."""


class QuoteBounds:
    """Questions about any subset of some quotes, which are referred to by position.

    Recoveries retire the top tranche in the pool's usual proportion to losses.
    """

    def __init__(self, quotes: Sequence[Quote], pool: Pool, discount: DiscountCurve) -> None:
        self.quotes = tuple(quotes)
        grid = TimeGrid.quarterly(pool.valuation, max(quote.maturity for quote in quotes))
        frame = LossSurface.of_pool(pool, grid, np.zeros(1), np.ones((len(grid), 1)))
        pricer = TranchePricer(quotes, grid, discount)
        attach, detach = frame.live_strikes(pricer.attach), frame.live_strikes(pricer.detach)
        edges = np.unique([0.0, *attach, *detach, frame.live])
        width = (detach - attach)[:, None]
        lost = np.diff(np.clip(edges, attach[:, None], detach[:, None])) / width
        mean = (pool.weights * (1 - pool.recovery)) @ pool.default_probability(grid.times)
        recovered = (frame.recovered / np.maximum(mean, 1e-300))[1:, None] * np.diff(edges)
        retired = ((detach >= frame.live)[:, None] / width)[:, :, None] * recovered
        written_down = lost[:, None, :] + retired
        self._protection = (pricer.protection[:, 1:, None] * lost[:, None, :]).reshape(
            len(lost), -1
        )
        self._annuity_lost = (pricer.annuity_lost[:, 1:, None] * written_down).reshape(
            len(lost), -1
        )
        self._riskless = pricer.riskless_annuity

        running = np.array([quote.running for quote in quotes])
        upfront = np.array([quote.upfront or 0.0 for quote in quotes])
        per_annuity = np.where([quote.upfront is None for quote in quotes], self._riskless, 1.0)
        unit = per_annuity * [usual_half_width(quote) for quote in quotes]
        self._rows = (self._protection + running[:, None] * self._annuity_lost) / unit[:, None]
        self._targets = (upfront + running * self._riskless) / unit
        dates, layers = len(grid) - 1, len(edges) - 1
        self._ordering = sparse.vstack(
            [
                sparse.kron(sparse.eye(dates), np.diff(np.eye(layers), axis=0)),
                sparse.kron(-np.diff(np.eye(dates), axis=0), sparse.eye(layers)),
            ],
            "csr",
        )

    def conflict(self, among: Sequence[int]) -> tuple[float, list[int]]:
        """The least total miss, in usual half-widths, and the quotes that force it."""
        if not among:
            return 0.0, []
        rows = list(among)
        found = self._solve(np.zeros(self._rows.shape[1]), rows, miss_price=1.0)
        involved = abs(found.eqlin.marginals) > 1e-3
        return float(found.fun), [row for row, forces in zip(rows, involved, strict=True) if forces]

    def value_range(self, quote: int, given: Sequence[int]) -> tuple[float, float]:
        """The least and greatest value, in its own unit, that other quotes leave to this one."""
        return self._extreme(quote, list(given), 1.0), self._extreme(quote, list(given), -1.0)

    def _extreme(self, row: int, given: list[int], sign: float) -> float:
        """A spread is a ratio, so its extreme is found by repricing at the last one: Dinkelbach."""
        quote = self.quotes[row]
        running = quote.running
        for _ in range(30):
            costs = self._protection[row] + running * self._annuity_lost[row]
            losses = self._solve(1e4 * sign * costs, given, most_miss=NO_CONFLICT).x[: len(costs)]
            protection = float(self._protection[row] @ losses)
            annuity = float(self._riskless[row] - self._annuity_lost[row] @ losses)
            if quote.upfront is not None:
                return protection - running * annuity
            previous, running = running, protection / max(annuity, 1e-12)
            if abs(running - previous) <= 1e-10 * max(running, 1.0):
                break
        return running

    def _solve(
        self, costs: Floats, rows: list[int], miss_price: float = 0, most_miss: float | None = None
    ) -> Any:
        """Minimise over the layers' losses, followed by each quote's miss up and down."""
        from scipy.optimize import linprog  # Slow to import, and a cached fit never needs it.

        misses, ordered = np.eye(len(rows)), self._ordering.shape[0]
        found = linprog(
            np.pad(costs, (0, 2 * len(rows)), constant_values=miss_price),
            sparse.hstack([self._ordering, sparse.csr_matrix((ordered, 2 * len(rows)))]),
            np.zeros(ordered),
            np.hstack([self._rows[rows], misses, -misses]),
            self._targets[rows],
            [(0, 1)] * len(costs) + [(0, most_miss)] * (2 * len(rows)),
        )
        if not found.success:
            raise ArithmeticError(f"The bounds on prices could not be found: {found.message}")
        return found
