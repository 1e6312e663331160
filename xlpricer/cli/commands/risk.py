"""Calibrate to the markets, and give each trade's sensitivities and its risk to each name."""

import argparse
from itertools import groupby
from typing import TYPE_CHECKING

from xlpricer.cli.options import add_market_options
from xlpricer.cli.report import Report, Section
from xlpricer.tables.results import ResultTable

if TYPE_CHECKING:
    from xlpricer.cli.job import Job

_NAMES_SHOWN = 5


def configure(parser: argparse.ArgumentParser) -> None:
    add_market_options(parser)


def run(arguments: argparse.Namespace) -> None:
    from xlpricer.cli.delivery import deliver

    deliver(arguments, report)


def report(job: "Job") -> Report:
    from xlpricer.desk import risk

    trades = risk.trade_risk(job.model, job.book, job.pool, mapper=job.mapper)
    names = risk.name_risk(job.model, job.book, job.pool, job.mapper)
    return Report(
        json={"trades": trades, "names": names},
        sections=[
            Section("Risk by trade, in money, with the calibration held", trades),
            Section("Each trade's largest names (--json or --out gives all)", _largest(names), 2),
        ],
        warnings=[*trades.warnings, *names.warnings],
        sheets=[("risk", trades), ("name_risk", names)],
    )


def _largest(names: ResultTable) -> ResultTable:
    spread01 = names.columns.index("spread01")
    rows = [
        row
        for _, own in groupby(names.rows, key=lambda row: row[0])
        for row in sorted(own, key=lambda row: -abs(float(str(row[spread01]))))[:_NAMES_SHOWN]
    ]
    return ResultTable(names.columns, tuple(rows))
