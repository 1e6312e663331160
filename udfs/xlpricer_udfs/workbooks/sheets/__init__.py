"""One module for each sheet or group of sheets. `examples.py` puts them into workbooks."""

from collections.abc import Mapping

from xlpricer_udfs.workbooks.formulas import SUM, Formula, Range

HOW_TO_USE = (
    "Yellow cells are inputs. After opening, press Recalculate all on the xlpricer ribbon once."
)


def strikes(record: Mapping[str, Range]) -> Formula:
    """A live label such as 3-6%."""
    return record["attach_pct"] & "-" & record["detach_pct"] & "%"


def total(table: Range, column: str) -> Formula:
    """In Excel a table that fails is one error cell above blanks, so that cell is added in too."""
    return SUM(table.column(column), table.cell(0, 0))
