"""Find a table's header among titles, notes and other tables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby

from xlpricer.errors import InputError
from xlpricer.tables.cells import Cell, keyword, shown
from xlpricer.tables.columns import Heading, Layout, heading
from xlpricer.tables.layouts import LAYOUTS
from xlpricer.tables.raw import RawTable, Row

# Further down, a header is looked for only just after a blank row. One that is missed there is
# refused as bad data, never read as data.
_ROWS_SEARCHED = 3_000


@dataclass(frozen=True)
class Header:
    """Columns `start` to `stop` of the row at position `row` in a raw table."""

    row: int
    start: int
    stop: int
    cells: Row

    @property
    def headings(self) -> list[Heading]:
        return _headings(self.cells)

    def lead(self, layout: Layout) -> int:
        """1 if the header fits `layout` better than any other, 0 if as well, -1 if worse."""
        headings = self.headings
        others = [other.score(headings) for other in LAYOUTS.values() if other is not layout]
        margin = layout.score(headings) - max(others)
        return (margin > 0) - (margin < 0)


def find_headers(raw: RawTable, wanted: Layout) -> list[Header]:
    """Every header of the wanted table or of another known one, from the top."""
    layouts = (wanted, *LAYOUTS.values())
    keys = _vocabulary(wanted)
    numbers = raw.row_numbers
    headers: list[Header] = []
    for position, row in enumerate(raw.rows):
        if position > _ROWS_SEARCHED and numbers[position] - numbers[position - 3] == 3:
            continue
        for cell in row:
            if type(cell) is str and cell[0] > "9" and heading(cell).key in keys:
                headers += (
                    found
                    for found in _headers_in(position, row, layouts)
                    if not _is_data(found, headers, raw)
                )
                break
    return headers


def choose_header(raw: RawTable, layout: Layout, headers: list[Header]) -> Header:
    """The one header that is `layout`'s. Its title decides between several, or else its columns."""
    fitting = [header for header in headers if layout.score(header.headings)]
    if not fitting:
        raise _no_header(raw, layout)
    if len(fitting) > 1:
        ranks = [
            (_title_fit(raw, h, layout), layout.score(h.headings) > 1, h.lead(layout))
            for h in fitting
        ]
        best = max(ranks)
        fitting = [header for header, rank in zip(fitting, ranks, strict=True) if rank == best]
    if len(fitting) > 1:
        first, second = (raw.row_numbers[header.row] for header in fitting[:2])
        rows = f"rows {first} and {second}" if first != second else f"row {first}, side by side,"
        raise InputError(
            f"{raw.name}: two tables, with headers in {rows} could be this one. Keep one, or "
            f'write "{layout.name}" above the one to use.'
        )
    return fitting[0]


def is_value(cell: Cell) -> bool:
    """Whether a cell looks like a number, a date or a tenor, and not like words."""
    if isinstance(cell, str):
        return cell.lstrip("+-.($€£")[:1].isdigit()
    return cell is not None


@lru_cache(maxsize=32)
def _vocabulary(wanted: Layout) -> frozenset[str]:
    """The headings of which every header has at least one."""
    layouts = (wanted, *LAYOUTS.values())
    return frozenset(key for each in layouts for column in each.required[0] for key in column.keys)


def _headings(cells: Row) -> list[Heading]:
    return [heading(cell) for cell in cells if isinstance(cell, str)]


def _headers_in(position: int, row: Row, layouts: tuple[Layout, ...]) -> list[Header]:
    """Blank cells part tables that stand side by side, but may also be gaps within one."""

    def score(part: Header) -> int:
        headings = part.headings
        best = max(layout.score(headings) for layout in layouts)
        return best if best > 2 or not _has_data(part.cells) else 0

    def joined(left: Header, right: Header) -> Header:
        return replace(left, stop=right.stop, cells=row[left.start : right.stop])

    parts: list[Header] = []
    for run in _runs(position, row):
        if len(parts) > 50:
            break
        if parts and not _has_data(run.cells) and not _has_data(parts[-1].cells):
            left, right = score(parts[-1]), score(run)
            if not (left and right) and score(joined(parts[-1], run)) >= max(left, right):
                parts[-1] = joined(parts[-1], run)
                continue
        parts.append(run)
    return [part for part in parts if score(part)]


def _runs(position: int, row: Row) -> Iterator[Header]:
    start = 0
    for blank, group in groupby(row, lambda cell: cell is None):
        cells = tuple(group)
        if not blank:
            yield Header(position, start, start + len(cells), cells)
        start += len(cells)


def _has_data(cells: Row) -> bool:
    return any(
        is_value(cell) and not (isinstance(cell, str) and heading(cell).tenor) for cell in cells
    )


def _is_data(found: Header, earlier: list[Header], raw: RawTable) -> bool:
    """A repeated header, or a name such as "Credit", in the midst of a table starts no new one."""
    above = next((h for h in earlier[::-1] if h.start < found.stop and found.start < h.stop), None)
    if above is None:
        return False
    if raw.row_numbers[found.row] - raw.row_numbers[above.row] > found.row - above.row:
        return False
    if found.cells == above.cells:
        return _title(raw, found) not in map(keyword, LAYOUTS)
    return all(layout.score(found.headings) < 2 for layout in LAYOUTS.values()) and any(
        layout.score(above.headings) for layout in LAYOUTS.values()
    )


def _title(raw: RawTable, header: Header) -> str:
    cells = raw.rows[header.row - 1][header.start : header.stop] if header.row else ()
    filled = [cell for cell in cells if cell is not None]
    return keyword(filled[0]) if len(filled) == 1 and isinstance(filled[0], str) else ""


def _title_fit(raw: RawTable, header: Header, layout: Layout) -> int:
    title = _title(raw, header)
    if keyword(raw.name) in title:
        return 2
    return 1 if keyword(layout.name) in title else -any(keyword(n) in title for n in LAYOUTS)


def _no_header(raw: RawTable, layout: Layout) -> InputError:
    if not raw.rows:
        return InputError(f"{raw.name}: the table is empty. It needs a header row and data.")
    counts = [sum(map(layout.recognises, _headings(row[:200]))) for row in raw.rows[:100]]
    position = counts.index(max(counts))
    row = raw.rows[position]
    found = ", ".join(shown(cell) for cell in row[:12] if cell is not None)
    lacking = layout.lacks(_headings(row)) or layout.required
    needed = "; ".join(" or ".join(column.name for column in group) for group in lacking)
    return InputError(
        f"{raw.name}, row {raw.row_numbers[position]}: no column is headed {needed}. The row has "
        f"{found}. Include the header row, and name the columns in it."
    )
