from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from market.builders import TODAY, ql_date, read_csv, sloped_curve

from xlpricer.errors import InputError
from xlpricer.market.dates import Tenor, year_fraction
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.swaps import fixed_leg

TIMES = np.array([0.0, 0.1, 1.0, 4.3, 12.0, 40.0])


@pytest.mark.parametrize(
    ("currency", "convention"), [("USD", "semiannual-30/360"), ("EUR", "annual-30/360")]
)
def test_deposits_and_swaps_give_the_published_factors(shared, currency, convention):
    quotes, published = (
        [row for row in read_csv(shared / "reference" / file) if row["currency"] == currency]
        for file in ("isda-rate-quotes.csv", "isda-discount-factors.csv")
    )
    today = date.fromisoformat(quotes[0]["trade_date"])
    quotes.reverse()
    tenors = [Tenor.parse(row["tenor"]) for row in quotes]
    rates = [float(row["rate"]) for row in quotes]
    curve = DiscountCurve.from_par_rates(today, tenors, rates, convention)
    times = [year_fraction(today, date.fromisoformat(row["date"])) for row in published]
    factors = [float(row["discount_factor"]) for row in published]
    assert curve.discount(times) == pytest.approx(factors, abs=1e-11)


@pytest.mark.parametrize("today", [TODAY, date(2025, 2, 10), date(2024, 5, 24), date(2021, 7, 26)])
@pytest.mark.parametrize("level", [-0.012, 0.0, 0.15])
def test_overnight_swaps_match_quantlib(today, level):
    tenors = ["1W", "1M", "6M", "1Y", "18M", "2Y", "5Y", "10Y", "30Y"]
    rates = (level + np.linspace(0.0, 0.003, len(tenors))).tolist()
    curve = DiscountCurve.from_par_rates(today, [Tenor.parse(t) for t in tenors], rates, "ois")

    ql.Settings.instance().evaluationDate = ql_date(today)
    index = ql.OvernightIndex("overnight", 0, ql.USDCurrency(), ql.WeekendsOnly(), ql.Actual360())
    swaps = [
        ql.OISRateHelper(2, ql.Period(tenor), ql.QuoteHandle(ql.SimpleQuote(rate)), index)
        for tenor, rate in zip(tenors, rates, strict=True)
    ]
    oracle = ql.PiecewiseLogLinearDiscount(ql_date(today), swaps, ql.Actual365Fixed())
    expected = [oracle.discount(time, True) for time in TIMES]
    assert curve.discount(TIMES) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("convention", ["ois", "semiannual-30/360"])
def test_a_swap_may_be_given_by_its_end_date(convention):
    tenors = [Tenor.parse(text) for text in ("ON", "6M", "1Y", "2Y", "7Y")]
    ends = [fixed_leg(TODAY, tenor, convention).dates[-1] for tenor in tenors]
    by_tenor, by_date = (
        DiscountCurve.from_par_rates(TODAY, pillars, [0.04, 0.038, 0.036, 0.034, 0.036], convention)
        for pillars in (tenors, ends)
    )
    assert by_tenor.discount(1 / 365) == pytest.approx(1 / (1 + 0.04 / 360), abs=1e-14)
    assert by_date.discount(TIMES) == pytest.approx(by_tenor.discount(TIMES), abs=5e-6)


def test_zero_rates_interpolate_flat_forwards_and_extend_the_last():
    dates = [TODAY + timedelta(730), TODAY + timedelta(365)]
    curve = DiscountCurve.from_zero_rates(TODAY, dates, [0.02, 0.01])
    assert curve.log_discount([0.5, 1.5, 3.0]) == pytest.approx([-0.005, -0.025, -0.07])


def test_a_shift_moves_every_zero_rate():
    curve = sloped_curve()
    expected = curve.discount(TIMES) * np.exp(-0.01 * TIMES)
    assert curve.shifted(0.01).discount(TIMES) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("days", [-10, 0, 1, 45, 500, 6000])
@pytest.mark.parametrize("curve", [sloped_curve(), DiscountCurve.flat(TODAY, 0.05)])
def test_rolling_realises_the_forwards(curve, days):
    expected = curve.discount(TIMES + days / 365) / curve.discount(days / 365)
    rolled = curve.rolled(TODAY + timedelta(days))
    assert rolled.discount(TIMES) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("days", "factors", "message"),
    [
        ([], [], "at least one"),
        ([30], [0.0], "must be positive"),
        ([0, 30], [0.9, 0.8], "not 1"),
        ([-1, 30], [1.0, 0.99], "not after the valuation date"),
        ([30, 30], [0.99, 0.98], "two rows"),
    ],
)
def test_impossible_factors_are_refused(days, factors, message):
    with pytest.raises(InputError, match=message):
        DiscountCurve.from_discount_factors(TODAY, [TODAY + timedelta(d) for d in days], factors)


def test_an_impossible_par_rate_is_refused_by_tenor():
    with pytest.raises(InputError, match="rates, 10Y: no discount factor"):
        DiscountCurve.from_par_rates(TODAY, [Tenor(108), Tenor(120)], [0.03, 0.35], "ois")
