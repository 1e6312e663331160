"""A result table as aligned plain text."""

from xlpricer.tables.output.columns import describe, is_number, shown
from xlpricer.tables.results import ResultTable

_GAP = "  "


def table_text(table: ResultTable, width: int | None = None, key_columns: int = 1) -> str:
    """Nothing is cut: columns past `width` continue below, after the key columns again."""
    columns = [_aligned(name, table) for name in table.columns]
    keys = columns[:key_columns]
    blocks = [list(keys)]
    for column in columns[key_columns:]:
        needed = len(_GAP.join(lines[0] for lines in [*blocks[-1], column]))
        if width is not None and needed > width and len(blocks[-1]) > len(keys):
            blocks.append(list(keys))
        blocks[-1].append(column)
    return "\n\n".join(
        "\n".join(_GAP.join(row).rstrip() for row in zip(*block, strict=True)) for block in blocks
    )


def _aligned(name: str, table: ResultTable) -> list[str]:
    """One column's header, rule and cells, all of one width."""
    values = table.column(name)
    decimals = describe(name).decimals
    cells = [_one_line(shown(value, decimals)) for value in values]
    width = max(map(len, [name, *cells]))
    pad = str.rjust if any(map(is_number, values)) else str.ljust
    return [pad(text, width) for text in [name, "-" * width, *cells]]


def _one_line(text: str) -> str:
    """A line break or a control character in a user's label must not upset the table."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
