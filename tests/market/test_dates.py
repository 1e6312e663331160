from datetime import date, timedelta

import pytest
import QuantLib as ql
from market.builders import ql_date, ql_schedule, read_csv

from xlpricer.errors import InputError
from xlpricer.market.dates import (
    Tenor,
    add_business_days,
    cds_maturity,
    index_maturity,
    modified_following,
)
from xlpricer.market.schedule import coupon_schedule

FIVE_YEARS = Tenor(60)


def days(start, count):
    return [start + timedelta(day) for day in range(count)]


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("5Y", "5Y"),
        ("60m", "5Y"),
        (" 5 yr ", "5Y"),
        ("1Y6M", "18M"),
        ("0.5Y", "6M"),
        ("14D", "2W"),
        ("O/N", "1D"),
        ("0M", "0M"),
    ],
)
def test_tenors_are_read_as_traders_write_them(text, label):
    assert Tenor.parse(text).label == label
    assert Tenor.parse(label) == Tenor.parse(text)


@pytest.mark.parametrize("text", ["", "5", "Y", "-1Y", "0.3Y", "6M1Y", "5000Y", "sector"])
def test_other_text_is_not_a_tenor(text):
    with pytest.raises(InputError, match="not a tenor"):
        Tenor.parse(text)


def test_tenors_sort_by_length():
    ordered = [Tenor.parse(text) for text in ("ON", "3W", "1M", "6W", "2M", "1Y", "400D", "10Y")]
    assert sorted(set(ordered)) == ordered


def test_known_series_mature_as_published():
    assert index_maturity(date(2007, 1, 31), FIVE_YEARS) == date(2011, 12, 20)
    assert index_maturity(date(2025, 3, 28), FIVE_YEARS) == date(2030, 6, 20)
    assert cds_maturity(date(2007, 1, 31), FIVE_YEARS) == date(2012, 3, 20)


def test_rolls_and_business_days_match_quantlib_across_the_2015_change():
    calendar = ql.WeekendsOnly()
    for day in days(date(2014, 12, 1), 800):
        today = ql_date(day)
        rule = ql.DateGeneration.CDS if day < date(2015, 12, 20) else ql.DateGeneration.CDS2015
        for months in (3, 6, 60):
            tenor, period = Tenor(months), ql.Period(months, ql.Months)
            assert cds_maturity(day, tenor) == ql.cdsMaturity(today, period, rule).to_date()
            semiannual = ql.cdsMaturity(today, period, ql.DateGeneration.CDS2015)
            assert index_maturity(day, tenor) == semiannual.to_date()
        assert add_business_days(day, 3) == calendar.advance(today, 3, ql.Days).to_date()
        assert modified_following(day) == calendar.adjust(today, ql.ModifiedFollowing).to_date()


def test_schedules_match_quantlib_on_every_day_of_a_year():
    maturity = date(2026, 6, 20)
    for day in days(date(2020, 1, 1), 366):
        periods = coupon_schedule(day, maturity).periods
        expected = [each.to_date() for each in ql_schedule(day + timedelta(1), maturity)]
        assert [period.start for period in periods] == expected[:-1]
        assert (periods[-1].end, periods[-1].payment) == (date(2026, 6, 21), date(2026, 6, 22))


def test_accrued_premium_matches_the_published_table(shared):
    rows = read_csv(shared / "reference/isda-accrued.csv")
    assert len(rows) == 10
    for row in rows:
        schedule = coupon_schedule(
            *(date.fromisoformat(row[k]) for k in ("trade_date", "maturity"))
        )
        accrued = schedule.accrued * float(row["coupon"]) * float(row["notional"])
        assert accrued == pytest.approx(float(row["accrued"]), abs=0.005)


def test_an_odd_maturity_ends_a_short_last_period():
    last = coupon_schedule(date(2025, 11, 19), date(2027, 2, 3)).periods[-1]
    assert (last.start, last.end) == (date(2026, 12, 21), date(2027, 2, 4))


def test_a_matured_contract_is_refused():
    with pytest.raises(InputError, match="not after the valuation date"):
        coupon_schedule(date(2025, 6, 20), date(2025, 6, 20))
