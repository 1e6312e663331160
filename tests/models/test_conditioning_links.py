"""Correlations by name and by sector, and classes of names."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import tree_paths
from support.pools import GRID, market_cells, model_and_values, random_pool

from xlpricer.desk import models
from xlpricer.desk.markets import make_market
from xlpricer.desk.pricing import tranche_prices
from xlpricer.errors import InputError
from xlpricer.loss.surface import expected_loss
from xlpricer.notices import recorded
from xlpricer.risk.leave_one_out import leave_one_out

MODELS = ["conditioning", "conditioning-published"]
STRIKES = np.array([0.02, 0.05, 0.12])
POOL = random_pool(30)
BY_SECTOR = {"economy_correlation_by_sector": "sector 0: 0.2; sector 2 = 95%"}


def losses_above(name, pool=POOL, **options):
    model, values = model_and_values(name, lattice_sites=61, **options)
    return model.surface(values, pool, GRID).loss_above(STRIKES)[:, -1]


def with_column(correlation, pool=POOL):
    return replace(pool, sector_correlation=np.broadcast_to(correlation, len(pool)).copy())


@pytest.mark.parametrize("name", MODELS)
def test_the_column_and_the_settings_say_the_same_thing_in_two_ways(name):
    by_column = losses_above(name, with_column(0.3), bond_correlation=0.7)
    by_setting = losses_above(name, bond_correlation=0.3, economy_bond_correlation=0.7)
    assert by_column == pytest.approx(by_setting, rel=1e-12)
    assert by_column[0] < 0.99 * losses_above(name, bond_correlation=0.7)[0]
    labelled = replace(POOL, sectors=tuple(sector or "Rest" for sector in POOL.sectors))
    each = ", ".join(f"{sector}: 0.7" for sector in set(labelled.sectors))
    assert losses_above(
        name, labelled, bond_correlation=0.3, economy_correlation_by_sector=each
    ) == pytest.approx(losses_above(name, with_column(0.3, labelled), bond_correlation=0.7))


def test_mixed_correlations_match_a_sum_over_every_tree_in_one_step():
    q, jump = 0.05, 0.8
    model, values = model_and_values(
        "conditioning-published",
        lattice_sites=61,
        jump_probability=q,
        bond_correlation=0.5,
        jump_correlation=jump,
        economy_bond_correlation=0.4,
        economy_correlation_by_sector="a: 0.9; c: 0.1",
        equity_share=0.0,
    )
    pool = replace(
        random_pool(5),
        sectors=("a", "a", "b", "b", "c"),
        sector_correlation=np.array([0.95, np.nan, 0.2, 0.7, 0.6]),
        weights=2.0 ** np.arange(5) / 31,
        recovery=np.zeros(5),
        hazards=np.full((5, 3), 2.0),
    )
    q *= GRID.times[1] / 0.25
    default = pool.default_probability(GRID.times[1])[0, 0]

    def pairs(bond):
        """A jump and a move down both reach the lower of two vertices."""
        merged = np.array([[1, 1, 0], [0, 0, 1]])
        return merged @ tree_paths.move_pairs(q, bond, jump) @ merged.T

    chance = pairs(0).sum(axis=1)
    given = {
        bond: pairs(bond) / chance[:, None] for bond in (0.95, 0.5, 0.2, 0.7, 0.6, 0.9, 0.4, 0.1)
    }
    names = [given[bond][:, 0] * default / chance[0] for bond in (0.95, 0.5, 0.2, 0.7, 0.6)]
    down = np.arange(32)[:, None] >> np.arange(5) & 1
    expected = np.zeros(32)
    for world, a, b, c in itertools.product(range(2), repeat=4):
        weight = chance[world] * given[0.9][world, a] * given[0.4][world, b] * given[0.1][world, c]
        each = np.array([name[state] for name, state in zip(names, (a, a, b, b, c), strict=True)])
        expected += weight * np.where(down, each, 1 - each).prod(axis=1)
    assert model.surface(values, pool, GRID).probability[1] == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_curves_are_kept_and_a_name_can_be_taken_out(name):
    model, values = model_and_values(name, lattice_sites=61, high_yield_spread_bp=80, **BY_SECTOR)
    pool = with_column(np.where(np.arange(30) % 3, np.linspace(0, 1, 30), np.nan))
    assert model.surface(values, pool, GRID).mean == pytest.approx(
        expected_loss(pool, GRID), abs=1e-10
    )
    losses = model.factor_losses(values, pool, GRID)
    engine = leave_one_out(losses, losses)
    names = np.array([members[0] for members in (*losses.sectors.members, losses.loners)])
    changes = engine.changes(names, np.arange(len(losses.points)))
    for name, (_, gone) in zip(names, changes, strict=True):
        spared = losses.probability.copy()
        spared[:, :, name] = 0.0
        direct = replace(losses, probability=spared).distribution()
        assert engine.distribution() + gone == pytest.approx(direct, abs=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_a_correlation_bump_moves_the_given_correlations_too(name):
    def model_at(rise):
        options = {"bond_correlation": 0.5 + rise, "economy_bond_correlation": 0.6 + rise}
        model, values = model_and_values(name, lattice_sites=61, jump_correlation=1.0, **options)
        return model, values, with_column(0.7 + rise)

    model, values, pool = model_at(0)
    bumped = model.surface(model.more_correlated(values, 0.05), pool, GRID)
    model, values, pool = model_at(0.05)
    assert bumped.probability == pytest.approx(model.surface(values, pool, GRID).probability)


def test_each_class_of_names_walks_its_own_generator():
    name, share = "conditioning-published", {"equity_share": 0.9}
    wild = {"volatility": 0.6, "elasticity": 0.6, "jump_variance": 2.0, "regime_rate": 2.0}
    as_high_yield = {f"high_yield_{key}": value for key, value in wild.items()}
    as_usual = {f"equity_{key}": value for key, value in wild.items()}
    tight, wide = (replace(POOL, hazards=np.full((30, 3), rate)) for rate in (0.003, 0.12))
    assert losses_above(name, tight, **share, **as_high_yield) == pytest.approx(
        losses_above(name, tight, **share), rel=1e-3
    )
    assert losses_above(name, wide, **share, **as_high_yield) == pytest.approx(
        losses_above(name, wide, **share, **as_usual)
    )
    assert losses_above(name, tight, **share, **as_usual) != pytest.approx(
        losses_above(name, tight, **share), rel=0.01
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"economy_correlation_by_sector": "energy"}, "as in Financials: 0.9"),
        ({"economy_correlation_by_sector": "energy: 60"}, "from 0 to 1"),
        ({"economy_correlation_by_sector": "a: 0,5; b: 0.4"}, "not a list"),
        ({"economy_correlation_by_sector": "a: 0.5; A: 0.4"}, "each once"),
        (
            {"economy_jump_correlation": 0.1, "bond_correlation": 0.5},
            "economy_jump_c.*: 0.1 beside",
        ),
        ({"jump_correlation": 0.4, "economy_bond_correlation": 0.9}, "Raise it to 0.4737"),
        ({"high_yield_spread_bp": 0.025}, "Give it in bp"),
        ({"equity_elasticity": 35}, "equity_elasticity.*fractions"),
    ],
)
def test_faulty_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        losses_above("conditioning-published", **options)


@pytest.mark.parametrize("name", [*MODELS, "credit-equity", "gaussian"])
def test_a_bespoke_pool_takes_the_column_from_its_index_or_its_own_cells(name):
    settings, (header, *rows) = market_cells(20)
    trade = [{"maturity": "5Y", "attach_pct": 0, "detach_pct": 4}]
    coarse = {"lattice_sites": 61} if name in MODELS else {}

    def spread(in_index, in_pool):
        names = [[*header, "sector_correlation"], *([*row, in_index] for row in rows)]
        model = models.calibrate([make_market(settings, names)], name, {"fit": "none", **coarse})
        pool = [["name", "sector_correlation"], *([row[0], in_pool] for row in rows[:15])]
        table, said = recorded(tranche_prices.price, model, trade, pool)
        return table.column("par_spread_bp")[0], [s for s in said if "sector_correlation" in s]

    (low, said), (high, _), (own, _) = spread(0.1, None), spread(0.9, None), spread(0.1, "90%")
    if name == "gaussian":
        assert said == ["names: the gaussian model does not use sector_correlation."]
    else:
        assert own == pytest.approx(high)
        assert high < 0.995 * low and not said
