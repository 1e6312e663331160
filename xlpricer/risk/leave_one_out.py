"""A factor model's loss distribution with one name changed, for every name in one pass."""

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from xlpricer.arrays import Floats, Ints
from xlpricer.loss.factors import FactorLosses
from xlpricer.risk.counts import Counts, counts_defaults
from xlpricer.risk.name_events import Event
from xlpricer.risk.transforms import Transforms

_BYTES_A_BATCH = 200_000_000


class LeaveOneOut(Protocol):
    def distribution(self) -> Floats:
        """The whole pool's, by date and point."""

    def changes(self, names: Ints, kept: Ints) -> Floats:
        """In that distribution, by name, event, date and `kept` point, as `gathered` gives.

        In the first event the name takes its bumped curve, and in the second it leaves the pool.
        """


def leave_one_out(losses: FactorLosses, bumped: FactorLosses) -> LeaveOneOut:
    """`bumped` is the same pool under the same factors, with every name's curve moved."""
    return (Counts if counts_defaults(losses) else Transforms)(losses, bumped)


def batches(events: Sequence[Event], sectors: Sequence[str], size: int) -> list[list[Event]]:
    """As few as fit in memory, if each of a name's two changes has `size` numbers.

    A sector's names share their work, so they stay together if they can.
    """
    by_sector: dict[str, list[int]] = {}
    for name in rows_of(events):
        by_sector.setdefault(sectors[name], []).append(name)
    most, packed = max(_BYTES_A_BATCH // (16 * size), 1), list[set[int]]()
    for names in by_sector.values():
        for part in np.array_split(names, math.ceil(len(names) / most)):
            if not packed or len(packed[-1]) + len(part) > most:
                packed.append(set())
            packed[-1].update(part.tolist())
    return [[event for event in events if event.name in some] for some in packed]


def rows_of(events: Sequence[Event]) -> dict[int, int]:
    """A row for each name that has an event."""
    return {name: row for row, name in enumerate(dict.fromkeys(event.name for event in events))}
