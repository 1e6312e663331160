"""Risk and what-if analysis."""

from typing import Annotated

from xlpricer.desk import risk, whatif
from xlpricer.tables.results import ResultTable
from xlpricer_udfs.functions._arguments import Model, Pool, Trades
from xlpricer_udfs.handles import open_model
from xlpricer_udfs.inputs import Rows
from xlpricer_udfs.registry import Describe, Kind, worksheet_function

Scenarios = Annotated[
    Rows,
    Describe(
        Kind.TABLE,
        "The scenarios table with its header row: scenario, type, target, tenor and value. Rows "
        "with the same scenario are applied together.",
    ),
]


@worksheet_function(category="Risk")
def XP_RISK(model: Model, trades: Trades, pool: Pool = None) -> ResultTable:
    """Each trade's spread01, gamma, index delta, recovery01, correlation01, rate01 and theta.

    They are changes in `pv`, in money for the trade's side, with the calibration held: for 1 bp
    of spreads or rates, one point of recovery or correlation, or one day. The last columns split
    `spread01` by tenor.
    """
    return risk.trade_risk(open_model(model), trades, pool)


@worksheet_function(category="Risk")
def XP_NAME_RISK(model: Model, trades: Trades, pool: Pool = None) -> ResultTable:
    """Each trade's spread01 and jump-to-default for each name, and the CDS that hedges it.

    `jump_to_default` includes the protection payment. `cds_hedge` is the notional of protection
    to buy on the name, to the trade's maturity; negative is to sell.
    """
    return risk.name_risk(open_model(model), trades, pool)


@worksheet_function(category="Risk")
def XP_WHATIF(model: Model, trades: Trades, scenarios: Scenarios, pool: Pool = None) -> ResultTable:
    """Each trade's value, profit, par spread and upfront under each scenario.

    `pnl` is the change in `pv`, plus `cash` from defaults and coupons. A scenario that cannot be
    run is left out, with a warning that gives its row.
    """
    return whatif.whatif(open_model(model), trades, scenarios, pool)
