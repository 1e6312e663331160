"""The default model between its quotes and after a move, as a desk would try it."""

from datetime import date
from functools import cache

import numpy as np
import pytest
from support import trading
from support.quotes import HEADER, generated_tables

from xlpricer.desk import models
from xlpricer.desk.markets import make_market, open_market
from xlpricer.desk.pricing import tranche_prices
from xlpricer.desk.risk.greeks import trade_risk

REAL = [
    "cdx-ig7-2007-01-31",
    "cdx-ig43-2025-02-10",
    "cdx-ig45-2025-11-19",
    "cdx-ig45-2025-11-20",
    "cdx-ig45-2025-11-21",
    "cdx-ig45-2025-11-25",
    "itraxx-2005-03-21",
    "itraxx-2007-01-31",
    "itraxx-2008-01-31",
    "itraxx-2025-03-28",
]
GENERATED = {
    "investment grade": {"strikes": (0, 3, 7, 15, 100)},
    "high yield": {"level_bp": 400, "strikes": (0, 15, 25, 35, 100), "dispersion": 1.0},
}


@cache
def at_five_years(folder):
    return models.calibrate([trading.at_five_years(open_market(folder).market)])


@pytest.fixture(scope="module", params=[*REAL, *GENERATED])
def model(request):
    if request.param in GENERATED:
        return models.calibrate([make_market(*generated_tables(**GENERATED[request.param]))])
    return at_five_years(request.getfixturevalue("shared") / "markets" / request.param)


def test_a_desk_can_trade_the_seniors_and_hedge_with_the_deltas(model):
    steepest, higher_over_lower = trading.tail(model)
    assert steepest < 1 and higher_over_lower <= 0.8
    at_half, at_two_and_a_half = trading.senior_responses(model)
    assert at_half <= 0.8 and at_two_and_a_half >= 1.35

    risk = trading.quoted_risk(model, side="sell")
    assert (np.diff(trading.deltas_from_the_money(model, risk)) < 0).all()
    # At a fifth of the step, a smooth curve's is a 25th, a kink's a fifth, and a leap's the same.
    fine, coarse = (trading.delta_roughness(model, step) for step in (0.01, 0.05))
    assert fine < max(coarse / 10, 0.001)  # The loss grid alone leaves nearly that much.
    assert risk.column("gamma")[0] > 0

    miss, probability_moved = trading.own_fit(model)
    assert miss < 1 and probability_moved < 0.01


@pytest.mark.parametrize("name", ["cdx-ig7-2007-01-31", "cdx-ig43-2025-02-10", "itraxx-2005-03-21"])
def test_the_model_fits_every_maturity_by_itself(shared, name):
    market = open_market(shared / "markets" / name).market
    miss, probability_moved = trading.own_fit(models.calibrate([market]))
    assert miss < 1 and probability_moved < 0.01


def test_with_no_reweighting_to_follow_the_model_fits_inferred_index_levels_too(shared):
    market = open_market(shared / "markets/itraxx-2007-01-31", {"fit": "parametric"}).market
    miss, _ = trading.own_fit(models.calibrate([market]))
    assert miss < 1


def inner_errors(shared, name):
    market = trading.at_five_years(open_market(shared / "markets" / name).market)
    return [trading.prediction_errors(market, [q])[0] for q in trading.tranches_of(market)[1:-1]]


@pytest.mark.parametrize("name", ["itraxx-2007-01-31", "itraxx-2008-01-31", "itraxx-2025-03-28"])
def test_an_inner_tranche_left_out_is_predicted(shared, name):
    assert np.abs(inner_errors(shared, name)).max() < 0.1


def test_inner_tranches_are_predicted_no_worse_than_by_the_first_release(shared):
    """In root mean square. Its errors, in percent, are those of commit 9c735bd."""
    released = {
        "itraxx-2008-01-31": (21, -8, 3),
        "itraxx-2025-03-28": (-8, -8),
        "cdx-ig7-2007-01-31": (10, 0, -2),
        "cdx-ig45-2025-11-19": (-15, -16, -3),
    }
    errors = np.concatenate([inner_errors(shared, name) for name in released])
    assert 100 * np.linalg.norm(errors) < np.linalg.norm(np.concatenate(list(released.values())))


def test_a_maturity_left_out_is_predicted(shared):
    market = open_market(shared / "markets/cdx-ig7-2007-01-31").market
    seven_years = [q for q in trading.tranches_of(market) if q.maturity.year == 2013]
    equity, *others = abs(trading.prediction_errors(market, seven_years))
    assert equity < 1 and max(others) < 0.1


def test_a_tranche_left_out_does_not_absorb_the_basis(shared):
    market = open_market(shared / "markets/cdx-ig45-2025-11-19").market
    equity = [q for q in market.quotes if (q.maturity.year, q.detach) == (2032, 0.03)]
    assert abs(trading.prediction_errors(market, equity)) < 1


def test_the_basis_is_the_sources_own_and_reaches_the_other_maturities(shared):
    """The source gives 58.47 bp for the sum of the five-year tranches, and 54.87 for the index."""
    model = at_five_years(shared / "markets/cdx-ig45-2025-11-19")
    reported = {name: value for name, value, _ in models.parameters(model).rows}
    assert reported["tranche_basis_bp 2030-12-20"] == pytest.approx(58.47 - 54.87, abs=0.1)
    assert tranche_prices.spread(model, "7Y", 0, 100) == pytest.approx(74.84 + 3.6, abs=0.2)
    assert not any("suspect" in warning for warning in model.warnings)


def test_the_index_is_held_where_the_top_tranche_can_take_what_is_left(shared):
    model = at_five_years(shared / "markets/itraxx-2008-01-31")
    assert tranche_prices.spread(model, "5Y", 0, 100) == pytest.approx(77, abs=1e-3)


def with_low_index(years=(5,)):
    """Tranches that imply 30% more than the last index quote, and that implied level."""
    settings, names, quotes = generated_tables(years, (0, 3, 7, 15, 100), size=40, level_bp=100)
    implied = quotes[-1][-1]
    quotes[-1][-1] /= 1.3
    return make_market(settings, names, quotes), names, implied


@pytest.mark.parametrize("name", ["conditioning", "gaussian"])
def test_a_suspect_basis_is_named_and_kept_out_of_bespoke_prices(name):
    market, names, implied = with_low_index()
    model = models.calibrate([market], name)
    assert any(warning.startswith("The quotes are suspect") for warning in model.warnings)
    assert tranche_prices.spread(model, "5Y", 0, 100) == pytest.approx(implied, rel=0.01)
    assert tranche_prices.spread(model, "5Y", 0, 100, names) == pytest.approx(implied / 1.3)

    trades = [HEADER, ["5Y", 3, 7, 0, 100]]
    priced, risk = tranche_prices.price(model, trades, names), trade_risk(model, trades, names)
    assert risk.column("pv") == pytest.approx(priced.column("pv"))

    asked = models.calibrate([market], name, {"suspect_basis": "use"})
    assert tranche_prices.spread(asked, "5Y", 0, 100, names) == pytest.approx(implied, rel=0.01)


def test_one_suspect_maturity_takes_the_basis_of_the_others():
    market, names, implied = with_low_index(years=(3, 5))
    model = models.calibrate([market], "gaussian")
    trusted, suspect = model.indices[0].tranche_bases
    assert suspect.is_suspect and not trusted.is_suspect
    passed_on = tranche_prices.spread(model, date(2028, 12, 20), 0, 100, names) - implied / 1.3
    assert passed_on == pytest.approx(1e4 * trusted.spread, abs=1e-6)


def test_the_parameters_given_back_are_the_same_model():
    market = make_market(*generated_tables(size=40, strikes=(0, 3, 7, 15)))
    fitted = models.calibrate([market], settings={"fit": "parametric"})
    given = models.calibrate([market], settings={**fitted.values, "fit": "none"})
    assert not given.warnings
    for strikes in ((0, 3), (15, 30)):
        same = tranche_prices.spread(fitted, "5Y", *strikes)
        assert tranche_prices.spread(given, "5Y", *strikes) == pytest.approx(same, rel=1e-9)
