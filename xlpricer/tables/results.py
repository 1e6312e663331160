"""The table that every verb returns, and its forms for cells, JSON and pandas."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

Value = str | float | int | bool | date | None
"""`None` is a cell that does not apply, never a price that failed."""


@dataclass(frozen=True)
class ResultTable:
    """Rows in users' units, with any warnings that arose in making them."""

    columns: tuple[str, ...]
    rows: tuple[tuple[Value, ...], ...]
    warnings: tuple[str, ...] = ()

    @classmethod
    def from_records(
        cls,
        columns: Sequence[str],
        records: Iterable[Mapping[str, Value]],
        warnings: Iterable[str] = (),
    ) -> "ResultTable":
        rows = tuple(tuple(record[column] for column in columns) for record in records)
        return cls(tuple(columns), rows, all_warnings(warnings))

    def column(self, name: str) -> list[Value]:
        position = self.columns.index(name)
        return [row[position] for row in self.rows]

    def records(self) -> list[dict[str, Value]]:
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]

    def cells(self) -> list[list[Value]]:
        return [list(self.columns), *map(list, self.rows)]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd  # Slow to import, and only the Python API needs it.

        return pd.DataFrame(list(self.rows), columns=list(self.columns))


def all_warnings(*groups: Iterable[str]) -> tuple[str, ...]:
    """In order, and each once."""
    return tuple(dict.fromkeys(warning for group in groups for warning in group))
