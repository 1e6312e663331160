"""Single names as the user quoted them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xlpricer.arrays import Floats, Ints
from xlpricer.errors import Fault, InputError, Place
from xlpricer.market.dates import Tenor
from xlpricer.market.messages import listed
from xlpricer.market.readonly import blanks, fill_optional, freeze_arrays, freeze_optional

DEFAULT_RECOVERY = 0.4


class StandardQuote(NamedTuple):
    """A name's quote on a fixed coupon: an upfront, or else its spread is a conventional one."""

    row: int
    tenor: Tenor
    coupon: float
    upfront: float = math.nan


@dataclass(frozen=True, eq=False)
class NameQuotes:
    """One entry per row of a `names` table. NaN and "" mean that the cell was blank.

    `spreads[name, tenor]` are par spreads as fractions, with tenors ascending. `places` say
    where each row was written, as in "names, row 14".
    """

    names: tuple[str, ...]
    sectors: tuple[str, ...]
    indices: tuple[str, ...]
    recovery: Floats
    notional: Floats
    defaulted: NDArray[np.bool_]
    final_recovery: Floats
    tenors: tuple[Tenor, ...]
    spreads: Floats
    places: tuple[Place, ...]
    fixed_recovery: Floats = field(default_factory=blanks)
    """What the contract pays on the name's default, whatever the market recovers."""
    sector_correlation: Floats = field(default_factory=blanks)
    standard: tuple[StandardQuote, ...] = ()
    """The quotes that are not yet par spreads. `par_spreads.at_par` makes them so."""
    quote_places: Mapping[tuple[int, str], Place] = field(default_factory=dict)
    """By row and tenor, where each quote has a row of its own."""
    currencies: tuple[str, ...] = ()
    """In which each name's spreads are quoted."""
    devaluation: Floats = field(default_factory=blanks)
    """The fall in that currency, against any other, when the name defaults."""
    default_dates: tuple[date | None, ...] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self, "recovery", "notional", "final_recovery", "spreads")
        freeze_arrays(self, "defaulted", dtype=np.bool_)
        freeze_optional(self, len(self), "fixed_recovery", "sector_correlation", "devaluation")
        fill_optional(self, len(self), "currencies", "")
        fill_optional(self, len(self), "default_dates", None)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def key(self) -> tuple[bytes | str, ...]:
        """Equal for tables that say the same in the same places."""
        values = (getattr(self, each.name) for each in fields(self))
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else repr(v) for v in values)

    @cached_property
    def rows_by_key(self) -> dict[str, int]:
        """By the `label_key` of each name."""
        return {label_key(name): row for row, name in reversed(list(enumerate(self.names)))}

    @property
    def has_curve(self) -> NDArray[np.bool_]:
        quoted = np.asarray(~np.isnan(self.spreads).all(axis=1))
        quoted[[quote.row for quote in self.standard]] = True
        return quoted

    def where(self, row: int) -> Place:
        """As in "names, row 14 (Acme)"."""
        return self.places[row].labelled(self.names[row])

    def where_quoted(self, row: int, tenor: str) -> Place:
        own = self.quote_places.get((row, tenor))
        return own.labelled(f"{self.names[row]} {tenor}") if own else self.where(row).under(tenor)

    def error(self, rows: Ints, cause: str, column: str | None = None) -> InputError:
        """One cause that several rows share."""
        places = [self.where(row) for row in rows.tolist()]
        where = listed([*map(str, places)], "; ") + (f", {column}" if column else "")
        faults = [Fault(place._replace(column=column), cause) for place in places]
        return InputError.of(faults, f"{where}: {cause}")


def label_key(label: str) -> str:
    """What is compared when two labels are matched: case and spacing do not count."""
    return "".join(label.split()).casefold()
