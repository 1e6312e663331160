"""Runs in FinancePy's own environment, which knows nothing of xlpricer.

Reads the work as JSON on standard input, and prints timings and par spreads as its last line.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

from financepy.market.curves.cds_curve import CDSCurve
from financepy.market.curves.flat_discount_curve import FlatDiscountCurve
from financepy.products.credit.cds import CDS
from financepy.products.credit.cds_tranche import CDSTranche
from financepy.utils.date import Date


def day(text: str) -> Date:
    return Date(*map(int, reversed(text.split("-"))))


def main(work: dict[str, Any]) -> None:
    today = day(work["valuation"])
    discount, step_in = FlatDiscountCurve(today, work["rate"]), today.add_days(1)
    pillars = list(map(day, work["pillars"]))
    timings: dict[str, list[float]] = {}

    def timed(task: str, function: Callable[..., Any], *arguments: Any) -> Any:
        started = time.perf_counter()
        result = function(*arguments)
        timings.setdefault(task, []).append(time.perf_counter() - started)
        return result

    def bootstrap(pool: list[list[float]]) -> list[CDSCurve]:
        contracts = (
            [CDS(step_in, *quote) for quote in zip(pillars, spreads, strict=True)]
            for spreads in pool
        )
        return [CDSCurve(today, each, discount, work["recovery"]) for each in contracts]

    def price(curves: list[CDSCurve], correlation: dict[str, float]) -> list[float]:
        spreads = []
        for maturity, attach, detach in work["tranches"]:
            tranche = CDSTranche(step_in, day(maturity), attach / 100, detach / 100)
            ends = correlation[str(attach)], correlation[str(detach)]
            spreads.append(1e4 * float(tranche.value_bc(today, curves, 0.0, 0.01, *ends)[3]))
        return spreads

    spreads = {}
    for pool in work["pools"]:
        curves = timed("bootstrap", bootstrap, pool)
        spreads = {case: timed(case, price, curves, by) for case, by in work["cases"].items()}
    seconds = {task: statistics.median(each[1:] or each) for task, each in timings.items()}
    print(json.dumps({"seconds": seconds, "spreads": spreads}))


if __name__ == "__main__":
    main(json.load(sys.stdin))
