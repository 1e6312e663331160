"""An index's own loss surface, which the search and then the exact fit both ask for."""

from xlpricer.cache import MemoryCache
from xlpricer.loss.surface import LossSurface
from xlpricer.market.basis import Basis
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.models.base import Model
from xlpricer.models.parameters import Values

_recent = MemoryCache[tuple[Pool, LossSurface]](8)


def index_surface(
    model: Model, values: Values, raw_pool: Pool, basis: Basis, grid: TimeGrid
) -> tuple[Pool, LossSurface]:
    """The pool on this basis, and the model's surface for it."""

    def make() -> tuple[Pool, LossSurface]:
        pool = raw_pool.scaled(basis)
        return pool, model.surface(values, pool, grid)

    return _recent.get_or_make((model, raw_pool, basis, grid, *values.items()), make)
