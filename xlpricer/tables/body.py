"""Tell a table's rows from the notes, totals and other tables below its header."""

import math
import re
from dataclasses import dataclass, field

from xlpricer.tables.cells import Cell, CellError, Style, is_error, keyword, shown
from xlpricer.tables.columns import Layout, unit_named
from xlpricer.tables.headers import Header, is_value
from xlpricer.tables.layouts import LAYOUTS
from xlpricer.tables.numbers import parse_number
from xlpricer.tables.raw import RawTable, Row

_REMARK = re.compile(
    r"[#*]|//|```|[-=_]{3}|©|(notes?|sources?|n\.?b\.?)\s*(:|$)|[^:]{1,30}:( |$)"
    r"|(as of|exported|generated|copyright|end of|page \d)\b",
    re.IGNORECASE,
)
_SUMMARIES = frozenset(("totals", "grandtotal", "subtotal", "sum", "average", "mean", "median"))


@dataclass
class Body:
    """Data rows cut to the header's width, with their positions in the raw table."""

    rows: list[Row] = field(default_factory=list)
    positions: list[int] = field(default_factory=list)
    units: Row = ()
    warnings: list[str] = field(default_factory=list)


def body_under(raw: RawTable, header: Header, headers: list[Header], layout: Layout) -> Body:
    below = (h for h in headers if h.start < header.stop and header.start < h.stop)
    end = next((h.row for h in below if h.row > header.row), len(raw.rows))
    start, stop, width = header.start, header.stop, len(header.cells)
    body = Body()
    for position in range(header.row + 1, end):
        row = raw.rows[position][start:stop]
        if len(row) < width:
            row += (None,) * (width - len(row))
        first = row[0]
        if first is None or row[-1] is None:
            if row.count(None) == width or _is_remark(row):
                continue
        elif type(first) is str and (row == header.cells or (first < "0" and _is_remark(row))):
            continue
        body.rows.append(row)
        body.positions.append(position)

    if body.rows and width > 1 and _is_units(body.rows[0]):
        body.units = body.rows.pop(0)
        del body.positions[0]
    if layout.name != "settings":  # There, a stray row may be a misspelt setting.
        _drop_footer(raw, body, layout, table_follows=end < len(raw.rows))
    return body


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row if cell is not None]


def _has_values(cells: Row | list[Cell]) -> bool:
    return any(is_value(cell) or is_error(cell) for cell in cells)


def _is_remark(row: Row) -> bool:
    """A row of words that cannot be a name, such as "Source: dealer runs"."""
    first = row[0] if row[0] is not None else _filled(row)[0]
    if not isinstance(first, str) or not (_REMARK.match(first) or first.count(" ") > 8):
        return False
    return not is_error(first) and not _has_values(_filled(row)[1:])


def _is_units(row: Row) -> bool:
    units = [unit_named(cell) for cell in _filled(row)]
    # BP is a name too, so a unit in the first column proves nothing.
    return None not in units and any(unit_named(cell) for cell in row[1:])


def _drop_footer(raw: RawTable, body: Body, layout: Layout, table_follows: bool) -> None:
    """Drop the trailing rows that are not data, with a warning for any that might have been."""
    rows, numbers = body.rows, [raw.row_numbers[position] for position in body.positions]
    end = len(rows)
    while end and not _has_values(rows[end - 1]) and len(_filled(rows[end - 1])) <= 3:
        end -= 1
    # A pool may list names alone, so there only a blank row sets words apart as a note.
    if layout.by_tenor and not (end and all(map(_has_values, rows[:end]))):
        end = len(rows)
    elif layout.by_tenor or not end:
        while end < len(rows) and not (end and numbers[end] > numbers[end - 1] + 1):
            end += 1
    elif end < len(rows) and numbers[end] == numbers[end - 1] + 1 and _is_word(rows[end]):
        end += 1  # An unfinished row, which the reader will report.
    if table_follows and rows and _is_title(rows[-1]):
        end = min(end, len(rows) - 1)
    while end > 1 and (_is_summary(rows[end - 1], rows, end - 1) or _is_credit(rows[end - 1])):
        end -= 1
    for row, number in zip(rows[end:][:5], numbers[end:], strict=False):
        if not _is_title(row) and not _is_credit(row):
            body.warnings.append(
                f"{raw.name}, row {number}: {shown(_filled(row)[0])} was taken for a note or a "
                "total, and skipped."
            )
    del rows[end:], body.positions[end:]


def _is_word(row: Row) -> bool:
    return " " not in str(_filled(row)[0])


def _is_title(row: Row) -> bool:
    cells = _filled(row)
    return len(cells) == 1 and any(keyword(name) in keyword(str(cells[0])) for name in LAYOUTS)


def _is_credit(row: Row) -> bool:
    """A closing remark with a date or figure in it, as in "Exported on, 2025-11-19"."""
    cells = _filled(row)
    return len(cells) < min(4, len(row)) and bool(
        re.match(r"(notes?|sources?):|(as of|exported|generated)\b", str(cells[0]), re.IGNORECASE)
    )


def _is_summary(row: Row, rows: list[Row], count: int) -> bool:
    label = keyword(str(_filled(row)[0]))
    if label != "total":
        return label in _SUMMARIES
    # Total is also a company, so its row must add up the first `count` rows.
    for position, cell in enumerate(row):
        if (total := _number(cell)) and count > 1:
            added = sum(_number(above[position]) for above in rows[:count])
            if math.isclose(total, added, rel_tol=1e-3):
                return True
    return False


def _number(cell: Cell) -> float:
    try:
        return parse_number(cell, Style()).value
    except CellError:
        return 0.0
