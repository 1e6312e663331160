"""Delivering a command's results: as tables or JSON, and as a workbook."""

import argparse
import shutil
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from xlpricer import __version__
from xlpricer.cli.job import Job, load_job
from xlpricer.cli.progress import showing_progress
from xlpricer.cli.report import Report, Section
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
    also_read: Sequence[Path] = (),
) -> None:
    """Do a command's work. Nothing reaches standard output unless all of it succeeds.

    `also_read` are the command's own files, which the workbook may not replace either.
    """
    if arguments.out:
        check_destination(arguments.out)
    with showing_progress("Preparing (the first run also compiles)") as progress:
        job = make_job(arguments, progress)
        job = replace(job, inputs=(*job.inputs, *also_read))
        progress("Pricing", 0.0)
        report = make_report(job)
        warnings = [*job.warnings, *job.model.warnings, *report.warnings]
        if arguments.out:
            progress(f"Writing {arguments.out}", 0.0)
            warnings += job.losses.warnings
            _write_workbook(arguments.out, job, report, warnings)

    if arguments.json:
        print_json(job.model.name, job.model.valuation, report.json, warnings)
    else:
        print_tables(_facts(job), report.sections, warnings)


def print_json(
    model: str, valuation: date | None, results: Mapping[str, object], warnings: Sequence[str]
) -> None:
    """Every command's object has these three keys. One with no market has no valuation date."""
    print_warnings(warnings)
    heading = {"model": model, "valuation_date": valuation}
    print(json_text({**heading, **results, "warnings": list(dict.fromkeys(warnings))}), flush=True)


def print_tables(
    facts: Mapping[str, str], sections: Sequence[Section], warnings: Sequence[str]
) -> None:
    print_warnings(warnings)
    # In a file or a pipe each row stays on one line, where it can be searched for.
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    heading = "\n".join(f"{name}: {fact}" for name, fact in facts.items())
    tables = [
        f"{section.title}\n\n{table_text(section.table, width, section.key_columns)}"
        for section in sections
        if section.table.rows
    ]
    print("\n\n".join([heading, *tables]), flush=True)


def print_warnings(warnings: Sequence[str]) -> None:
    for warning in dict.fromkeys(warnings):
        print(f"warning: {warning}", file=sys.stderr)


def _facts(job: Job) -> dict[str, str]:
    return {
        "Market": ", ".join(market.label for market in job.model.markets),
        "Valuation date": job.model.valuation.isoformat(),
        "Model": job.model.name,
        **job.facts,
    }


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
