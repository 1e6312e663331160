"""Compiled legs of the ISDA standard model, and the hazard rates that reprice a quote."""

import math
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.market.basis import interval_of
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.segments import ACCRUAL_A_YEAR, cut_contract

SOLVED, TOO_LOW, TOO_HIGH = 0, 1, 2
"""How a quote came out: repriced, below what a zero hazard gives, or above what any gives."""

# Default within a second is default at once: a quote that needs more cannot be reached.
_INSTANT_DEFAULT = 365.0 * 24 * 3600
_MOST_STEPS = 200
_SMALL = 0.02
_RELATIVE_TOLERANCE = 2e-14
# A hazard that is truly zero must not be called negative for the rounding of earlier ones.
_NEGLIGIBLE_RELATIVE_MISS = 1e-10


@dataclass(frozen=True, eq=False)
class Contract:
    """One maturity, laid out for hazards that are flat between given pillars."""

    table: Floats
    """A row for each segment, with the columns that `_legs` unpacks."""
    intervals: Ints
    """Which hazard applies on each segment."""
    accrued: float

    def legs(self, hazards: Floats) -> tuple[Floats, Floats]:
        """By name, the value of 1 paid at default and the clean RPV01, at cash settlement."""
        # A fresh copy has the one array type that the kernel is compiled for.
        hazards = np.array(hazards, dtype=np.float64, order="C")
        default_leg, rpv01 = np.empty((2, len(hazards)))
        _legs_by_name(self.table, self.intervals, hazards, default_leg, rpv01)
        return default_leg, rpv01 - self.accrued

    def solve(
        self,
        hazards: Floats,
        first_free: Ints,
        recovery: Floats,
        running: Floats,
        upfront: float | Floats = 0.0,
    ) -> Ints:
        """Set `hazards[name, first_free[name]:]` to the one rate that reprices each name's quote.

        A name whose `running` is NaN is left alone. Returns how each quote came out; one that
        is TOO_LOW gets a zero hazard.
        """
        outcomes = np.full(len(hazards), SOLVED, dtype=np.int64)
        running = np.array(running, dtype=np.float64)
        cash = upfront - running * self.accrued
        _solve_by_name(
            self.table, self.intervals, hazards, first_free, 1.0 - recovery, running, cash, outcomes
        )
        return outcomes


@lru_cache(maxsize=256)
def contract(discount: DiscountCurve, maturity: date, pillars: tuple[float, ...]) -> Contract:
    segments = cut_contract(discount, maturity, np.array(pillars[:-1]))
    columns = (
        segments.length,
        segments.discount,
        segments.forward,
        np.exp(-segments.forward),
        segments.protected,
        segments.accruing,
        segments.accrual,
        segments.coupon,
    )
    return Contract(np.column_stack(columns), interval_of(pillars, segments.end), segments.accrued)


@compiled
def _legs(
    table: Floats, intervals: Ints, hazards: Floats, start: int, stop: int, survival: float
) -> tuple[float, float, float]:
    """The default leg and full RPV01 of some segments, and the survival at their end."""
    default_leg = rpv01 = 0.0
    for i in range(np.uint64(start), np.uint64(stop)):
        length, discount, forward, discount_step, protected, accruing, accrual, coupon = table[i]
        exposure = hazards[intervals[i]] * length
        is_small = abs(exposure) < _SMALL
        survival_step = 1 - exposure * _level(exposure) if is_small else math.exp(-exposure)
        # The integrals over u in [0, 1] of exp(-x u) and of u exp(-x u).
        x = exposure + forward
        if abs(x) < _SMALL:
            level = _level(x)
            ramp = 1 / 2 - x * (1 / 3 - x * (1 / 8 - x * (1 / 30 - x * (1 / 144 - x * (1 / 840)))))
        else:
            level = (1.0 - survival_step * discount_step) / x
            ramp = (level - survival_step * discount_step) / x
        density = exposure * survival * discount
        survival *= survival_step
        default_leg += protected * density * level
        rpv01 += accruing * density * (accrual * level + length * ACCRUAL_A_YEAR * ramp)
        rpv01 += coupon * survival
    return default_leg, rpv01, survival


@compiled
def _level(x: float) -> float:
    """(1 - exp(-x)) / x for a small x, to the last digit and quicker than an exponential."""
    tail = 1 / 24 - x * (1 / 120 - x * (1 / 720 - x * (1 / 5040)))
    return 1 - x * (1 / 2 - x * (1 / 6 - x * tail))


@compiled
def _legs_by_name(
    table: Floats, intervals: Ints, hazards: Floats, default_leg: Floats, rpv01: Floats
) -> None:
    for name in range(len(hazards)):
        default_leg[name], rpv01[name], _ = _legs(
            table, intervals, hazards[name], 0, len(table), 1.0
        )


@compiled
def _solve_by_name(
    table: Floats,
    intervals: Ints,
    hazards: Floats,
    first_free: Ints,
    severity: Floats,
    running: Floats,
    cash: Floats,
    outcomes: Ints,
) -> None:
    """Secant steps kept inside a bracket, on the buyer's value, which rises with the hazard."""
    for name in range(len(hazards)):
        spread, curve = running[name], hazards[name]
        if math.isnan(spread):
            continue
        free = curve[first_free[name] :]
        split = 0
        while split < len(table) and intervals[split] < first_free[name]:
            split += 1
        known_default, known_rpv01, survival = _legs(table, intervals, curve, 0, split, 1.0)

        # Each tenor allows for the rounding of those before it, which it cannot mend once the
        # name is all but certain to have defaulted.
        tolerance = _RELATIVE_TOLERANCE * (1 + first_free[name])

        low, high = -1.0, math.inf  # Nothing is known yet, not even that zero is low enough.
        hazard = min(max(spread / max(severity[name], 1e-6), 0.0), _INSTANT_DEFAULT)
        last_hazard = last_value = math.nan
        for _ in range(_MOST_STEPS):
            free[:] = hazard
            default_leg, rpv01, _ = _legs(table, intervals, curve, split, len(table), survival)
            protection = severity[name] * (known_default + default_leg)
            premium = spread * (known_rpv01 + rpv01)
            value = protection - premium - cash[name]
            step = value * (hazard - last_hazard) / (value - last_value)
            if abs(value) <= tolerance * max(protection, premium):
                if abs(step) < 1e-9 * hazard:
                    free[:] = hazard - step
                break
            if hazard == 0.0 < value <= _NEGLIGIBLE_RELATIVE_MISS * premium:
                break

            if value > 0.0:
                high = hazard
            else:
                low = hazard
            if high == 0.0 or low == _INSTANT_DEFAULT:
                outcomes[name] = TOO_LOW if high == 0.0 else TOO_HIGH
                break
            if high - low <= 1e-15 * low:
                break
            if math.isnan(last_value):  # No secant yet: protection goes with the hazard.
                step = value * hazard / (severity[name] * default_leg)
            last_hazard, last_value = hazard, value
            hazard = _within(hazard - step, low, high)
        else:
            outcomes[name] = TOO_HIGH


@compiled
def _within(hazard: float, low: float, high: float) -> float:
    """The next rate to try: this one if it is inside the bracket, else one that narrows it."""
    if not max(low, 0.0) < hazard < high:
        if high == math.inf:
            hazard = 2.0 * low + 1e-4
        else:
            hazard = 0.0 if low < 0.0 else 0.5 * (low + high)
    return min(hazard, _INSTANT_DEFAULT)
