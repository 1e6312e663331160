"""Delivering a command's results: as tables or JSON, and as a workbook."""

import argparse
import shutil
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from xlpricer import __version__
from xlpricer.cli.job import Job, load_job
from xlpricer.cli.progress import showing_progress
from xlpricer.cli.report import Report
from xlpricer.progress import Progress
from xlpricer.tables.output.charts import fit_charts, loss_charts
from xlpricer.tables.output.files import check_destination
from xlpricer.tables.output.json_text import json_text
from xlpricer.tables.output.text import table_text

_PROBABILITY_DECIMALS = 6


def deliver(
    arguments: argparse.Namespace,
    make_report: Callable[[Job], Report],
    make_job: Callable[[argparse.Namespace, Progress], Job] = load_job,
) -> None:
    """Do a command's work. Nothing reaches standard output unless all of it succeeds."""
    if arguments.out:
        check_destination(arguments.out)
    with showing_progress("Preparing (the first run also compiles)") as progress:
        job = make_job(arguments, progress)
        progress("Pricing", 0.0)
        report = make_report(job)
        warnings = [*job.warnings, *job.model.warnings, *report.warnings]
        if arguments.out:
            progress(f"Writing {arguments.out}", 0.0)
            warnings += job.losses.warnings
            _write_workbook(arguments.out, job, report, warnings)

    common = {"model": job.model.name, "valuation_date": job.model.valuation}
    print_report(report, _facts(job), common if arguments.json else None, warnings)


def print_report(
    report: Report,
    facts: Mapping[str, str],
    json_heading: Mapping[str, object] | None,
    warnings: Sequence[str],
) -> None:
    """Warnings to standard error; then JSON if it has a heading, or else facts and tables."""
    warnings = list(dict.fromkeys(warnings))
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if json_heading is None:
        print(_readable(facts, report), flush=True)
    else:
        print(json_text({**json_heading, **report.json, "warnings": warnings}), flush=True)


def _facts(job: Job) -> dict[str, str]:
    return {
        "Market": ", ".join(market.label for market in job.model.markets),
        "Valuation date": job.model.valuation.isoformat(),
        "Model": job.model.name,
        **job.facts,
    }


def _readable(facts: Mapping[str, str], report: Report) -> str:
    # In a file or a pipe each row stays on one line, where it can be searched for.
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    heading = "\n".join(f"{name}: {fact}" for name, fact in facts.items())
    tables = [
        f"{section.title}\n\n{table_text(section.table, width, section.key_columns)}"
        for section in report.sections
        if section.table.rows
    ]
    return "\n\n".join([heading, *tables])


def _write_workbook(path: Path, job: Job, report: Report, warnings: Sequence[str]) -> None:
    """The command's own sheets, then the calibration and the losses that they rest on."""
    from xlpricer.tables.output.workbook import Sheet, write_workbook

    losses = job.losses.table()
    sheets = [
        *(Sheet(name, table) for name, table in report.sheets),
        Sheet("quotes", job.fit),
        Sheet("parameters", job.parameters),
        Sheet("loss", losses, _PROBABILITY_DECIMALS),
    ]
    charts = [*loss_charts(losses, job.loss_pool_name), *fit_charts(job.fit)]
    facts = {
        **_facts(job),
        "Losses shown for": job.loss_pool_name,
        "Written by": f"xlpricer {__version__}",
    }
    write_workbook(path, facts, list(dict.fromkeys(warnings)), sheets, charts, job.inputs)
