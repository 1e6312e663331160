from datetime import timedelta

import numpy as np
import pytest
import QuantLib as ql
from support import companies
from support.companies import TODAY

from xlpricer.products.single_name.barriers import _first_passage
from xlpricer.products.single_name.black import black_price, implied_volatility
from xlpricer.products.single_name.options import (
    EquityOption,
    early_exercise_values,
    european_prices,
    volatility_at_price,
)
from xlpricer.products.single_name.variance import variance_swap_strike, volatility_swap_strike


def after(days):
    return TODAY + timedelta(days=days)


@pytest.fixture(scope="module")
def lognormal():
    """No jumps, regimes or default, and twice the usual levels, since the limit is of fine ones."""
    return companies.black_scholes_chain(160)


def quantlib_price(option, dividend_yield):
    today = ql.Date(TODAY.day, TODAY.month, TODAY.year)
    ql.Settings.instance().evaluationDate = today
    expiry, basis = today + (option.expiry - TODAY).days, ql.Actual365Fixed()
    dividends, rates = (
        ql.YieldTermStructureHandle(ql.FlatForward(today, r, basis)) for r in (dividend_yield, 0.04)
    )
    flat = ql.BlackVolTermStructureHandle(
        ql.BlackConstantVol(today, ql.NullCalendar(), 0.25, basis)
    )
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(50)), dividends, rates, flat
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if option.call else ql.Option.Put, option.strike)
    if option.american:
        priced = ql.VanillaOption(payoff, ql.AmericanExercise(today, expiry))
        priced.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 400, 400))
    else:
        priced = ql.VanillaOption(payoff, ql.EuropeanExercise(expiry))
        priced.setPricingEngine(ql.AnalyticEuropeanEngine(process))
    return priced.NPV()


@pytest.mark.parametrize("days", [3, 91, 1826])
def test_put_call_parity_holds_with_jumps_regimes_and_default(days):
    chain, strikes = companies.chain(), np.array([0.1, 20, 48.7, 50, 63, 400])
    calls, puts = (
        european_prices(chain, [EquityOption(after(days), k, call) for k in strikes])
        for call in (True, False)
    )
    forwards = 50 * np.exp(-0.01 * days / 365) - strikes * chain.discount.discount(days / 365)
    assert calls - puts == pytest.approx(forwards, abs=1e-8)
    assert (puts > 0).all()


@pytest.mark.parametrize("days", [91, 365, 1826])
def test_the_black_scholes_limit(lognormal, days):
    strikes = 50 * np.exp(0.25 * np.sqrt(days / 365) * np.linspace(-1.5, 1.5, 13))
    options = [EquityOption(after(days), strike, strike > 50) for strike in strikes]
    for option, price in zip(options, european_prices(lognormal, options), strict=True):
        assert price == pytest.approx(quantlib_price(option, 0.01), rel=5e-3)
        assert volatility_at_price(lognormal, option, price) == pytest.approx(0.25, abs=5e-4)


@pytest.mark.parametrize(("call", "dividend_yield"), [(False, 0.01), (True, 0.08)])
def test_american_options_in_the_black_scholes_limit(call, dividend_yield):
    chain = companies.black_scholes_chain(dividend_yield=dividend_yield)
    options = [EquityOption(after(d), k, call, True) for d in (91, 730) for k in (44, 50, 56)]
    early = early_exercise_values(chain, options)
    expected = [quantlib_price(option, dividend_yield) for option in options]
    assert early.max() > 0.4
    assert european_prices(chain, options) + early == pytest.approx(expected, abs=0.015)


def test_a_call_on_a_stock_without_dividends_is_never_exercised_early():
    call = EquityOption(after(700), 45, call=True, american=True)
    assert early_exercise_values(companies.chain(dividend_yield=0), [call]) == pytest.approx(
        0, abs=1e-9
    )


def test_swaps_on_a_lognormal_stock_are_struck_at_its_volatility():
    lognormal = companies.black_scholes_chain()
    assert variance_swap_strike(lognormal, after(730)) == pytest.approx(0.25, abs=2e-4)
    assert volatility_swap_strike(lognormal, after(730)) == pytest.approx(0.25, abs=1e-3)


@pytest.mark.parametrize("barrier", [0.5, 0.53, 0.56, 0.8])
def test_a_barrier_between_levels_is_touched_as_by_brownian_motion(barrier):
    lognormal = companies.black_scholes_chain()
    running, _ = _first_passage(
        lognormal,
        after(1095),
        lambda days: np.log(lognormal.stock_prices(days)[:, 1:] / 50 / barrier),
    )
    depth, drift = np.log(barrier), 0.03 - 0.25**2 / 2
    normal, deviation = ql.CumulativeNormalDistribution(), 0.25 * np.sqrt(3)
    reflected = np.exp(2 * drift * depth / 0.25**2) * normal((depth + 3 * drift) / deviation)
    touched = normal((depth - 3 * drift) / deviation) + reflected
    assert 1 - running[-1] == pytest.approx(touched, rel=0.02)


def test_implied_volatility_inverts_blacks_formula_where_it_can():
    for strike, call in ((60, True), (60, False), (130, True)):
        price = black_price(100, strike, 0.3 * 2, call)
        assert implied_volatility(price, 100, strike, 4, call) == pytest.approx(0.3, abs=1e-12)
    assert implied_volatility(39.9, 100, 60, 1, True) is None
    assert implied_volatility(100, 100, 60, 1, True) is None
