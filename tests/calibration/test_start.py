from dataclasses import replace

import pytest

from xlpricer.calibration.descent import Descent
from xlpricer.desk import models
from xlpricer.desk.markets import open_market
from xlpricer.desk.pricing import tranche_prices


def test_a_near_start_takes_fewer_steps_to_the_same_prices(shared, monkeypatch):
    market = open_market(shared / "markets/itraxx-2007-01-31").market
    today = models.calibrate([market])
    quotes = [q if q.is_index or not q.attach else q.shifted(0.05e-4) for q in market.quotes]
    moved = replace(market, quotes=tuple(quotes))
    step, steps = Descent.step, []

    def counted(descent, residuals):
        steps[-1] += 1
        return step(descent, residuals)

    def calibrated(start):
        steps.append(0)
        return models.calibrate([moved], start=start)

    monkeypatch.setattr(Descent, "step", counted)
    fresh, started = calibrated(None), calibrated(today)
    assert steps[1] < 0.6 * steps[0]
    for strikes in ((2, 5), (20, 40)):
        same = tranche_prices.spread(fresh, "6Y", *strikes)
        assert tranche_prices.spread(started, "6Y", *strikes) == pytest.approx(same, rel=1e-4)
