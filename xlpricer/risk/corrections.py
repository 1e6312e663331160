"""The exact fit on eight changes to one surface at a time, with a change in each lane.

It is `loss.correction.corrected`, step for step. That makes a dozen passes through each surface's
memory; here each date is finished while it is still in the processor's cache.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.lanes import LANES, Lanes, in_lane, lane_zeros, to_lanes
from xlpricer.loss.correction import POINTS_BEYOND, SEED, SEED_ROOT_AT_THE_TOP, Blend
from xlpricer.loss.surface import LossSurface
from xlpricer.market.grid import TimeGrid
from xlpricer.risk.name_events import Totals


@dataclass(frozen=True, eq=False)
class _ExcessSurface(LossSurface):
    """It has no probabilities, only the expected loss above each point, which prices tranches."""

    _excess: Floats = field(kw_only=True)


class LaneCorrector:
    """Set up on a model's own distribution by date and point, and on its pool's blend."""

    def __init__(self, grid: TimeGrid, probability: Floats, blend: Blend) -> None:
        self._grid, self._probability = grid, np.ascontiguousarray(probability)
        self._corrections = [correction for correction, _ in blend]
        tables = [
            np.array([each.knots, each.weights])[:, steps.clip(0, len(each.knots) - 1)]
            for each in self._corrections
            for steps in [np.arange(len(grid)) - 1]
        ]
        self._ends = np.cumsum([0, *(each.shape[2] for each in tables)])
        self._tables = np.concatenate([np.zeros((2, len(grid), 0)), *tables], axis=2).copy()

    def surfaces(
        self,
        changes: Floats,
        rows: Sequence[int],
        points: Sequence[Floats],
        totals: Sequence[Totals],
        blends: Sequence[Blend],
    ) -> list[LossSurface]:
        """One for each of up to eight `rows` of `changes`. A row of -1 is no change."""
        mean, recovered, lost, retired = map(np.array, zip(*totals, strict=True))
        live = 1 - lost - retired
        seeds = np.where([[bool(blend)] for blend in blends], SEED * mean / live[:, None], 0.0)
        reach, points = np.repeat(live[:, None], mean.shape[1], axis=1), list(points)
        for lane, blend in enumerate(blends):
            if points[lane][-1] >= live[lane] - 1e-9:
                continue
            if any(correction.seeding.total_loss for correction, _ in blend):
                beyond = np.linspace(points[lane][-1], live[lane], POINTS_BEYOND + 1)[1:]
                points[lane] = np.append(points[lane], beyond)
            else:
                reach[lane] *= mean[lane] / np.maximum(mean[lane] + recovered[lane], 1e-300)
        padded = np.empty((len(rows), max(self._probability.shape[1], *map(len, points))))
        for row, own in zip(padded, points, strict=True):
            row[: len(own)], row[len(own) :] = own, own[-1]
        shares = np.array(
            [[dict(blend).get(c, 0.0) for c in self._corrections] for blend in blends]
        )
        smear = shares @ np.array([each.seeding.smear for each in self._corrections])
        excess = _excess(
            (self._probability, changes, np.array(rows)),
            padded,
            mean,
            (smear[:, None].copy(), seeds, reach),
            (self._tables, self._ends, shares),
        )
        return [
            _ExcessSurface(self._grid, own, np.zeros(0), *each[1:], _excess=above)
            for own, each, above in zip(points, totals, excess, strict=True)
        ]


@compiled
def _excess(
    probability: tuple[Floats, Floats, Ints],
    points: Floats,
    mean: Floats,
    seeding: tuple[Floats, Floats, Floats],
    blend: tuple[Floats, Ints, Floats],
) -> Floats:
    """The expected loss above each point once it is corrected, by surface, date and point."""
    (whole, changes, rows), (tables, ends, shares) = probability, blend
    (count, dates), size = mean.shape, points.shape[1] - 1
    at, means, portions = _lanes(points), _lanes(mean), _lanes(shares)
    smear, seeds, reach = _lanes(seeding[0]), _lanes(seeding[1]), _lanes(seeding[2])
    gaps, per_gap, moves = lane_zeros(size), lane_zeros(size), lane_zeros(1)
    for gap in range(size):
        gaps[gap] = at[gap + 1] - at[gap]
        per_gap[gap] = 1 / (gaps[gap] + 1e-300)
    sources = np.empty(LANES, np.uint64)
    for lane in range(LANES):
        row = rows[in_lane(lane, 0, count)]
        sources[lane], moves[0, lane] = max(row, 0), row >= 0
    change, chance, mapped = lane_zeros(size + 1), lane_zeros(size), lane_zeros(size)
    own, own_before = lane_zeros(size), lane_zeros(size)
    final, final_before = lane_zeros(size), lane_zeros(size)
    work, excess = lane_zeros(7), np.empty((LANES, dates, size + 1))
    excess[:, :, size] = 0.0
    for day in range(dates):
        for point in range(whole.shape[1]):
            for lane in range(LANES):
                change[point, lane] = changes[sources[lane], day, point]
        above, seed, top = 0.0, seeds[day], reach[day]
        fall = (1 - SEED_ROOT_AT_THE_TOP) / np.maximum(top, 1e-300)
        for gap in range(size - 1, -1, -1):
            if gap + 1 < whole.shape[1]:
                above += whole[day, np.uint64(gap + 1)] + moves[0] * change[gap + 1]
            middle = at[gap] + 0.5 * gaps[gap]
            root = np.maximum(1 - fall * middle, SEED_ROOT_AT_THE_TOP)
            trace = _clipped((top - at[gap]) * per_gap[gap], 1.0) * (root * root) * (root * root)
            chance[gap] = _clipped((1 - seed) * above * (1 - smear[0] * middle) + seed * trace, 1.0)
        _order(chance, gaps, means[day], own_before, own, work)

        unweighted = 1.0
        for correction in range(len(ends) - 1):
            unweighted -= portions[correction]
        for gap in range(size):
            chance[gap] = unweighted * own[gap]
        for correction in range(len(ends) - 1):
            knots = slice(ends[correction], ends[correction + 1])
            _integrate(tables[0, day, knots], tables[1, day, knots], own, mapped)
            for gap in range(size):
                chance[gap] = _clipped(chance[gap] + portions[correction] * mapped[gap], 1.0)
        _order(chance, gaps, means[day], final_before, final, work)

        above = 0.0
        for gap in range(size - 1, -1, -1):
            mapped[gap] = above = above + final[gap] * gaps[gap]
        for gap in range(size):
            for lane in range(LANES):
                excess[lane, day, gap] = mapped[gap, lane]
        own, own_before, final, final_before = own_before, own, final_before, final
    return excess[:count]


@compiled
def _order(
    chance: Floats, gaps: Floats, mean: Lanes, earlier: Floats, row: Floats, work: Floats
) -> None:
    """One date of `loss.ordering.ordered`. A lane that has settled keeps its scale."""
    low, high, position, scale, miss, step, settled = range(7)
    work[low], work[high], work[position], work[scale], work[settled] = -60.0, 60.0, 0.0, 1.0, 0.0
    for _ in range(100):
        total = slope = bend = 0.0
        factor = work[scale]
        for gap in range(len(gaps)):
            odds = factor * chance[gap]
            scaled = odds / (1 - chance[gap] + odds)
            rate = (1 - (earlier[gap] > scaled)) * gaps[gap] * (scaled - scaled * scaled)
            row[gap] = kept = np.maximum(scaled, earlier[gap])
            total, slope, bend = total + gaps[gap] * kept, slope + rate, bend + rate * scaled
        work[miss] = mean - total
        work[step] = work[miss] / (slope + (slope - 2 * bend) * work[miss] / (2 * slope))
        unsettled = (abs(work[miss]) > 2e-14 * mean) * (work[high] - work[low] > 1e-14)
        work[settled] = np.maximum(work[settled], 1 - unsettled)
        if np.sum(work[settled]) == LANES:
            break
        for lane in range(LANES):
            if not work[settled, lane]:
                work[low if work[miss, lane] > 0 else high, lane] = work[position, lane]
                moved = work[position, lane] + work[step, lane]
                if not work[low, lane] < moved < work[high, lane]:
                    moved = (work[low, lane] + work[high, lane]) / 2
                work[position, lane], work[scale, lane] = moved, math.exp(moved)


@compiled
def _integrate(knots: Floats, weights: Floats, upper: Floats, integrals: Floats) -> None:
    """One date of `loss.correction.integrate_weights`, whose lanes may straddle a knot."""
    below = 0.0 * upper[0]
    some_within = all_within = len(upper)
    for knot in range(len(knots) - 1):
        left, span, weight = knots[knot], knots[knot + 1] - knots[knot], weights[knot]
        curve = (weights[knot + 1] - weight) / (2 * span)
        is_last = knot == len(knots) - 2
        all_past = 0 if is_last else _leading(upper, knots[knot + 1], LANES, all_within)
        for point in range(all_past, some_within):
            inside = _clipped(upper[point] - left, span)
            so_far = below if point < all_within else integrals[point]
            integrals[point] = so_far + inside * (weight + inside * curve)
        whole = 0.0 * below + span
        below = below + whole * (weight + whole * curve)
        some_within, all_within = _leading(upper, knots[knot + 1], 1, some_within), all_past
        some_within = max(some_within, all_within)


@compiled
def _leading(falling: Floats, level: float, lanes: int, most: int) -> int:
    """At how many points at least that many lanes are above the level."""
    low, high = 0, most
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (middle + 1, high) if np.sum(falling[middle] > level) >= lanes else (low, middle)
        )
    return low


@compiled
def _lanes(table: Floats) -> Floats:
    rows = lane_zeros(table.shape[1])
    to_lanes(table, 0, rows)
    return rows


@compiled
def _clipped(value: Lanes, most: float) -> Lanes:
    return np.minimum(np.maximum(value, 0.0), most)
