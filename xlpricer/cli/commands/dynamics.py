"""Price forward-starting tranches and options, or show the dynamics that the quotes imply."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from xlpricer.cli.options import add_market_options
from xlpricer.cli.report import Report, Section
from xlpricer.errors import InputError
from xlpricer.progress import Progress
from xlpricer.tables.results import ResultTable

if TYPE_CHECKING:
    from xlpricer.cli.job import Job

_TITLES = {
    "forwards": "Forward-starting tranches (the upfront is paid at the start)",
    "options": "Options (a payer may buy protection)",
    "substitution": "Strikes that keep each trade's expected loss on the new pool",
    "lattice": "The implied lattice (node 1 has the most defaults)",
    "intensity": "Local intensity: the rate of the next default",
}


def configure(parser: argparse.ArgumentParser) -> None:
    add_market_options(parser)
    for flag, purpose in (
        ("--forwards", "a trades table with a start column"),
        ("--options", "a trades table with expiry and type columns"),
        ("--substitute", "a names table to put in place of the trades' pool"),
    ):
        parser.add_argument(flag, type=Path, metavar="FILE", help=purpose)


def run(arguments: argparse.Namespace) -> None:
    from xlpricer.cli.delivery import deliver

    if arguments.trades and not arguments.substitute:
        raise InputError(
            "--trades: here it is only for --substitute. Give --forwards or --options instead."
        )

    def report(job: "Job") -> Report:
        tables = dict(_priced(job, arguments)) or dict(_implied(job))
        return Report(
            json=tables,
            sections=[Section(_TITLES[key], table) for key, table in tables.items()],
            warnings=[warning for table in tables.values() for warning in table.warnings],
            sheets=list(tables.items()),
        )

    deliver(arguments, report, _load)


def _load(arguments: argparse.Namespace, progress: Progress) -> "Job":
    """The usual job, which also knows not to write over this command's own files."""
    from xlpricer.cli.job import load_job
    from xlpricer.tables.raw import as_table

    own = {
        "forwards": arguments.forwards,
        "options": arguments.options,
        "names": arguments.substitute,
    }
    for table, path in own.items():
        if path:
            as_table(path, table)  # A missing file is reported before the long work.
    job = load_job(arguments, progress)
    return replace(job, inputs=(*job.inputs, *filter(None, own.values())))


def _priced(job: "Job", arguments: argparse.Namespace) -> Iterator[tuple[str, ResultTable]]:
    from xlpricer.desk import forwards, substitution

    if arguments.forwards:
        yield "forwards", forwards.forwards(job.model, arguments.forwards, job.pool)
    if arguments.options:
        yield "options", forwards.options(job.model, arguments.options, job.pool)
    if new_pool := arguments.substitute:
        yield "substitution", substitution.substitution(job.model, job.book, new_pool, job.pool)


def _implied(job: "Job") -> Iterator[tuple[str, ResultTable]]:
    from xlpricer.desk import lattices

    pool = job.pool if job.pool_labels else None
    if lattices.has_lattice(job.model):
        yield "lattice", lattices.lattice(job.model, pool)
    else:
        yield "intensity", lattices.local_intensity(job.model, pool)
