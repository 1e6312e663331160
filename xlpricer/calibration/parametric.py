"""Fits a model's own parameters to the tranche quotes of one or more indices."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.calibration.search import ParameterSpace, best_fit
from xlpricer.calibration.targets import Targets
from xlpricer.loss.ordering import in_time_order
from xlpricer.loss.surface import LossSurface, expected_loss
from xlpricer.market.basis import Basis
from xlpricer.market.grid import TimeGrid
from xlpricer.market.market import Market
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote
from xlpricer.models.base import Model, Sketch
from xlpricer.models.parameters import Parameter, Values
from xlpricer.progress import Progress


@dataclass(frozen=True)
class ParametricFit:
    values: dict[str, float]
    sources: dict[str, str]
    bases: tuple[Basis, ...]
    """Each market's basis, extended to any maturity at which its index level was inferred."""


def own_surface(model: Model, values: Values, pool: Pool, grid: TimeGrid) -> LossSurface:
    """The model's surface without the exact fit, put in time order."""
    surface = model.surface(values, pool, grid)
    return in_time_order(surface, surface.exceedance, expected_loss(pool, grid))


def fit_parameters(
    model: Model, quotes: Sequence[Sequence[Quote]], progress: Progress, robust: bool = False
) -> ParametricFit:
    """Least squares in half-widths on each market's quotes. A robust fit discounts outliers."""
    indices = [_Index(model, *pair) for pair in zip(model.markets, quotes, strict=True)]
    quoted = [index for index in indices if index.targets.quotes]
    own = model.parameters()
    space = ParameterSpace(
        [*own, *(unknown for index in indices for unknown in index.unknowns.values())],
        model.settings.options,
        max((index.maturities for index in quoted), default=0),
    )

    def weighed(misses: list[Floats]) -> Floats:
        joined = np.concatenate(misses)
        return np.arcsinh(joined) if robust else joined

    def residuals(values: Values) -> Floats:
        return weighed([index.misses(values) for index in quoted])

    def likeness(values: Values) -> Floats:
        return weighed([index.sketched_misses(values) for index in quoted])

    sketched = bool(space.free) and all(index.sketch(index.market.basis) for index in quoted)
    values = best_fit(space, model.starts(), residuals, likeness if sketched else None, progress)
    return ParametricFit(
        {parameter.name: values[parameter.name] for parameter in own},
        {parameter.name: space.source(parameter.name) for parameter in own},
        tuple(index.basis(values) for index in indices),
    )


class _Index:
    """One market's share of the problem.

    With no names, nothing but the tranches tells the pool's default rate beyond the last index
    quote, so a factor on it at each later maturity is fitted along with the model.
    """

    def __init__(self, model: Model, market: Market, quotes: Sequence[Quote]) -> None:
        self.model, self.market = model, market
        self.targets = Targets(quotes, market.discount)
        maturities = sorted({quote.maturity for quote in quotes})
        self.maturities = len(maturities)
        self.grid = TimeGrid.quarterly(market.valuation, max(maturities, default=market.valuation))
        ends = {float(TimeGrid.quarterly(market.valuation, day).times[-1]) for day in maturities}
        self.unknowns = {
            end: Parameter(f"{market.label} {end}", 1.5, 0.1, 20, logarithmic=True, stiffness=0.05)
            for end in sorted(ends)
            if market.names is None and end > market.basis.times[-1]
        }
        self.sketch = functools.lru_cache(maxsize=2)(self._sketch)

    def basis(self, values: Values) -> Basis:
        inferred = [values[unknown.name] for unknown in self.unknowns.values()]
        known = self.market.basis
        return Basis((*known.times, *self.unknowns), (*known.factors, *inferred))

    def misses(self, values: Values) -> Floats:
        pool = self._pool(self.basis(values))
        return self.targets.misses(own_surface(self.model, values, pool, self.grid))

    def sketched_misses(self, values: Values) -> Floats:
        sketch = self.sketch(self.basis(values))
        assert sketch is not None
        return self.targets.misses(sketch(values))

    def _sketch(self, basis: Basis) -> Sketch | None:
        return self.model.sketch(self._pool(basis), self.grid)

    def _pool(self, basis: Basis) -> Pool:
        return self.market.raw_pool.scaled(basis) if self.unknowns else self.market.pool
