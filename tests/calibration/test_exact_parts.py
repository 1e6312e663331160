from dataclasses import replace

import numpy as np
import pytest
from support.quotes import generated_tables

from xlpricer.calibration.exact.bumps import Bumps
from xlpricer.calibration.exact.index_level import IndexLevels
from xlpricer.desk.markets import make_market
from xlpricer.loss.correction import integrate_weights
from xlpricer.loss.surface import LossSurface, expected_loss
from xlpricer.market.grid import TimeGrid


@pytest.fixture(scope="module")
def market():
    return make_market(*generated_tables(years=(3, 5, 7)))


@pytest.fixture(scope="module")
def grid(market):
    return TimeGrid.quarterly(market.valuation, max(quote.maturity for quote in market.quotes))


def test_the_means_slopes_are_those_of_refitted_bases(market, grid):
    levels = IndexLevels(market, [quote for quote in market.quotes if not quote.is_index])
    moves = np.linspace(0.05, -0.02, len(levels))

    def mean(change):
        return expected_loss(market.raw_pool.scaled(levels.basis(moves + change)), grid)

    wanted = np.array([mean(each) - mean(-each) for each in 1e-5 * np.eye(len(levels))]).T / 2e-5
    assert len(levels) > 1
    assert levels.mean_slopes(levels.basis(moves), grid) == pytest.approx(wanted, abs=1e-8)


def test_the_bumps_effects_are_those_of_their_weights(market, grid):
    rng, points = np.random.default_rng(0), np.linspace(0, 0.6, 50)
    probability = rng.dirichlet(np.geomspace(5, 0.1, len(points)), len(grid))
    surface = LossSurface.of_pool(market.pool, grid, points, probability)
    bumps = Bumps.on(surface, np.array([0.0, 0.03, 0.1, 0.2, 0.5]))
    sizes, layers = rng.standard_normal(bumps.knots.shape), rng.random((3, len(points)))
    weights = sizes * bumps.capacity / bumps.mass
    wanted = integrate_weights(bumps.knots, weights, surface.exceedance[1:])

    steps, places = np.indices(wanted.shape).reshape(2, -1)
    assert np.vecdot(bumps.effect_at(steps, places), sizes[steps]) == pytest.approx(wanted.ravel())
    assert np.vecdot(bumps.effect_on(layers), sizes) == pytest.approx(layers @ wanted.T)


@pytest.mark.parametrize("has_names", [True, False])
@pytest.mark.parametrize("is_index", [True, False])
def test_a_requoted_market_has_the_curves_of_a_new_one(market, has_names, is_index):
    market = market if has_names else replace(market, names=None)
    quotes = tuple(q.shifted(1e-4) if q.is_index == is_index else q for q in market.quotes)
    before, after, new = market.pool, market.requoted(quotes), replace(market, quotes=quotes)
    assert (after.pool is before) != is_index
    assert after.basis == new.basis
    assert np.array_equal(after.raw_pool.hazards, new.raw_pool.hazards)
    assert np.array_equal(after.pool.hazards, new.pool.hazards)
