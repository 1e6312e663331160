"""A generated index with tranche quotes, and tables of forwards and options on it."""

import functools

from support.pools import market_cells

from xlpricer.desk import models
from xlpricer.desk.markets import make_market

TERMS = ["maturity", "attach_pct", "detach_pct", "running_bp"]
QUOTES = [
    [*TERMS, "upfront_pct"],
    ["5Y", 0, 100, 54, None],
    ["5Y", 0, 3, 100, 38],
    ["5Y", 3, 7, 330, None],
    ["5Y", 7, 15, 105, None],
    ["5Y", 15, 30, 30, None],
]


def generated_market(size=40, index="GEN", seed=0):
    return make_market(*market_cells(size, seed, index), QUOTES)


@functools.cache
def calibrated(name, fit="none", **settings):
    return models.calibrate([generated_market()], name, {"fit": fit, **settings})


def table(extra_columns, rows):
    return [["id", *TERMS, *extra_columns], *([f"T{n}", *row] for n, row in enumerate(rows))]
