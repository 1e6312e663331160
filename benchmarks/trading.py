"""Can a desk mark and hedge on the default model? Each real market with tranches is asked.

Arguments pick parts: shape, hedges, fit, prediction and days.
"""

import sys
import time
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from common import MARKETS, cells, with_empty_cache

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import hedging, trading

from xlpricer.desk.markets import open_market
from xlpricer.desk.models import calibrate
from xlpricer.desk.pricing.tranche_prices import price
from xlpricer.desk.risk.greeks import hedges
from xlpricer.market.market import Market


def markets() -> Iterator[tuple[str, Market]]:
    for folder in sorted(MARKETS.iterdir()):
        if trading.tranches_of(market := open_market(folder).market):
            yield folder.name, market


def shape() -> None:
    print("At five years. Steepest tranchelet step; 50-60 over 20-30; seniors at half and at 2.5")
    print("times the spreads; deltas' roughness; sold equity's gamma; held deltas; and the largest")
    print("gap between a market delta and base correlation's")
    for name, market in markets():
        five = trading.at_five_years(market)
        model = calibrate([five])
        risk = trading.quoted_risk(model)
        convention = trading.quoted_risk(calibrate([five], "base-correlation"))
        gaps = np.divide(risk.column("market_delta"), convention.column("market_delta")) - 1
        figures = (*trading.tail(model), *trading.senior_responses(model))
        print(
            f"{name:22}" + "".join(f"{each:7.3f}" for each in figures),
            f"{trading.delta_roughness(model):6.1%}{risk.column('gamma')[0]:8.0f} ",
            *(f"{delta:.2f}" for delta in risk.column("index_delta")),
            f" {abs(gaps).max():.2%}",
        )


def hedged() -> None:
    print("The largest share of a bespoke's move that its hedges leave, after random moves of 0.2")
    print("half-widths and a fresh calibration; seconds to calibrate, and to hedge a book")
    for name, market in markets():
        five = trading.at_five_years(market)
        whole = trading.with_only(market, trading.tranches_of(market))
        for each in (five, whole)[: 1 + (len(whole.quotes) > len(five.quotes))]:
            started = time.perf_counter()
            model = calibrate([each])
            calibrated = time.perf_counter()
            hedges(model, *hedging.bespoke_book(model))
            seconds = calibrated - started, time.perf_counter() - calibrated
            left = hedging.left_unhedged(each, draws=6).max()
            quotes = len(model.indices[0].quotes)
            print(f"{name:22}{quotes:3} quotes{left:7.1%}{seconds[0]:6.2f}{seconds[1]:6.2f}")


def fit() -> None:
    print("All maturities. Worst miss in half-widths: published model, default model; probability")
    print("that the exact fit moves; tranche basis in bp")
    for name, market in markets():
        published = calibrate([market], "conditioning-published", {"fit": "parametric"})
        model = calibrate([market])
        miss, moved = trading.own_fit(model)
        print(
            f"{name:22}{trading.own_fit(published)[0]:6.1f}{miss:6.2f}{moved:7.2%} ",
            *(f"{each:+.1f}" for each in trading.basis_bp(model)),
        )


def prediction() -> None:
    print("Quotes left out: errors in points on the equity, and in spread elsewhere")
    for name, market in markets():
        five, tranches = trading.at_five_years(market), trading.tranches_of(market)
        inner = [[quote] for quote in trading.tranches_of(five)[1:] if quote.detach < 1]
        rows = {"one tranche, 5Y alone": [(five, each) for each in inner]}
        if len(days := sorted({quote.maturity for quote in tranches})) > 2:
            middle = [quote for quote in tranches if quote.maturity == days[-2]]
            rows[f"one tranche, {days[-2]}"] = [(market, [quote]) for quote in middle[:-1]]
        for day in days[1:-1]:
            rows[f"all of {day}"] = [(market, [q for q in tranches if q.maturity == day])]
        for label, cases in rows.items():
            errors = [
                f"{error:+.1f} pt" if quote.attach == 0 else f"{error:+.0%}"
                for each, out in cases
                for quote, error in zip(out, trading.prediction_errors(each, out), strict=True)
            ]
            print(f"{name:22}{label:25}" + "".join(f"{each:>9}" for each in errors), flush=True)


def days() -> None:
    print("90 of CDX 45's names at five years, hedged each day in that day's quotes. Root mean")
    print("square of a day's change in points of upfront: bare, and what the hedges leave")
    folders = sorted(MARKETS.glob("cdx-ig45-*"))
    pool = [row[:1] for row in cells("names", folders[0])[:91]]
    quoted = [trading.at_five_years(open_market(folder).market) for folder in folders]
    day = trading.tranches_of(quoted[0])[0].maturity
    header = ["maturity", "attach_pct", "detach_pct", "running_bp", "notional"]
    trades = [header, *([day, *strikes, 100, 100] for strikes in hedging.STRIKES)]
    for name in ("conditioning", "base-correlation"):
        bare, left = [], []
        for before, after in pairwise(calibrate([market], name) for market in quoted):

            def change(trades: list[list[object]], pool: object = None) -> np.ndarray:
                old, new = (price(m, trades, pool).column("pv") for m in (before, after))  # noqa: B023
                return np.subtract(new, old)

            table = hedges(before, trades, pool)
            terms = zip(*map(table.column, header[:3]), strict=True)
            units = change([header, *([*each, 100, 1] for each in terms)])
            bare.append(change(trades, pool))
            gains = (units * table.column("hedge")).reshape(len(hedging.STRIKES), -1).sum(axis=1)
            left.append(bare[-1] + gains)
        sizes = (np.sqrt(np.square(each).mean(axis=0)) for each in (bare, left))
        for strikes, *both in zip(hedging.STRIKES, *sizes, strict=True):
            print(f"{name:18}{strikes[0]:3}-{strikes[1]:<3}{both[0]:7.3f}{both[1]:7.3f}")


PARTS = {"shape": shape, "hedges": hedged, "fit": fit, "prediction": prediction, "days": days}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        with_empty_cache(PARTS[part])
