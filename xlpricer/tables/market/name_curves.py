"""Curves that are valid but unlikely: a tenor far from its neighbour, or a missing quote."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from xlpricer.arrays import Floats
from xlpricer.market.dates import DatedTenor, Tenor

Doubt = tuple[int, int, str]
"""A name, a tenor, and what is odd there."""

_BENCHMARK, _LAST_LIQUID = Tenor(months=60), Tenor(months=120)
_LEAP = (5.0, 20.0)  # The ratio that is too much between close tenors, and between any.
_LEAST_LEAP_BP = 20.0


def leaps(spreads_bp: Floats, tenors: Sequence[Tenor]) -> Iterator[Doubt]:
    """A slipped decimal point shows against the quote before. Curves are steep at the short end."""
    years = np.array([np.nan if isinstance(t, DatedTenor) else t.months / 12 for t in tenors])
    columns = np.arange(len(tenors))
    last = np.maximum.accumulate(np.where(np.isnan(spreads_bp), 0, columns), axis=1)[:, :-1]
    before, after = np.take_along_axis(spreads_bp, last, axis=1), spreads_bp[:, 1:]
    limit = np.clip(np.nan_to_num(1.5 * years[1:] / np.maximum(years[last], 0.25)), *_LEAP)
    rises = (after / limit > before) & (after - before > _LEAST_LEAP_BP)
    falls = (before / _LEAP[0] > after) & (before - after > _LEAST_LEAP_BP)
    for name, at in np.argwhere(rises | falls).tolist():
        yield (
            name,
            at + 1,
            f"the spread {'leaps' if rises[name, at] else 'falls'} from {before[name, at]:,g} bp "
            f"at {tenors[last[name, at]]} to {after[name, at]:,g} bp at {tenors[at + 1]}. "
            "Check both.",
        )


def gaps(
    quoted: NDArray[np.bool_],
    tenors: Sequence[Tenor],
    is_lost: NDArray[np.bool_],
    level: Callable[[int, int], str],
) -> Iterator[Doubt]:
    """Each name's missing quotes, and what stands in for them. `is_lost` marks a vendor's "N/A".

    A blank counts only where most names have a quote, and where it sets the curve's level: at
    five years, or past the name's last quote and up to ten.
    """
    if quoted.all():
        return
    has_curve = np.asarray(quoted.any(axis=1))
    is_usual = 2 * quoted.sum(axis=0) >= has_curve.sum()
    is_liquid = [isinstance(t, DatedTenor) or t <= _LAST_LIQUID for t in tenors]
    is_past_last = ~np.logical_or.accumulate(quoted[:, ::-1], axis=1)[:, ::-1]
    sets_level = (is_past_last & np.array(is_liquid, dtype=bool)) | np.array(
        [tenor == _BENCHMARK for tenor in tenors], dtype=bool
    )
    if len({type(tenor) for tenor in tenors}) > 1:  # One name's date may be another's tenor.
        sets_level[:] = False
    missing = ~quoted & (is_lost | (sets_level & is_usual & has_curve[:, None]))
    for name in np.flatnonzero(missing.any(axis=1)).tolist():
        absent, given = np.flatnonzero(missing[name]).tolist(), np.flatnonzero(quoted[name])
        earlier, later = given[given < absent[-1]].tolist(), given[given > absent[0]].tolist()
        if not has_curve[name]:
            stand_in = "the name has no curve of its own"
        elif not later:
            stand_in = f"the default rate from {level(name, earlier[-1])} runs on in its place"
        else:
            sources = [*earlier[-1:], *given[given > absent[-1]].tolist()[:1]]
            stand_in = (
                f"the curve is filled in from {' and '.join(level(name, k) for k in sources)}"
            )
        labels = ", ".join(tenors[at].label for at in absent)
        yield name, absent[0], f"there is no quote at {labels}, so {stand_in}."
