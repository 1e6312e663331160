"""Adds up the independent losses of whole groups by Fourier transform, with a state in each lane.

A distribution is a polynomial in z, and a sum of losses is a product of them. A real polynomial of
2M terms is known from its values at the M roots of z^M = i, so the groups are evaluated there and
multiplied. The roots are taken a sheaf at a time, those of z^m = c, so that the work stays in the
processor's nearest cache. On a sheaf a polynomial equals its remainder modulo z^m - c; and that
splits into remainders modulo z^(m/2) - √c and z^(m/2) + √c, and so on down to single roots.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np

from xlpricer.arrays import Floats, Ints, Spectra, compiled
from xlpricer.cache import Array
from xlpricer.lanes import LANES, Lanes, lane_zeros, to_lanes
from xlpricer.threads import parallel_map

_DATES_A_JOB = 4
_LEAST_SHEAVES = 4
"""More sheaves fit the number of points more closely, but each reads every group again."""
_PRODUCTS_A_POINT = 4
"""A transform takes about as long as this many products for each point of the whole pool."""
_REAL, _IMAGINARY = range(2)

_Complex = tuple[Lanes, Lanes]


class _Roots(NamedTuple):
    tree: Spectra
    """By sheaf, the c of each remainder. Node 1 is the sheaf's, and n splits into 2n and 2n + 1."""
    order: Ints
    """Where each root stands among the leaves, going round the circle."""
    untwist: Spectra


def mixed_sum(losses: Sequence[Floats], chances: Floats, points: int) -> Floats:
    """The distribution of the groups' total loss by date, mixed over the states by `chances`.

    Each group's is by date, state and point. It is quickest with the shortest first.
    """
    roots, lengths = roots_for(points), np.array([each.shape[2] for each in losses])

    def values_at(dates: slice) -> Spectra:
        end_to_end = np.concatenate([each[dates] for each in losses], axis=2)
        return _mixed_values(end_to_end, lengths, chances[dates], roots.tree)

    folded = np.fft.fft(by_dates(values_at, len(chances))[:, roots.order]) * roots.untwist
    mixed = np.concatenate([folded.real, folded.imag], axis=1)[:, :points]
    return np.maximum(mixed, 0.0)  # Rounding noise.


def by_dates(work: Callable[[slice], Array], dates: int) -> Array:
    """Share the dates among the cores, the last and slowest first."""
    jobs = [slice(first, first + _DATES_A_JOB) for first in range(0, dates, _DATES_A_JOB)]
    return cast(Array, np.concatenate(parallel_map(work, jobs[::-1])[::-1]))


@functools.lru_cache(maxsize=8)
def roots_for(points: int) -> _Roots:
    size = 1
    while 2 * 4 * size * _LEAST_SHEAVES <= points:
        size *= 4
    sheaves = math.ceil(points / (2 * size))
    turns = np.zeros((sheaves, 2 * size))
    turns[:, 1] = (np.arange(sheaves) + 0.25) / sheaves
    for node in range(2, 2 * size):
        turns[:, node] = (turns[:, node // 2] + node % 2) / 2
    count = sheaves * size
    untwist: Spectra = np.exp(-0.5j * np.pi * np.arange(count) / count) * complex(1 / count)
    return _Roots(np.exp(2j * np.pi * turns), np.argsort(turns[:, size:].ravel()), untwist)


@compiled
def _mixed_values(losses: Floats, lengths: Ints, chances: Floats, tree: Spectra) -> Spectra:
    """The total's polynomial at the tree's leaves, by date."""
    states, sheaves, size = chances.shape[1], len(tree), tree.shape[1] // 2
    groups, spare = lane_zeros(losses.shape[2]), lane_zeros(losses.shape[2])
    values, product, chance = lane_zeros(size, 2), lane_zeros(size, 2), lane_zeros(1)
    mixed = np.zeros((len(losses), sheaves * size), np.complex128)
    for day in range(len(losses)):
        total = lane_zeros(sheaves * size, 2)
        for first in range(0, states, LANES):
            for lane in range(LANES):
                chance[0, lane] = chances[day, first + lane] if first + lane < states else 0.0
            if not np.sum(chance[0]):
                continue
            to_lanes(losses[day], first, groups)
            parts = _join_short(groups, lengths, spare)
            for sheaf in range(sheaves):
                for root in range(size):
                    put_term(product, root, (chance[0], 0.0 * chance[0]))
                for start, length in parts:
                    fold(groups, start, length, tree[sheaf, 1], values)
                    split_sheaf(values, tree, sheaf)
                    for root in range(size):
                        put_term(
                            product,
                            root,
                            complex_product(term_at(product, root), term_at(values, root)),
                        )
                for root in range(size):
                    for half in (_REAL, _IMAGINARY):
                        total[sheaf * size + root, half] += product[root, half]
        for root in range(len(total)):
            mixed[day, root] = complex(np.sum(total[root, _REAL]), np.sum(total[root, _IMAGINARY]))
    return mixed


@compiled
def _join_short(groups: Floats, lengths: Ints, spare: Floats) -> list[tuple[int, int]]:
    """Multiply out neighbours, where that is quicker than a transform. Gives starts and lengths."""
    parts, start = [(0, lengths[0])], lengths[0]
    for length in lengths[1:]:
        first, before = parts[-1]
        if before * length > _PRODUCTS_A_POINT * len(groups):
            parts.append((start, length))
        else:
            for point in range(before + length - 1):
                total = 0.0
                for own in range(max(point + 1 - before, 0), min(point + 1, length)):
                    total += groups[start + own] * groups[first + point - own]
                spare[point] = total
            for point in range(before + length - 1):
                groups[first + point] = spare[point]
            parts[-1] = (first, before + length - 1)
        start += length
    return parts


@compiled
def fold(groups: Floats, start: int, length: int, c: complex, remainder: Floats) -> None:
    """Of one group's polynomial, modulo z^m - c."""
    size, power = len(remainder), c
    for term in range(size):
        remainder[term, _REAL] = groups[start + term] if term < length else 0.0
        remainder[term, _IMAGINARY] = 0.0
    for first in range(size, length, size):
        for term in range(min(size, length - first)):
            remainder[term, _REAL] += power.real * groups[start + first + term]
            remainder[term, _IMAGINARY] += power.imag * groups[start + first + term]
        power *= c


@compiled
def split_sheaf(terms: Floats, tree: Spectra, sheaf: int) -> None:
    """From a remainder's terms to its values, two levels of the tree at a pass."""
    nodes, gap = 1, len(terms) // 4
    while gap:
        for node in range(nodes, 2 * nodes):
            root, left, right = (
                tree[sheaf, 2 * node],
                tree[sheaf, 4 * node],
                tree[sheaf, 4 * node + 2],
            )
            first = (node - nodes) * 4 * gap
            for k in range(first, first + gap):
                a, c = _halves(term_at(terms, k), term_at(terms, k + 2 * gap), root)
                b, d = _halves(term_at(terms, k + gap), term_at(terms, k + 3 * gap), root)
                a, b = _halves(a, b, left)
                c, d = _halves(c, d, right)
                put_term(terms, k, a)
                put_term(terms, k + gap, b)
                put_term(terms, k + 2 * gap, c)
                put_term(terms, k + 3 * gap, d)
        nodes, gap = 4 * nodes, gap // 4


@compiled
def _halves(low: _Complex, high: _Complex, root: complex) -> tuple[_Complex, _Complex]:
    """low + root * high, and low - root * high."""
    real = low[0] + root.real * high[0] - root.imag * high[1]
    imaginary = low[1] + root.real * high[1] + root.imag * high[0]
    return (real, imaginary), (2 * low[0] - real, 2 * low[1] - imaginary)


@compiled
def complex_product(x: _Complex, y: _Complex) -> _Complex:
    return x[0] * y[0] - x[1] * y[1], x[0] * y[1] + x[1] * y[0]


@compiled
def term_at(numbers: Floats, place: int) -> _Complex:
    return numbers[place, _REAL], numbers[place, _IMAGINARY]


@compiled
def put_term(numbers: Floats, place: int, value: _Complex) -> None:
    numbers[place, _REAL], numbers[place, _IMAGINARY] = value
