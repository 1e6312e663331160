"""What a command has to say, apart from how it is delivered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from xlpricer.tables.results import ResultTable


@dataclass(frozen=True)
class Section:
    """A table to print. Its key columns are repeated if it is too wide for the terminal."""

    title: str
    table: ResultTable
    key_columns: int = 1


@dataclass(frozen=True)
class Report:
    """One command's results: its JSON keys, its printed tables, and sheets of its own by name."""

    json: Mapping[str, object]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    sheets: Sequence[tuple[str, ResultTable]] = ()
