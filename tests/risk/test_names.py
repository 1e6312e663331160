from dataclasses import replace

import numpy as np
import pytest
from support.desks import (
    NAMES,
    QUOTES,
    SETTINGS,
    SIGNED_NOTIONALS,
    TRADES,
    calibrated,
    central,
    column,
    defaulted,
    fitted,
    pv,
    widened,
)
from support.pools import DISCOUNT, VALUATION, market_cells, random_pool

from xlpricer.desk import markets, models
from xlpricer.desk.books import read_book
from xlpricer.desk.risk.greeks import name_risk, trade_risk
from xlpricer.loss.correction import Correction, Seeding
from xlpricer.market.cds import standard_cds
from xlpricer.models.copulas.mapping import MAPPINGS
from xlpricer.risk import leave_one_out, thinning
from xlpricer.risk.name_events import NameEvents
from xlpricer.risk.names import in_one_pass
from xlpricer.valuation.positions import Positions


def by_name(table, title):
    return column(table, title).reshape(len(TRADES) - 1, -1).T


@pytest.mark.parametrize("name", ["conditioning", "gaussian", "base-correlation"])
def test_each_name_against_editing_its_row(name):
    model = fitted(name)
    table = name_risk(model, TRADES)
    spread01, jump = by_name(table, "spread01"), by_name(table, "jump_to_default")
    assert spread01.sum(axis=0) == pytest.approx(
        column(trade_risk(model, TRADES), "spread01"), 1e-3
    )
    for row in (0, 2, 7):
        label, recovery = NAMES[row + 1][0], NAMES[row + 1][-1]
        by_hand = central(lambda bp, only=(label,): pv(model, widened(bp, only=only)), 1)
        assert spread01[row] == pytest.approx(by_hand, rel=0.005)
        loss = (1 - recovery) / 18
        paid = np.array([loss / 0.06, max(loss - 0.04, 0) / 0.07, 0.0])
        upfront_on_notional_gone = np.array([-0.30 * paid[0], 0.0, 0.0])
        cash = SIGNED_NOTIONALS * (paid + upfront_on_notional_gone)
        assert by_name(table, "default_cash")[row] == pytest.approx(cash)
        assert jump[row] == pytest.approx(pv(model, defaulted(label)) - pv(model) + cash, rel=1e-4)


def test_a_seasoned_pool_and_a_pool_of_one():
    model, names = calibrated(), defaulted("GEN 3")
    table = name_risk(model, TRADES, names)
    assert "GEN 3" not in table.column("name")
    both = [[*row[:-2], True, row[-3]] if row[0] == "GEN 0" else row for row in names]
    change = by_name(table, "jump_to_default") - by_name(table, "default_cash")
    assert change[0] == pytest.approx(pv(model, both) - pv(model, names), rel=1e-8)

    alone = name_risk(model, TRADES, NAMES[:2])
    paid = SIGNED_NOTIONALS * [1 - 0.30, 1, 46 / 86]
    assert column(alone, "jump_to_default") == pytest.approx(paid - pv(model, NAMES[:2]))


def test_the_cds_hedge_offsets_the_name():
    flat = [["name", "5Y"], ["A", 100.0], ["B", 300.0], ["C", 50.0]]
    table = name_risk(calibrated(), TRADES[:2], flat)
    terms = (VALUATION, TRADES[1][1], 0.03, 0.4, DISCOUNT)
    cds01 = central(lambda bp: standard_cds(*terms, quoted_spread=0.03 + bp / 1e4).upfront, 1)
    assert column(table, "cds_hedge")[1] * cds01 == pytest.approx(
        -column(table, "spread01")[1], 1e-4
    )


def events(model, pool):
    positions = Positions(read_book(model, TRADES).trades)
    return NameEvents(model, positions, DISCOUNT, pool, replace(pool, hazards=pool.hazards + 1e-5))


def corrected(model, seedings):
    """The model under made-up corrections, one for each of its indices."""
    knots = np.tile([0.0, 0.01, 0.2, 0.7, 1.0], (8, 1))
    indices = []
    for seed, (index, seeding) in enumerate(zip(model.indices, seedings, strict=True)):
        weights = np.random.default_rng(seed).uniform(0.3, 2.0, knots.shape)
        weights /= np.trapezoid(weights, knots)[:, None]
        indices.append(replace(index, correction=Correction(knots, weights, seeding)))
    return replace(model, indices=tuple(indices))


@pytest.mark.parametrize("name", ["conditioning", "conditioning-published", "gaussian"])
@pytest.mark.parametrize("seeding", [None, Seeding(), Seeding(0.3, total_loss=True)])
def test_one_pass_equals_pricing_each_name(name, seeding):
    other = markets.make_market(*market_cells(size=4, index="OTHER"))
    model = models.calibrate([markets.make_market(SETTINGS, NAMES), other], name, {"fit": "none"})
    model = corrected(model, [seeding, Seeding()]) if seeding else model
    pool = random_pool(16, seed=3)
    hazards = pool.hazards * np.array([0.0, 400.0, *[2.0] * 14])[:, None]
    pool = replace(pool, indices=("GEN", "OTHER") * 8, hazards=hazards)
    names = np.arange(0, 16)
    quick = in_one_pass(events(model, pool), names)
    assert quick is not None
    assert quick[:6] == pytest.approx(events(model, pool).one_by_one(names[:6]), rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("name", ["conditioning", "gaussian", "base-correlation"])
def test_a_ragged_pools_jumps_are_on_the_grid_that_pricing_again_chooses(name):
    rng, count = np.random.default_rng(0), 45
    notional, recovery = rng.uniform(1, 4, count), rng.uniform(0.2, 0.5, count)
    ragged = {"weights": notional / notional.sum(), "recovery": recovery}
    pool = replace(random_pool(count), indices=("GEN",) * count, **ragged)
    changes, names = events(fitted(name), pool), np.arange(count)
    quick = in_one_pass(changes, names)[::5, 1]
    assert quick == pytest.approx(changes.one_by_one(names[::5])[:, 1], abs=0.1)


@pytest.mark.parametrize("fit", ["parametric", "exact"])
def test_one_pass_on_a_skew_with_names_that_lose_alike(fit):
    pool = random_pool(30, mixed=False)
    hazards = pool.hazards * np.array([0.0, 40.0, *[2.0] * 28])[:, None]
    pool = replace(pool, indices=("GEN",) * 30, hazards=hazards)
    changes = events(calibrated("base-correlation", fit, quotes=QUOTES), pool)
    quick, slow = in_one_pass(changes, np.arange(4)), changes.one_by_one(np.arange(4))
    assert quick[:, 0] == pytest.approx(slow[:, 0], rel=1e-5, abs=1e-4)
    assert quick[:, 1] == pytest.approx(slow[:, 1], rel=1e-4)


@pytest.mark.parametrize("mapping", MAPPINGS)
@pytest.mark.parametrize("recovery_model", ["fixed", "stochastic"])
def test_one_pass_maps_the_skew_for_each_name(mapping, recovery_model):
    model = fitted("base-correlation")
    settings = replace(model.model.settings, recovery_model=recovery_model)
    model = replace(model, model=model.model.create(settings, model.markets)).with_mapping(mapping)
    pool = random_pool(40, seed=3)
    hazards = pool.hazards * np.array([0.0, 40.0, *[2.0] * 38])[:, None]
    changes, names = (
        events(model, replace(pool, indices=("GEN",) * 40, hazards=hazards)),
        np.arange(4),
    )
    quick, slow = in_one_pass(changes, names), changes.one_by_one(names)
    assert quick[:, 0] == pytest.approx(slow[:, 0], rel=1e-5, abs=1e-4)
    assert quick[:, 1] == pytest.approx(slow[:, 1], rel=1e-4)


@pytest.mark.parametrize("thins", [True, False])
def test_a_large_pools_short_cuts_equal_pricing_each_name(monkeypatch, thins):
    """Gathering too many points is noticed, and not used."""
    verdicts = []
    monkeypatch.setattr(
        "xlpricer.risk.factor_names.agree",
        lambda *figures: verdicts.append(thinning.agree(*figures)) or verdicts[-1],
    )
    if not thins:
        monkeypatch.setattr(thinning, "_LOG_ODDS_A_GAP", 5.0)
        monkeypatch.setattr(thinning, "_FEWEST_POINTS", 5)
    model, count = corrected(calibrated("conditioning"), [Seeding()]), 420
    even = {"weights": np.full(count, 1 / count), "recovery": np.full(count, 0.4)}
    changes = events(model, replace(random_pool(count), indices=("GEN",) * count, **even))
    quick, some = in_one_pass(changes, np.arange(count)), np.arange(0, count, 100)
    assert verdicts == [thins]
    assert quick[some] == pytest.approx(changes.one_by_one(some), rel=5e-4, abs=1e-4)


def test_a_pool_too_large_for_one_batch_gives_the_same(monkeypatch):
    model, pool = calibrated("conditioning"), replace(random_pool(12), indices=("GEN",) * 12)
    kept = in_one_pass(events(model, pool), np.arange(12))
    monkeypatch.setattr(leave_one_out, "_BYTES_A_BATCH", 1)
    assert in_one_pass(events(model, pool), np.arange(12)) == pytest.approx(kept, rel=1e-12)


def test_identical_names_are_priced_once(monkeypatch):
    model, asked = calibrated(names=None, quotes=QUOTES, pool_size=50), []
    one_by_one = NameEvents.one_by_one
    monkeypatch.setattr(
        NameEvents, "one_by_one", lambda self, names: asked.extend(names) or one_by_one(self, names)
    )
    spread01 = by_name(name_risk(model, TRADES), "spread01")
    assert len(asked) == 1 and len(spread01) == 50
    assert 50 * spread01[7] == pytest.approx(column(trade_risk(model, TRADES), "spread01"), 1e-3)
