from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from market.builders import NAN, TODAY, ql_date, ql_discount, quoted_names, read_csv, sloped_curve

from xlpricer.errors import InputError
from xlpricer.market.bootstrap import build_pool, cds_legs
from xlpricer.market.dates import Tenor, cds_maturity, year_fraction
from xlpricer.market.discount import DiscountCurve

CURVE = sloped_curve()
TENORS = ("6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "30Y")


def par_spreads(pool, tenors, curve=CURVE):
    maturities = [cds_maturity(pool.valuation, tenor) for tenor in tenors]
    return np.column_stack([np.divide(*cds_legs(pool, curve, day)) for day in maturities])


def assert_reprices(names, curve=CURVE):
    pool = build_pool(names, curve.valuation, curve)
    assert np.nanmax(np.abs(par_spreads(pool, names.tenors, curve) - names.spreads)) < 1e-12
    assert pool.warnings == ()
    return pool


@pytest.mark.parametrize(
    ("today", "rule"),
    [(TODAY, ql.DateGeneration.CDS2015), (date(2014, 2, 13), ql.DateGeneration.CDS)],
)
def test_the_bootstrap_agrees_with_quantlib(today, rule):
    spreads, curve = [40, 55, 90, 130, 210, 240, 250, 255], sloped_curve(today)
    pool = build_pool(quoted_names([spreads], TENORS, recovery=[0.25]), today, curve)

    discount = ql_discount(curve)
    contracts = [
        ql.SpreadCdsHelper(
            *(spread / 1e4, ql.Period(tenor), 0, ql.WeekendsOnly(), ql.Quarterly, ql.Following),
            *(rule, ql.Actual360(), 0.25, discount, True, True, ql.Date(), ql.Actual360(True)),
            *(True, ql.CreditDefaultSwap.ISDA),
        )
        for tenor, spread in zip(TENORS, spreads, strict=True)
    ]
    oracle = ql.PiecewiseFlatHazardRate(ql_date(today), contracts, ql.Actual365Fixed())
    nodes = oracle.nodes()[1:]
    pillars = [year_fraction(today, day.to_date()) for day, _ in nodes]
    theirs = replace(pool, pillars=pillars, hazards=[[hazard for _, hazard in nodes]])
    # QuantLib changes hazard a day or more after each maturity, so only the first is the same.
    assert pool.hazards[0, 0] == pytest.approx(theirs.hazards[0, 0], abs=1e-11)
    for each in (pool, theirs):
        repriced = par_spreads(each, map(Tenor.parse, TENORS), curve)[0]
        assert repriced == pytest.approx(np.array(spreads) / 1e4, abs=1e-11)


@pytest.mark.parametrize("market", ["cdx-hy21-2014-02-13", "cdx-ig45-2025-11-19"])
def test_real_curves_reprice(shared, market):
    rows = read_csv(shared / "markets" / market / "names.csv")
    tenors = [column for column in rows[0] if column[0].isdigit()]
    spreads = [[float(row[tenor] or NAN) for tenor in tenors] for row in rows]
    names = quoted_names(spreads, tenors, recovery=[float(row["recovery"]) for row in rows])
    pool = assert_reprices(names, DiscountCurve.flat(date.fromisoformat(market[-10:]), 0.02))
    assert len(pool) == len(rows) >= 97


@pytest.mark.parametrize("curve", [CURVE, DiscountCurve.flat(date(2026, 3, 19), -0.01)])
def test_any_curve_of_hazards_can_be_bootstrapped_back(curve):
    random = np.random.default_rng(7)
    size = 1500
    recovery = random.uniform(0.0, 0.95, size)
    names = quoted_names(np.full((size, len(TENORS)), 100.0), TENORS, recovery=recovery)
    hazards = 10 ** random.uniform(-5, 0.5, (size, 1)) * random.uniform(0, 3, names.spreads.shape)
    hazards[random.random(hazards.shape) < 0.1] = 0.0
    source = replace(build_pool(names, curve.valuation, curve), hazards=hazards)
    names = replace(names, spreads=par_spreads(source, names.tenors, curve))
    repriced = par_spreads(build_pool(names, curve.valuation, curve), names.tenors, curve)
    assert repriced == pytest.approx(names.spreads, rel=1e-10)
    # Past near-certain default the spreads no longer pin the hazards down to rounding error.
    survives = source.cumulative_hazard(source.pillars) < 10.0
    assert np.abs(repriced - names.spreads)[survives].max() < 1e-12


def test_flat_curves_bootstrap_at_any_level():
    levels = np.geomspace(0.01, 500_000, 3000)
    names = quoted_names(np.outer(levels, np.ones(len(TENORS))), TENORS)
    pool = build_pool(names, TODAY, CURVE)
    assert par_spreads(pool, names.tenors) == pytest.approx(names.spreads, rel=1e-12)


def test_a_missing_tenor_is_bridged_and_a_zero_spread_is_riskless():
    pool = assert_reprices(quoted_names([[50, NAN, 90], [NAN, 70, NAN], [0, 0, 0], [0, 0, 10]]))
    assert pool.hazards[0, 0] < pool.hazards[0, 1] == pool.hazards[0, 2]
    assert len(set(pool.hazards[1])) == 1
    assert not pool.hazards[2].any()


def test_row_order_does_not_matter():
    spreads, notional = np.array([[50, 70, 90], [NAN, 300, 280], [10, NAN, 20]]), [0.1, 0.2, 0.3]
    sectors = ("health  care", " ", "HealthCare")
    forward, backward = (
        build_pool(
            quoted_names(spreads[::step], notional=notional[::step], sectors=sectors[::step]),
            TODAY,
            CURVE,
        )
        for step in (1, -1)
    )
    assert np.array_equal(forward.hazards, backward.hazards[::-1])
    assert np.array_equal(forward.weights, backward.weights[::-1])
    assert forward.sectors == backward.sectors == ("HealthCare", "", "HealthCare")


def test_negative_default_rates_are_refused_together_by_name_and_tenor():
    with pytest.raises(InputError) as refusal:
        build_pool(quoted_names([[50, 60, 70], [800, 250, 300]]), TODAY, CURVE)
    assert str(refusal.value) == (
        "names, row 3 (N1), 3Y: 250 bp after 800 bp at 1Y implies a negative default rate. "
        "Correct the quote, or set negative_hazard=floor."
    )
    with pytest.raises(InputError, match=r"\(N0\), 5Y: 0 bp after 80 bp at 1Y.*\(N9\).*and 3 more"):
        build_pool(quoted_names([[80, NAN, 0]] * 13), TODAY, CURVE)


def test_the_floor_keeps_the_other_tenors_exact_and_warns():
    names = quoted_names([[800, 250, 300]])
    pool = build_pool(names, TODAY, CURVE, "floor")
    assert pool.hazards[0, 1] == 0.0
    assert par_spreads(pool, names.tenors)[0, ::2] == pytest.approx([0.08, 0.03], abs=1e-12)
    assert "N0 (3Y)" in pool.warnings[0]


@pytest.mark.parametrize("negative_hazard", ["refuse", "floor"])
def test_a_spread_that_no_hazard_reaches_has_its_own_error(negative_hazard):
    with pytest.raises(InputError, match="5Y: 9,000 bp after 100 bp at 3Y is more than any"):
        build_pool(quoted_names([[100, 100, 9000]]), TODAY, CURVE, negative_hazard)


def test_a_matured_tenor_is_left_out_with_a_warning():
    curve = sloped_curve(date(2026, 2, 2))
    pool = build_pool(quoted_names([[10, 50]], ("0M", "5Y")), curve.valuation, curve)
    assert pool.hazards.shape == (1, 1)
    assert "0M: this tenor matured on 2025-12-20" in pool.warnings[0]


def test_defaults_are_realised_and_names_without_notional_are_dropped():
    names = quoted_names(
        [[50], [NAN], [NAN], [80]],
        ("5Y",),
        notional=[5, 2, 0, 3],
        defaulted=[False, True, False, False],
        final_recovery=[NAN, 0.25, NAN, NAN],
        recovery=[NAN, NAN, NAN, 0.1],
    )
    pool = build_pool(names, TODAY, CURVE)
    assert pool.names == ("N0", "N3")
    assert pool.weights.tolist() == [0.5, 0.3]
    assert pool.recovery.tolist() == [0.4, 0.1]
    assert (pool.realised_loss, pool.realised_recovery) == pytest.approx((0.15, 0.05))
    assert not pool.hazards.flags.writeable


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"defaulted": [True, False]}, r"row 2 \(N0\), final_recovery"),
        ({"defaulted": [True, True], "final_recovery": [0.1, 0.1]}, "every name has defaulted"),
        ({"notional": [0, 0]}, "no notional"),
        ({"notional": [1, NAN]}, r"row 3 \(N1\), notional"),
        ({}, r"row 3 \(N1\): there is no spread"),
    ],
)
def test_incomplete_pools_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        build_pool(quoted_names([[50], [NAN]], ("5Y",), **columns), TODAY, CURVE)
