"""A rough, quick loss surface for guiding a calibration. Nothing is ever priced on it.

The pool becomes a few buckets of like names, and then identical names in identical sectors,
whose loss has a closed-form transform. Only low frequencies and yearly dates are kept.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.loss.factors import sector_members
from xlpricer.loss.surface import LossSurface
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool

_BUCKETS = 5
_MOST_NAMES = 150
_FREQUENCIES = 79
_POINTS = 400
_BLOCK = 512


def yearly(grid: TimeGrid) -> tuple[Ints, TimeGrid]:
    """The first date, and those a whole number of years before the last: their steps and grid."""
    steps = np.unique([0, *range(len(grid) - 1, 0, -4)])
    return steps, TimeGrid(tuple(grid.dates[step] for step in steps))


class PoolSurrogate:
    """Stands in for a pool. With several `levels` a default loses that many parts of notional."""

    def __init__(self, pool: Pool, grid: TimeGrid, levels: int) -> None:
        self.steps, coarse = yearly(grid)
        share = pool.weights / pool.weights.sum()
        self._buckets = _buckets(pool.default_probability(grid.times[-1:])[:, 0], share)
        self.bucket_share = self._buckets.sum(axis=1)

        names = min(round(1 / (share @ share)), _MOST_NAMES)
        sectors = np.array([share[members].sum() for members in sector_members(pool.sectors)])
        self._sectors = round(sectors.sum() ** 2 / (sectors @ sectors)) if len(sectors) else 0
        self._sector_size = int(names * sectors.sum() / max(self._sectors, 1) + 1e-9)
        self._loners = names - self._sectors * self._sector_size

        whole_loss = pool.weights.sum() if levels > 1 else pool.weights @ (1 - pool.recovery)
        most = names * levels
        period = most * 5 / 4 + 2 * levels
        frequencies = np.arange(min(_FREQUENCIES, int(period / 2) + 1))
        angles = -2 * np.pi * np.outer(np.arange(1, levels + 1), frequencies) / period
        # The last column, of waves that are zero, gives the probability of no loss.
        waves = np.pad(np.exp(1j * angles) - 1, ((0, 0), (0, 1)))
        self._waves = np.array([waves.real, waves.imag])
        self.level_losses = whole_loss * np.arange(1, levels + 1) / levels
        self._inverse = _inverse_transform(len(frequencies), most / period)
        points = whole_loss * period / (most * _POINTS) * np.arange(self._inverse.shape[1])
        self.blank = LossSurface.of_pool(pool, coarse, points, np.zeros(0))

    def by_bucket(self, by_name: Floats) -> Floats:
        return (self._buckets / self.bucket_share[:, None]) @ by_name

    def average(self, by_bucket: Floats) -> Floats:
        """Average an array by date, state, bucket and level over its buckets."""
        return self.bucket_share @ by_bucket

    def surface(self, economy: Floats, upward: Floats, given_sector: Floats) -> LossSurface:
        return replace(self.blank, probability=self.probability(economy, upward, given_sector))

    def probability(self, economy: Floats, upward: Floats, given_sector: Floats) -> Floats:
        """From the economy's states, a sector's given those, and the average name's levels."""
        given_economy = upward @ given_sector
        spectrum = np.zeros((2, *economy.shape, self._waves.shape[2]))
        spectrum[0] = 1.0
        _times_power(spectrum, self._transform(given_economy), self._loners)
        if self._sectors:
            sector = np.zeros_like(spectrum)
            sector[0] = 1.0
            _times_power(sector, self._transform(given_sector), self._sector_size)
            _times_power(spectrum, upward @ sector, self._sectors)
        real, imaginary = (economy[:, None, :] @ spectrum)[:, :, 0]
        # The spike at no loss would ring without the dropped frequencies, so it is set aside.
        probability = np.hstack([real[:, :-1] - real[:, -1:], imaginary[:, :-1]]) @ self._inverse
        points, mean = self.blank.points, np.vecdot(economy, given_economy @ self.level_losses)
        probability[:, 1] += (mean - probability @ points) / points[1]
        probability[:, 0] += 1 - probability.sum(axis=1)
        return probability

    def payoffs(self, strikes: Floats) -> Floats:
        """What each real and imaginary part adds to the loss above each live strike."""
        return self._inverse @ np.maximum(self.blank.points[:, None] - strikes, 0.0)

    def linearised(
        self, economy: Floats, upward: Floats, given_sector: Floats, payoffs: Floats
    ) -> tuple[Floats, Floats]:
        """The loss above each strike given each of the economy's states, and the slopes of its
        mean in `given_sector`: by date, state and strike, and by date, state, level and strike."""
        waves = self._waves[:, :, :-1].swapaxes(1, 2).reshape(len(payoffs), -1)
        counts = self._loners, self._sector_size, self._sectors
        economy, upward, given_sector = map(np.ascontiguousarray, (economy, upward, given_sector))
        return _linearised(economy, upward, given_sector, waves, payoffs, *counts)

    def _transform(self, levels: Floats) -> Floats:
        """Real and imaginary parts, by date, state and frequency."""
        parts = levels.reshape(-1, levels.shape[2]) @ self._waves
        parts[0] += 1
        return parts.reshape(2, *levels.shape[:2], -1)


@lru_cache(maxsize=8)
def _inverse_transform(frequencies: int, reach: float) -> Floats:
    """From real and imaginary parts to probabilities, up to a little past `reach` of the period.

    Frequencies are faded out, not cut off: a cut would ring far into the thin tail.
    """
    order = np.arange(frequencies)
    fade = np.exp(-12 * (order / frequencies) ** 6) * np.where(order, 2, 1) / _POINTS
    angles = 2 * np.pi * np.outer(order, np.arange(int(_POINTS * (1 + reach) / 2))) / _POINTS
    return np.vstack([np.cos(angles), -np.sin(angles)]) * np.tile(fade, 2)[:, None]


def _buckets(risk: Floats, share: Floats) -> Floats:
    """Each name's notional share in each bucket, with neighbouring buckets overlapping."""
    position = np.log(np.maximum(risk, 1e-4))
    position = (position - position.min()) * (_BUCKETS - 1) / max(np.ptp(position), 1.0)
    buckets = np.maximum(1 - abs(position - np.arange(_BUCKETS)[:, None]), 0) * share
    return buckets[buckets.sum(axis=1) > 1e-12]


@compiled
def _linearised(
    economy: Floats,
    upward: Floats,
    given_sector: Floats,
    waves: Floats,
    payoffs: Floats,
    loner_count: int,
    sector_size: int,
    sector_count: int,
) -> tuple[Floats, Floats]:
    """A date at a time, which stays in the cache. Spectra are by frequency and state, with all
    their real parts before the imaginary."""
    dates, states, levels = given_sector.shape
    real, strikes = slice(len(waves) // 2), payoffs.shape[1]
    above, slopes = np.empty((dates, states, strikes)), np.empty((dates, states, levels, strikes))
    per_level = np.empty((len(waves), levels, strikes))
    for level in range(levels):
        conjugate = -np.outer(waves[:, level], np.ones(strikes))
        conjugate[real] *= -1
        per_level[:, level] = _times(conjugate, payoffs)
    for day in range(dates):
        member, loner = waves @ given_sector[day].T, waves @ (upward[day] @ given_sector[day]).T
        member[real] += 1
        loner[real] += 1
        loners, per_loner = _power(loner, loner_count)
        sector, per_member = _power(member, sector_size)
        sectors, per_sector = _power(sector @ upward[day].T, sector_count)
        pool = _times(loners, sectors)
        pool[real] -= 1
        above[day] = pool.T @ payoffs

        downward = economy[day].reshape(-1, 1) * upward[day]
        per_name = _times(per_loner, sectors) @ downward
        per_name += _times(per_member, _times(loners, per_sector) @ downward)
        by_state = per_name.T @ per_level.reshape(len(waves), -1)
        slopes[day] = by_state.reshape(states, levels, strikes)
    return above, slopes


@compiled
def _times(first: Floats, second: Floats) -> Floats:
    """The product of two spectra."""
    product = np.empty(first.shape)
    x, y, z = first.reshape(2, -1), second.reshape(2, -1), product.reshape(2, -1)
    for k in range(z.shape[1]):
        a, b, c, d = x[0, k], x[1, k], y[0, k], y[1, k]
        z[0, k], z[1, k] = a * c - b * d, a * d + b * c
    return product


@compiled
def _power(base: Floats, exponent: int) -> tuple[Floats, Floats]:
    """A spectrum's power, and its derivative."""
    lower = np.zeros(base.shape)
    lower[: len(base) // 2] = 1.0
    if not exponent:
        return lower, 0 * lower
    _times_power(lower, base.copy(), exponent - 1)
    return _times(lower, base), exponent * lower


@compiled
def _times_power(product: Floats, base: Floats, exponent: int) -> None:
    """Multiply by a power, by squaring. Both hold real and imaginary parts; `base` is used up."""
    results, bases = product.reshape(2, -1), base.reshape(2, -1)
    for first in range(0, results.shape[1], _BLOCK):
        block, left = slice(first, first + _BLOCK), exponent
        re, im, base_re, base_im = (
            results[0, block],
            results[1, block],
            bases[0, block],
            bases[1, block],
        )
        while left:
            if left % 2:
                for k in range(len(re)):
                    a, b, c, d = re[k], im[k], base_re[k], base_im[k]
                    re[k], im[k] = a * c - b * d, a * d + b * c
            left //= 2
            for k in range(len(re) if left else 0):
                c, d = base_re[k], base_im[k]
                size = abs(c) + abs(d) > 1e-30  # Smaller ones would turn subnormal, and slow.
                base_re[k], base_im[k] = size * (c * c - d * d), size * 2 * c * d
