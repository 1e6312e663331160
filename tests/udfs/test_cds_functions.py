import csv
from datetime import date

import pytest
from xlpricer_udfs import (
    XP_CDS_ACCRUED,
    XP_CDS_CASH,
    XP_CDS_MATURITY,
    XP_CDS_PAR_SPREAD,
    XP_CDS_QUOTED_SPREAD,
    XP_CDS_UPFRONT,
)

from xlpricer import PricingWarning
from xlpricer.errors import InputError

TRADED = date(2025, 3, 28)
CURVE = [["1Y", 40], ["3Y", 70], ["5Y", 110]]


def reference(shared, name):
    with (shared / "reference" / name).open() as file:
        return [row for row in csv.DictReader(file) if row.get("currency", "USD") == "USD"]


@pytest.mark.parametrize("source", ["discount factors", "par rates"])
def test_published_upfronts_both_ways(shared, source):
    if source == "discount factors":
        rows = reference(shared, "isda-discount-factors.csv")
        rates = [["date", "discount_factor"], *([r["date"], r["discount_factor"]] for r in rows)]
    else:
        rows = reference(shared, "isda-rate-quotes.csv")
        rates = [["tenor", "par_rate_pct"], *([r["tenor"], float(r["rate"]) * 100] for r in rows)]
    cases = reference(shared, "isda-upfronts.csv")
    assert len(cases) == 20
    for case in cases:
        dates = (case["valuation_date"], case["maturity"])
        spread, points = float(case["quoted_spread"]) * 1e4, float(case["published_value"]) / 1e5
        terms = (100, rates, float(case["recovery"]), None, "semiannual-30/360")
        assert XP_CDS_UPFRONT(*dates, spread, *terms) == pytest.approx(points, rel=1e-8)
        assert XP_CDS_QUOTED_SPREAD(*dates, points, *terms) == pytest.approx(spread, rel=1e-7)


def test_published_accrued_is_paid_by_the_seller(shared):
    for case in reference(shared, "isda-accrued.csv"):
        terms, published = (case["trade_date"], case["maturity"], 100), float(case["accrued"])
        assert XP_CDS_ACCRUED(*terms, "sell") == pytest.approx(published, abs=0.005)
        assert XP_CDS_ACCRUED(*terms) == pytest.approx(-published, abs=0.005)


@pytest.mark.parametrize(("side", "sign"), [("buy", 1), ("sell", -1)])
def test_each_side_s_amounts_add_up(side, sign):
    upfront = XP_CDS_UPFRONT(TRADED, "5Y", 250, 100, 3.5, side=side)
    accrued = XP_CDS_ACCRUED(TRADED, "5Y", 100, side, 2e6)
    assert sign * upfront > 0  # The spread is above the coupon, so the buyer pays.
    assert accrued == pytest.approx(-sign * 2e6 * 0.01 * 9 / 360)  # 20 to 29 March.
    cash = XP_CDS_CASH(TRADED, "5Y", 250, 100, 3.5, side=side, notional=2e6)
    assert cash == pytest.approx(upfront / 100 * 2e6 + accrued)
    assert XP_CDS_QUOTED_SPREAD(TRADED, "5Y", upfront, 100, 3.5, side=side) == pytest.approx(250)


@pytest.mark.parametrize(
    "curve",
    [
        CURVE,
        [["tenor", "spread_bp"], *reversed(CURVE), ["7Y", None]],
        [["1Y", "3Y", "5Y"], [40, 70, 110]],
        [["name", "1Y", "3Y", "5Y"], ["Acme", 40, 70, 110]],
    ],
)
def test_a_curve_in_any_layout_gives_back_its_own_spreads(curve):
    for tenor, spread in CURVE:
        assert XP_CDS_PAR_SPREAD(TRADED, tenor, curve, 3.5) == pytest.approx(spread, abs=1e-7)
    assert 70 < XP_CDS_PAR_SPREAD(TRADED, "4Y", curve, 3.5) < 110


def test_a_curve_that_cannot_be_is_refused_by_tenor():
    with pytest.raises(InputError, match=r"curve.*3Y.*negative default rate"):
        XP_CDS_PAR_SPREAD(TRADED, "2Y", [["1Y", 800], ["3Y", 100]], 3.5)
    with pytest.raises(InputError, match="curve, row 1"):
        XP_CDS_PAR_SPREAD(TRADED, "2Y", [["1Q?", "80"], ["3Y", "100"]], 3.5)


def test_the_remedy_for_a_negative_default_rate_works():
    inverted = [["1Y", 800], ["3Y", 100]]
    with pytest.warns(PricingWarning, match="3Y"):
        floored = XP_CDS_PAR_SPREAD(TRADED, "3Y", inverted, 3.5, negative_hazard="floor")
    assert 100 < floored < 800


def test_a_negative_notional_is_not_a_way_to_sell():
    with pytest.raises(InputError, match="set the side"):
        XP_CDS_ACCRUED(TRADED, "5Y", 100, notional=-1e6)


def test_maturities_roll_as_the_market_does():
    assert XP_CDS_MATURITY("2007-01-31", "5Y") == date(2012, 3, 20)
    assert XP_CDS_MATURITY("2007-01-31", "5Y", "Index") == date(2011, 12, 20)
    assert XP_CDS_MATURITY(45744.0, "5y") == date(2030, 6, 20)
