"""Names across the top, and curves headed by dates: both are brought to the usual shape."""

from dataclasses import replace
from datetime import date
from functools import lru_cache
from itertools import zip_longest

from xlpricer.errors import InputError, Origin
from xlpricer.tables.limits import check_size
from xlpricer.tables.reader.body import is_remark
from xlpricer.tables.reader.columns import dated_heading, heading
from xlpricer.tables.reader.headers import find_headers, is_value
from xlpricer.tables.reader.layouts.known import LAYOUTS
from xlpricer.tables.reader.layouts.names import NAME, POOLS
from xlpricer.tables.sources.raw import RawTable, Row
from xlpricer.tables.values.cells import Cell, CellError, Style
from xlpricer.tables.values.dates import day_comes_first, is_date, parse_date_or_tenor

_ROWS_SEARCHED = 50
_SERIALS = (36_000, 80_000)  # A spreadsheet may pass a date as its number.


def usual_shape(raw: RawTable) -> RawTable:
    """A row for each name, under headings that are all text."""
    return _with_dated_headings(_transposed(raw) or raw)


def _transposed(raw: RawTable) -> RawTable | None:
    """The table turned round, if tenors run down its first column and names along its top."""
    top = next((at for at, row in enumerate(raw.rows[:_ROWS_SEARCHED]) if _is_wide(row)), None)
    if top is None:
        return None
    if top and any(map(_is_pillar, raw.rows[top])) and raw.rows[top - 1][0] is None:
        top -= 1  # One name, under a blank corner.
    first, *below = raw.rows[top:]
    left = min((_first_filled(row) for row in below[:1]), default=len(first))
    names = [cell for cell in first[left + 1 :] if cell is not None]
    if not names or sum(map(_is_heading, names)) * 4 > len(names):
        return None
    curves = [row for row in below if _is_pillar(_at(row, left))]
    if not any(any(map(is_value, row[left + 1 :])) for row in curves):
        return None
    layouts = LAYOUTS.values()
    if any(each.score(h.headings) > 1 for h in find_headers(raw, POOLS) for each in layouts):
        return None  # The tenors are another table's.

    start = raw.row_numbers[top]
    width, height = max(map(len, raw.rows[top:])), raw.row_numbers[-1] - start + 1
    check_size(raw.name, width, width * height)
    by_number = dict(zip(raw.row_numbers[top:], raw.rows[top:], strict=True))
    corner = _at(first, left)
    is_named = isinstance(corner, str) and heading(corner).key in NAME.keys
    by_number[start] = (*[None] * left, corner if is_named else NAME.name, *first[left + 1 :])
    grid = [by_number.get(start + offset, ()) for offset in range(height)]
    origin = raw.origin or Origin("")
    turned = RawTable.from_rows(raw.name, enumerate(zip_longest(*grid), origin.left + 1))
    return replace(
        raw,
        rows=turned.rows,
        row_numbers=turned.row_numbers,
        origin=Origin(origin.sheet, start - 1, transposed=True),
    )


def _with_dated_headings(raw: RawTable) -> RawTable:
    for position, row in enumerate(raw.rows[:_ROWS_SEARCHED]):
        keys = [heading(cell).key if isinstance(cell, str) else "" for cell in row]
        at = next((at for at, key in enumerate(keys) if key in NAME.keys), None)
        if at is None or not _is_wide(row):
            continue
        style, cells = Style(day_first=day_comes_first(row)), list(row)
        for later in range(at + 1, len(row)):
            if row[later] is None:
                break  # Another table may stand beside this one.
            if not _is_pillar(row[later]) or heading(str(row[later])).tenor:
                continue
            try:
                day = parse_date_or_tenor(row[later], style)
            except CellError as error:
                raise InputError(str(error), place=raw.place(position, later)) from None
            if isinstance(day, date):
                cells[later] = dated_heading(day)
        return raw if tuple(cells) == row else raw.with_row(position, tuple(cells))
    return raw


def _is_wide(row: Row) -> bool:
    """Whether a row could be a header, and not a title or a note such as "As of, 2025-11-19"."""
    filled = [cell for cell in row if cell is not None]
    return len(filled) > 1 and not is_remark(filled[0])


def _first_filled(row: Row) -> int:
    return next(at for at, cell in enumerate(row) if cell is not None)


def _at(row: Row, position: int) -> Cell:
    return row[position] if position < len(row) else None


def _is_heading(cell: Cell) -> bool:
    return _is_pillar(cell) or (isinstance(cell, str) and POOLS.recognises(heading(cell)))


@lru_cache(maxsize=256)
def _is_pillar(cell: Cell) -> bool:
    if isinstance(cell, float):
        return _SERIALS[0] < cell < _SERIALS[1]
    if not isinstance(cell, str) or is_date(cell):
        return is_date(cell)
    try:
        return bool(
            heading(cell).tenor or (not cell.isdigit() and parse_date_or_tenor(cell, Style()))
        )
    except CellError:
        return False
