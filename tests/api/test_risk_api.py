import numpy as np
import pandas as pd
import pytest
from support.desks import NAMES, TRADES, calibrated

import xlpricer

BOOK = pd.DataFrame(TRADES[1:], columns=TRADES[0])


def test_the_verbs_take_and_return_dataframes():
    model = calibrated()
    risk, names = xlpricer.trade_risk(model, BOOK), xlpricer.name_risk(model, BOOK)
    by_trade = names.groupby("id", sort=False).spread01.sum()
    assert by_trade.to_numpy() == pytest.approx(risk.spread01, rel=1e-3)

    scenarios = pd.DataFrame({"scenario": ["up", "bad"], "type": "spread", "value": [1, "much"]})
    with pytest.warns(xlpricer.PricingWarning, match=r"\(bad\)"):
        pnl = xlpricer.whatif(model, BOOK, scenarios).pnl.to_numpy()
    assert pnl == pytest.approx(risk.spread01 + risk.gamma / 2, rel=1e-3)

    grid = xlpricer.whatif_grid(model, BOOK, "spread", np.arange(2), "rate", [0])
    assert grid["rate 0"].tolist() == pytest.approx([0, pnl.sum()])
    assert xlpricer.explain_pnl(model, model, BOOK).pnl.tolist() == [0, 0, 0]


def test_a_name_swapped_for_its_twin_changes_nothing():
    twin = [NAMES[0], ["Twin", *NAMES[2][1:]]]
    swapped = xlpricer.substitute(calibrated(), BOOK, "GEN 1", twin)
    assert swapped.subordination_pct.tolist() == pytest.approx([0, 0, 0], abs=1e-9)
    spread = xlpricer.price(calibrated(), BOOK).par_spread_bp[1]
    assert xlpricer.solve_attachment(calibrated(), TRADES[2][1], 7, spread) == pytest.approx(4)
