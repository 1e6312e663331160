import numpy as np
import pytest
from support.desks import NAMES, QUOTES, TRADES, calibrated, column, fitted, pv
from support.hedging import bespoke_book, left_unhedged
from support.quotes import generated_tables
from support.trading import at_five_years

from xlpricer.calibration import solver
from xlpricer.desk import models
from xlpricer.desk.markets import make_market, open_market
from xlpricer.desk.pricing import tranche_prices
from xlpricer.desk.risk.greeks import hedges
from xlpricer.errors import InputError
from xlpricer.notices import recorded


@pytest.mark.parametrize("name", ["gaussian", "conditioning"])
def test_a_quoted_tranche_is_its_own_hedge_without_another_search(name, monkeypatch):
    model = fitted(name)
    monkeypatch.delattr(solver, "solve")
    table = hedges(model, tranche_prices.quoted_trades(model))
    assert column(table, "hedge").reshape(3, 3) == pytest.approx(-1e7 * np.eye(3), abs=2e4)


@pytest.mark.parametrize(
    ("name", "fit"),
    [("gaussian", "exact"), ("nig", "parametric"), ("base-correlation", "parametric")],
)
def test_a_hedged_bespoke_is_flat_to_the_quotes(name, fit):
    model, bespoke = calibrated(name, fit, quotes=QUOTES), NAMES[:12]
    notionals = column(hedges(model, TRADES, bespoke), "hedge").reshape(3, 3)
    moved = [
        QUOTES[0],
        ["5Y", 0, 6, 26.02, 500],
        ["5Y", 6, 14, None, 249.8],
        ["5Y", 0, 100, None, 85.05],
    ]
    rpv01 = column(tranche_prices.price(model, tranche_prices.quoted_trades(model)), "annuity")
    gains = np.array([2e-4, -0.2e-4 * rpv01[1], 0.05e-4 * rpv01[2]])
    bare = pv(calibrated(name, fit, quotes=moved), bespoke) - pv(model, bespoke)
    assert notionals @ gains == pytest.approx(-bare, abs=0.01 * abs(bare).max())


@pytest.mark.parametrize("top", [30, 100])
def test_hedges_hold_through_a_fresh_calibration_of_a_generated_market(top):
    market = make_market(*generated_tables(size=40, strikes=(0, 3, 7, 15, top)))
    assert left_unhedged(market, draws=6).max() < 0.03


@pytest.mark.parametrize(
    "name",
    [
        "cdx-ig7-2007-01-31",
        "cdx-ig43-2025-02-10",
        "cdx-ig45-2025-11-19",
        "itraxx-2005-03-21",
        "itraxx-2007-01-31",
        "itraxx-2008-01-31",
        "itraxx-2025-03-28",
    ],
)
def test_hedges_hold_through_a_fresh_calibration_of_a_real_market(shared, name):
    market = at_five_years(open_market(shared / "markets" / name).market)
    assert left_unhedged(market, draws=6).max() < 0.03


def test_hedges_follow_an_index_level_that_is_inferred_from_the_tranches(shared):
    market = open_market(shared / "markets/itraxx-2005-03-21").market
    assert left_unhedged(market, draws=3, size=0.03).max() < 0.02


@pytest.mark.parametrize("fit", ["exact", "parametric"])
def test_hedges_are_the_derivative_of_a_fresh_calibration_of_several_maturities(fit):
    tables = generated_tables(years=(3, 5), size=40, strikes=(0, 3, 7, 15))
    market = make_market(*tables, overrides={"fit": fit})
    assert left_unhedged(market, draws=2, size=0.03).max() < 0.02


def test_an_index_quote_that_scales_no_name_takes_no_hedge():
    """The exact fit has to move the names' level here, which is no effect of the index's quote."""
    settings, names, quotes = generated_tables(size=40, strikes=(0, 3, 7, 15, 100))
    quotes[1][3] += 3
    model = models.calibrate([make_market(settings, names, quotes)], settings={"basis": "false"})
    assert model.indices[0].basis.factors
    on_index = column(hedges(model, *bespoke_book(model)), "hedge").reshape(4, -1)[:, -1]
    assert abs(on_index).max() < 1e4


@pytest.mark.parametrize(("settings", "warns"), [({}, False), ({"jump_probability": 0.05}, True)])
def test_hedges_warn_where_the_model_cannot_fit_by_itself(settings, warns):
    market = make_market(*generated_tables(size=40, strikes=(0, 3, 7, 15, 100)))
    said = recorded(hedges, models.calibrate([market], settings=settings), TRADES[:2]).warnings
    assert any("more than these hedges cover" in warning for warning in said) == warns


def test_there_is_no_hedge_without_fitted_quotes():
    with pytest.raises(InputError, match="not fitted to any tranche quotes"):
        hedges(calibrated(), TRADES)
