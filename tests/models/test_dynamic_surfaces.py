"""What every model owes the engine, for the lattices and the top-down model."""

import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from support.dynamic_models import calibrated
from support.pools import GRID, VALUATION, random_pool

from xlpricer.desk import models
from xlpricer.desk.markets import open_market
from xlpricer.loss.surface import expected_loss
from xlpricer.market.grid import TimeGrid

NAMES = ("static-lattice", "dynamic-lattice", "markov-lattice", "top-down")
STRIKES = np.array([0.0, 0.03, 0.07, 0.15, 0.3])


def some_of(pool, rows):
    texts = {k: tuple(np.array(getattr(pool, k))[rows]) for k in ("names", "sectors", "indices")}
    arrays = {key: getattr(pool, key)[rows] for key in ("recovery", "hazards")}
    return replace(pool, **texts, **arrays, weights=np.full(len(rows), 1 / len(rows)))


def awkward_pools(index):
    extremes = index.hazards.copy()
    extremes[:3], extremes[3:6], extremes[6:9, 1:], extremes[9:12, :2] = 0.0, 20.0, 0.0, 0.0
    yield from (random_pool(1), random_pool(30), random_pool(400, mixed=False))
    yield from (
        replace(index, hazards=hazards) for hazards in (extremes, extremes * 0, extremes + 9)
    )
    yield from (some_of(replace(index, hazards=extremes), np.arange(*s)) for s in ((3,), (3, 6)))
    yield replace(index, names=("new", *index.names[1:]))
    yield replace(index, weights=index.weights * 0.9, realised_loss=0.06, realised_recovery=0.04)


@pytest.mark.parametrize("name", NAMES)
def test_any_pool_gets_a_distribution_with_its_own_mean(name):
    fitted = calibrated(name)
    grid = TimeGrid.quarterly(VALUATION, date(2036, 12, 20))
    for pool in awkward_pools(fitted.indices[0].pool):
        surface = fitted.model.surface(fitted.values, pool, grid)
        assert surface.probability.min() >= 0
        assert surface.probability.sum(axis=1) == pytest.approx(1, abs=1e-10)
        assert surface.mean == pytest.approx(expected_loss(pool, grid), abs=1e-10)


@pytest.mark.parametrize("name", NAMES)
def test_a_surface_does_not_depend_on_how_far_the_grid_runs(name):
    fitted = calibrated(name)
    model, short = pickle.loads(pickle.dumps(fitted.model)), TimeGrid(GRID.dates[:7])
    long = TimeGrid.quarterly(VALUATION, date(2053, 12, 20))
    for pool in (fitted.indices[0].pool, random_pool(20)):
        near, far = (model.surface(fitted.values, pool, grid) for grid in (short, long))
        assert near.probability == pytest.approx(far.probability[:7], abs=1e-11)


@pytest.mark.parametrize("name", NAMES)
def test_losses_are_smooth_through_the_index_s_own_curves(name):
    fitted = calibrated(name)
    index = fitted.indices[0].pool
    for pool in (index, some_of(index, np.arange(25))):
        down, level, up = (
            fitted.surface(replace(pool, hazards=pool.hazards * scale), GRID.dates[-1]).loss_above(
                STRIKES
            )[:, -1]
            for scale in (0.999, 1.0, 1.001)
        )
        assert (up > level).all()
        assert up - level == pytest.approx(level - down, rel=5e-3)


@pytest.mark.parametrize("name", NAMES)
def test_losses_do_not_jump_as_time_passes_a_quarterly_date(name):
    fitted = calibrated(name)
    for quarter in (1, 3, 4):
        day = GRID.dates[quarter].toordinal()
        pools = [
            replace(fitted.indices[0].pool, valuation=date.fromordinal(day + k)) for k in (-1, 1)
        ]
        before, after = (
            fitted.surface(p, GRID.dates[-1]).loss_above(STRIKES)[:, -1] for p in pools
        )
        assert after == pytest.approx(before, rel=0.03, abs=1e-7)


@pytest.mark.parametrize("name", NAMES)
def test_more_correlation_moves_loss_out_of_the_equity(name):
    fitted = calibrated(name)
    bumped = replace(fitted, values=fitted.model.more_correlated(fitted.values, 0.01))
    before, after = (
        each.surface(fitted.indices[0].pool, GRID.dates[-1]).loss_above(STRIKES)[:, -1]
        for each in (fitted, bumped)
    )
    assert after[0] == pytest.approx(before[0]) and after[1] > before[1]


@pytest.mark.parametrize("name", ["markov-lattice", "top-down"])
@pytest.mark.parametrize("folder", ["cdx-ig7-2007-01-31", "itraxx-2008-01-31"])
def test_parameters_alone_fit_real_five_year_quotes_within_a_half_width(shared, name, folder):
    market = open_market(shared / "markets" / folder).market
    model = models.calibrate([market], name, {"fit": "parametric", "maturities": "5Y"})
    misses = [row["miss_half_widths"] for row in models.fit(model).records() if row["fitted"]]
    assert len(misses) >= 6 and np.abs(misses).max() < 1


@pytest.mark.parametrize("name", NAMES)
def test_the_exact_fit_reprices_every_quote(name):
    rows = [
        row for row in models.fit(calibrated(name, "exact")).records() if row["detach_pct"] < 100
    ]
    assert len(rows) == 4 and max(abs(row["miss_half_widths"]) for row in rows) < 1e-4
