import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from support.pools import GRID, VALUATION, model_and_values, random_pool

from xlpricer.desk import models
from xlpricer.desk.markets import open_market
from xlpricer.loss.surface import expected_loss
from xlpricer.market.grid import TimeGrid
from xlpricer.models.credit_equity.systemic import SharedJump

JUMPS = {"sector_jump_rate": 0.003, "jurisdiction_jump_rate": 0.002}
NO_JUMPS = dict.fromkeys(JUMPS, 0.0)


def surface(pool, grid=GRID, **options):
    model, values = model_and_values("credit-equity", **options)
    return model.surface(values, pool, grid)


def extreme(pool):
    hazards = pool.hazards.copy()
    hazards[0], hazards[1], hazards[2, 1] = 0.0, 4.0, 1e-7
    return replace(pool, hazards=hazards)


@pytest.mark.parametrize("correlation", [0.0, 0.5, 1.0])
def test_every_name_keeps_its_own_default_probability(correlation):
    options = {"sector_correlation": correlation, "jurisdiction_correlation": correlation}
    model, values = model_and_values("credit-equity", **JUMPS, **options)
    pool = extreme(random_pool(30))
    losses = pickle.loads(pickle.dumps(model)).factor_losses(values, pool, GRID)
    states = np.einsum("de,des->ds", losses.economy, losses.sectors.given_economy)
    default = np.einsum("ds,dsn->nd", states, losses.probability[..., 0])
    alone = losses.loners
    default[alone] = np.einsum("ds,dsn->nd", losses.economy, losses.probability[:, :, alone, 0])
    assert abs(default - pool.default_probability(GRID.times)).max() < 1e-10
    assert losses.probability.min() > -1e-12 and losses.probability.max() < 1 + 1e-12


@pytest.mark.parametrize("size", [1, 3, 200])
def test_the_mean_is_the_pools_even_after_time_has_passed(size):
    later = date(2024, 7, 1)
    pool = replace(random_pool(size), valuation=later)
    grid = TimeGrid.quarterly(later, date(2033, 12, 20), origin=VALUATION)
    assert surface(pool, grid, **JUMPS).mean == pytest.approx(expected_loss(pool, grid), abs=1e-10)


def test_a_date_does_not_depend_on_how_far_the_grid_runs():
    pool, grid = extreme(random_pool(20)), TimeGrid.quarterly(VALUATION, date(2053, 12, 20))
    long = surface(pool, grid, **JUMPS)
    assert abs(long.probability[: len(GRID)] - surface(pool, **JUMPS).probability).max() < 1e-12
    assert long.mean == pytest.approx(expected_loss(pool, grid), abs=1e-10)


def test_with_independent_trees_losses_are_those_of_the_three_jumps_simulated():
    pool = random_pool(24, mixed=False, sectors=3)
    pool = replace(pool, hazards=pool.hazards + 0.05)
    rates = {"sector_jump_rate": 0.01, "jurisdiction_jump_rate": 0.005}
    model, values = model_and_values("credit-equity", **rates, sector_correlation=0.0)
    # Wide names would get high yield's extra correlation, unless no default is equity-driven.
    found = model.surface(values | {"equity_share": 0.0}, pool, GRID).probability[-1]

    rng, paths, years = np.random.default_rng(3), 200_000, GRID.times[-1]
    labels = [sector or name for sector, name in zip(pool.sectors, pool.names, strict=True)]
    _, sector = np.unique(labels, return_inverse=True)
    own = pool.cumulative_hazard(years)[:, 0] - 0.015 * years
    defaulted = rng.exponential(size=(paths, 24)) < own
    defaulted |= rng.exponential(size=(paths, 24))[:, sector] < 0.01 * years
    defaulted |= rng.exponential(size=(paths, 1)) < 0.005 * years
    simulated = np.bincount(defaulted.sum(axis=1), minlength=25) / paths
    assert (abs(found - simulated) < 4 * np.sqrt(found / paths) + 1e-5).all()


def test_correlation_moves_loss_from_the_equity_tranche():
    model, values = model_and_values("credit-equity", **NO_JUMPS)
    pool, strikes = random_pool(60), np.array([0.03, 0.1])
    less, more = (
        model.surface(model.more_correlated(values, bump), pool, GRID).loss_above(strikes)[:, -1]
        for bump in (-0.1, 0.1)
    )
    assert (more > less).all()


def test_the_papers_two_years_without_shared_jumps():
    pool = random_pool(20)
    late, never = surface(pool, **JUMPS, jump_free_years=2), surface(pool, **NO_JUMPS)
    assert late.probability[:9] == pytest.approx(never.probability[:9], abs=1e-14)
    assert abs(late.probability[-1] - never.probability[-1]).max() > 1e-3


def test_a_tight_name_takes_only_part_in_a_jump():
    available = np.outer([0.1, 0.001, 0.0], np.arange(5))
    survival = SharedJump.within(np.full(4, 0.01), available).survival_given_jump[:, -1]
    assert survival == pytest.approx([0, 1 - np.expm1(-0.004) / np.expm1(-0.04), 1], abs=1e-7)


@pytest.mark.parametrize(
    ("name", "settings", "most_half_widths"),
    [
        ("itraxx-2007-01-31", {"fit": "parametric", "maturities": "5Y"}, 10),
        ("itraxx-2008-01-31", {}, 1e-3),
        ("itraxx-2025-03-28", {}, 1e-3),
    ],
)
def test_real_quotes_are_fitted(shared, name, settings, most_half_widths):
    market = open_market(shared / "markets" / name, {"model": "credit-equity", **settings}).market
    quotes = [
        quote
        for quote in models.fit(models.calibrate([market])).records()
        if quote["fitted"] and quote["detach_pct"] - quote["attach_pct"] < 100
    ]
    assert len(quotes) >= 4
    assert max(abs(quote["miss_half_widths"]) for quote in quotes) < most_half_widths
