import itertools
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from support.pools import (
    DISCOUNT,
    GRID,
    VALUATION,
    model_and_values,
    random_pool,
    reordered,
)

from xlpricer.errors import InputError
from xlpricer.lattices.generator import Generator, conserving
from xlpricer.lattices.tree import DOWN, JUMP, UP, joint_move_probabilities
from xlpricer.loss.surface import expected_loss
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.grid import TimeGrid
from xlpricer.models.conditioning.ladder import GAPS
from xlpricer.models.conditioning.published import PublishedConditioning
from xlpricer.products.legs import tranche_legs
from xlpricer.products.terms import Tranche

MODELS = ["conditioning", "conditioning-published"]


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("recovery_model", ["fixed", "stochastic"])
def test_each_name_keeps_its_own_curve(name, recovery_model):
    model, values = model_and_values(name, recovery_model, jump_probability=0.003)
    pool = random_pool(30)
    hazards, recovery = pool.hazards.copy(), pool.recovery.copy()
    hazards[:4] = [[0, 0, 0], [5.3, 5.3, 5.3], [2.0, 0.0, 0.1], [1e-7, 0.5, 0.5]]
    recovery[4:7] = 0.0, 0.95, 0.4942
    pool = replace(pool, hazards=hazards, recovery=recovery)
    losses = model.factor_losses(values, pool, GRID)
    default = pool.default_probability(GRID.times)
    assert losses.probability.min() >= -1e-15
    # A sector's states are as likely as the economy's, so one set of weights serves every name.
    by_level = np.einsum("ds,dsnl->ndl", losses.economy, losses.probability)
    if recovery_model == "fixed":
        np.testing.assert_allclose(by_level[..., 0], default, atol=1e-10)
    else:
        lost = by_level @ np.arange(1, 6) / 5
        np.testing.assert_allclose(lost, (1 - recovery)[:, None] * default, atol=1e-10)
    surface = model.surface(values, pool, GRID)
    np.testing.assert_allclose(surface.probability.sum(axis=1), 1, atol=1e-10)
    np.testing.assert_allclose(surface.mean, expected_loss(pool, GRID), atol=1e-10)


def test_a_small_pool_matches_a_sum_over_the_paths_of_every_tree():
    """Two steps of the paper's model, by its own equations, with no equity-driven defaults."""
    jump, bond_rho, jump_rho = 0.05, 0.6, 0.8
    model, values = model_and_values(
        "conditioning-published",
        jump_probability=jump,
        bond_correlation=bond_rho,
        jump_correlation=jump_rho,
    )
    model = PublishedConditioning(model.settings, model.markets, Generator(np.zeros((2, 2))))
    grid = TimeGrid.quarterly(VALUATION, date(2024, 6, 20))
    pool = replace(
        random_pool(3),
        sectors=("a", "a", ""),
        weights=np.array([1, 2, 4]) / 7,
        recovery=np.full(3, 0.3),
        hazards=np.array([[0.4] * 3, [0.9] * 3, [0.2] * 3]),
    )
    jumps = jump * np.diff(grid.times) / 0.25
    moves = np.column_stack([jumps, (1 - jumps) / 2, (1 - jumps) / 2])
    pairs = joint_move_probabilities(moves, np.full(2, bond_rho), np.full(2, jump_rho))
    paths = list(itertools.product([JUMP, DOWN, UP], repeat=2))
    joint = np.array([[pairs[0, a[0], b[0]] * pairs[1, a[1], b[1]] for b in paths] for a in paths])
    chance = joint.sum(axis=1)
    first = np.array([1 if a == UP else -1 for a, _ in paths])
    second = np.array([{JUMP: -9, DOWN: -1, UP: 1}[b] for _, b in paths])
    height = np.maximum(first + second, -2)
    at_vertex = np.array([height == h for h in (-2, 0, 2)], dtype=float)
    vertex_joint = at_vertex @ joint @ at_vertex.T
    occupied = vertex_joint.sum(axis=1)
    given = vertex_joint / occupied[:, None]

    def defaulted_given_vertex(curve):
        alive = np.ones(9)
        for step, heights in enumerate((first, height)):
            short = curve[step + 1] - curve[step]
            for level in sorted(set(heights)):
                bonds = (heights == level) & np.array([path[step] != JUMP for path in paths])
                exposed = chance[bonds] @ alive[bonds]
                taken = min(short, exposed)
                alive[bonds] *= 1 - taken / exposed
                short -= taken
        return at_vertex @ (chance * (1 - alive)) / occupied

    names = [given @ defaulted_given_vertex(c) for c in pool.default_probability(grid.times)]
    expected = np.zeros(8)
    for world, a, own in itertools.product(range(3), repeat=3):
        default = np.array([names[0][a], names[1][a], names[2][own]])
        for count in range(8):
            down = np.array([count & 1, count & 2, count & 4]) > 0
            weight = occupied[world] * given[world, a] * given[world, own]
            expected[count] += weight * np.where(down, default, 1 - default).prod()
    surface = model.surface(values, pool, grid)
    np.testing.assert_allclose(surface.points, np.arange(8) / 10, atol=1e-15)
    np.testing.assert_allclose(surface.probability[2], expected, atol=1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_the_order_of_names_does_not_matter(name):
    model, values = model_and_values(name)
    pool = random_pool(50)
    shuffled = reordered(pool, np.random.default_rng(3).permutation(50))
    one, other = model.surface(values, pool, GRID), model.surface(values, shuffled, GRID)
    np.testing.assert_allclose(one.probability, other.probability, atol=1e-13)


@pytest.mark.parametrize("name", MODELS)
def test_a_date_does_not_depend_on_how_far_the_grid_runs(name):
    model, values = model_and_values(name, lattice_sites=61)
    pool, long = random_pool(12), TimeGrid.quarterly(VALUATION, date(2054, 2, 7))
    near, far = model.surface(values, pool, GRID), model.surface(values, pool, long)
    np.testing.assert_allclose(near.probability, far.probability[: len(GRID)], atol=1e-13)
    np.testing.assert_allclose(far.mean, expected_loss(pool, long), atol=1e-10)


def test_any_valid_generator_can_be_conditioned():
    rates = conserving(np.random.default_rng(5).uniform(0, 1, (9, 9)) * np.geomspace(0.01, 1, 9))
    rates[0] = 0
    usual, values = model_and_values("conditioning-published")
    model = PublishedConditioning(usual.settings, usual.markets, Generator(rates))
    pool = random_pool(20)
    surface = model.surface(values, pool, GRID)
    np.testing.assert_allclose(surface.mean, expected_loss(pool, GRID), atol=1e-10)
    assert abs(surface.probability - usual.surface(values, pool, GRID).probability).max() > 1e-4


@pytest.mark.parametrize("name", MODELS)
def test_more_correlation_moves_risk_from_the_equity_to_the_seniors(name):
    model, values = model_and_values(name)
    pool = random_pool(80, mixed=False)
    tranches = [Tranche(0, 0.03, GRID.dates[-1]), Tranche(0.12, 1, GRID.dates[-1])]
    before, after = (
        tranche_legs(tranches, model.surface(each, pool, GRID), DISCOUNT).par_spread
        for each in (values, model.more_correlated(values, 0.1))
    )
    assert after[0] < before[0]
    assert after[1] > before[1]


def test_correlations_that_give_a_negative_probability_are_refused():
    model, values = model_and_values("conditioning", bond_correlation=0.9, jump_correlation=0.3)
    with pytest.raises(InputError, match=r"jump_correlation: 0\.3 .* Raise it to 0\.4737"):
        model.surface(values, random_pool(5), GRID)


def test_a_path_between_two_valid_pairs_of_correlations_is_checked_too():
    ends = {"bond_correlation_end": 1, "jump_correlation_end": 0.5}
    model, values = model_and_values("conditioning", bond_correlation=0, jump_correlation=0, **ends)
    with pytest.raises(InputError, match="as on 2024-03-20, gives joint jumps a negative"):
        model.surface(values, random_pool(5), GRID)


@pytest.mark.parametrize("name", ["conditioning", "credit-equity"])
def test_prices_do_not_leap_when_the_first_step_runs_out(name):
    model, values = model_and_values(name)
    tranches = [Tranche(*k, GRID.dates[-1]) for k in ((0, 0.03), (0.03, 0.07), (0.07, 0.15))]
    spreads = []
    for day in (date(2024, 6, 19), date(2024, 6, 20)):
        pool = replace(random_pool(40, mixed=False), valuation=day)
        surface = model.surface(values, pool, TimeGrid.quarterly(day, GRID.dates[-1]))
        spreads.append(tranche_legs(tranches, surface, DiscountCurve.flat(day, 0.04)).par_spread)
    np.testing.assert_allclose(*spreads, rtol=0.005)


def test_with_only_the_first_releases_parameters_it_is_the_model_of_one_lasting_crisis():
    """The spreads are those of commit 9c735bd."""
    given = {"jump_probability": 0.003, "crisis_severity": 9, "default_slope_2": -1}
    model, values = model_and_values("conditioning", slope_growth=0.5, **given)
    tranches = [Tranche(*k, GRID.dates[-1]) for k in ((0, 0.03), (0.03, 0.07), (0.3, 0.6))]
    legs = tranche_legs(tranches, model.surface(values, random_pool(40), GRID), DISCOUNT)
    np.testing.assert_allclose(1e4 * legs.par_spread, (2189.8682, 552.1075, 88.2224), rtol=1e-4)


@pytest.mark.parametrize("shock", [0, 1])
def test_each_name_keeps_its_own_curve_on_the_ladder(shock):
    ladder = {"crisis_decay": 0.4, "recession_probability": 0.02, "crisis_severity": 9}
    model, values = model_and_values("conditioning", jump_clock=1.4, crisis_shock=shock, **ladder)
    pool = random_pool(30)
    losses = model.factor_losses(values, pool, GRID)
    assert losses.probability.min() >= -1e-15 and losses.economy.shape[1] == len(GAPS) + 17
    lost = np.einsum("ds,dsnl,l->nd", losses.economy, losses.probability, np.arange(1, 6) / 5)
    expected = (1 - pool.recovery)[:, None] * pool.default_probability(GRID.times)
    np.testing.assert_allclose(lost, expected, atol=1e-10)
    by_rung = np.einsum("snl->s", losses.probability[-1, : len(GAPS)])
    assert (np.diff(by_rung) > 0).all()
