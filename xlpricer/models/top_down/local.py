"""The index's defaults as a pure birth process: the local intensity of (5), (6) and (29).

Each survivor defaults at a rate s(t) F(n, t). The contagion factor F is a parameter, and the level
s is solved in each step so that the expected number of defaults is the pool's own.
"""

import math

import numpy as np

from xlpricer.arrays import Floats, compiled

KNOTS_PCT = (1, 3, 5, 8, 12, 17, 25, 40, 70)
"""The shares of names defaulted between which log F is linear."""

_MOST_CONTAGION = 3000.0
"""The pool's default rate levels off at this many times its rate before any default."""
_MOST_EVENTS = 300.0
"""The expected events of one stretch of uniformisation, whose Poisson weights must not vanish."""
_ALL_DEFAULTED = 1 - 1e-7


def birth_rates(multiples: Floats, names: int) -> Floats:
    """(N - n) F(n) by row and count, from each row's multiples from one knot to the next."""
    knots, counts = np.array([0, *KNOTS_PCT]) / 100, np.arange(names + 1)
    past = np.clip((counts / names - knots[:-1, None]) / np.diff(knots)[:, None], 0.0, 1.0)
    rates = (names - counts) * np.exp(np.log(multiples) @ past)
    return rates / (1 + rates / (_MOST_CONTAGION * names))


def default_counts(rates: Floats, defaulted: Floats) -> tuple[Floats, Floats]:
    """The distribution of defaults by date, and the integral of s over the step to each date.

    `rates` are by date and count, and `defaulted` is the expected share of names, by date.
    """
    return _evolve(rates, np.minimum(defaulted, _ALL_DEFAULTED) * (rates.shape[1] - 1))


@compiled
def _evolve(rates: Floats, means: Floats) -> tuple[Floats, Floats]:
    dates, size = rates.shape
    distributions, levels = np.zeros((dates, size)), np.zeros(dates)
    distributions[0, 0] = 1.0
    powers = np.zeros((_terms(_MOST_EVENTS), size))
    for day in range(1, dates):
        fastest, events = rates[day].max(), _MOST_EVENTS
        chances = rates[day] / fastest
        distributions[day] = distributions[day - 1]
        while events == _MOST_EVENTS and means[day] > means[day - 1]:
            events = _advance(distributions[day], chances, means[day], powers)
            levels[day] += events / fastest
    return distributions, levels


@compiled
def _advance(distribution: Floats, chances: Floats, target: float, powers: Floats) -> float:
    """Run the process until its mean is `target`, or for the longest stretch. Returns its length.

    After x expected events the distribution is a Poisson(x) mixture of the powers of one event's
    matrix. So the powers are found once, and the search for x is on their means alone.
    """
    size, known, events = len(distribution), 0, 0.0
    gains, weights = np.zeros(len(powers)), np.zeros(len(powers))
    gap = target
    for count in range(size):
        powers[0, count] = distribution[count]
        gap -= count * distribution[count]
    low, high = 0.0, math.inf
    for _ in range(60):
        terms = _terms(events)
        while known < terms - 1:
            old, new, gain = powers[known], powers[known + 1], 0.0
            new[0] = old[0] * (1 - chances[0])
            for below in range(size - 1):
                born = old[below] * chances[below]
                kept = old[below + 1] * (1 - chances[below + 1]) + born
                new[below + 1] = kept if kept > 1e-200 else 0.0  # Subnormal numbers are slow.
                gain += born
            gains[known] = gain
            known += 1
        weight, gained, rise, slope = math.exp(-events), 0.0, 0.0, 0.0
        for term in range(terms - 1):
            weights[term] = weight
            rise += weight * gained
            slope += weight * gains[term]
            gained += gains[term]
            weight *= events / (term + 1)
        if abs(gap - rise) <= 1e-14 * target or (rise < gap and events == _MOST_EVENTS) or gap < 0:
            break
        low, high = (events, high) if rise < gap else (low, events)
        guess = min(events + (gap - rise) / slope, _MOST_EVENTS)
        events = guess if low < guess < high else (low + min(high, _MOST_EVENTS)) / 2
    distribution[:] = 0.0
    for term in range(terms - 1):
        for count in range(size):
            distribution[count] += weights[term] * powers[term, count]
    return events


@compiled
def _terms(events: float) -> int:
    return int(events + 9 * math.sqrt(events)) + 16
