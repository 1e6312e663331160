"""Pools, markets and a slow independent Gaussian copula for the copulas' tests."""

import csv
from datetime import date

import numpy as np
from scipy.special import ndtr, ndtri
from support.pools import market_cells

from xlpricer.desk.markets import make_market
from xlpricer.market.pool import Pool

QUOTE_HEADER = ["maturity", "attach_pct", "detach_pct", "upfront_pct", "running_bp"]
THREE_YEARS, FIVE_YEARS = date(2026, 12, 20), date(2028, 12, 20)
SKEWS = {
    THREE_YEARS: {3: 0.30, 7: 0.40, 15: 0.52},
    FIVE_YEARS: {3: 0.22, 7: 0.33, 15: 0.50},
}


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def equal_names(size, hazard, valuation, recovery=0.4):
    labels = tuple(f"name {number}" for number in range(size))
    weights, recoveries = np.full(size, 1 / size), np.full(size, recovery)
    curves = np.ones(1), np.full((size, 1), hazard)
    return Pool(valuation, labels, ("",) * size, ("index",) * size, weights, recoveries, *curves)


def skew_cells(skews):
    cells = [[day, f"{k}%", rho] for day, skew in skews.items() for k, rho in skew.items()]
    return [["maturity", "detach_pct", "base_correlation"], *cells]


def skew_market(skews=SKEWS, quotes=None, size=60, index="GEN", seed=0, **settings):
    cells, names = market_cells(size, seed, index)
    return make_market(
        [*cells, *map(list, settings.items())],
        names,
        quotes and [QUOTE_HEADER, *quotes],
        base_correlations=skews and skew_cells(skews),
    )


def trade_cells(tranches, running_bp=0):
    """Tranches are (maturity, attach, detach), in percent."""
    cells = [[f"T{n}", day, f"{a}%", f"{d}%", running_bp] for n, (day, a, d) in enumerate(tranches)]
    return [["id", "maturity", "attach_pct", "detach_pct", "running_bp"], *cells]


def gaussian_given_factor(default, correlation, nodes=801):
    """Weights of evenly spaced nodes, and default probabilities by name and node."""
    factor = np.linspace(-8, 8, nodes)
    weights = np.exp(-(factor**2) / 2)
    scores = (ndtri(default)[:, None] - correlation**0.5 * factor) / (1 - correlation) ** 0.5
    return weights / weights.sum(), ndtr(scores)


def default_counts(default, correlation):
    """The distribution of the number of defaults under the Gaussian copula."""
    weights, given = gaussian_given_factor(default, correlation, 201)
    counts = np.zeros((len(default) + 1, len(weights)))
    counts[0] = 1
    for chance in given:
        counts = counts * (1 - chance) + np.roll(counts, 1, axis=0) * chance
    return counts @ weights
