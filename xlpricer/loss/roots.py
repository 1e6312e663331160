"""Distributions to and from their values at the roots of `loss.transform`, eight at a time."""

import numpy as np

from xlpricer.arrays import Floats, Ints, Spectra, compiled
from xlpricer.lanes import LANES, Lanes, in_lane, lane_zeros, to_lanes
from xlpricer.loss.transform import complex_product, fold, put_term, roots_for, split_sheaf, term_at


class Roots:
    """Enough for distributions on this many points. They go round the circle from near 1."""

    def __init__(self, points: int) -> None:
        self._tree, self._order, _ = roots_for(points)

    def __len__(self) -> int:
        return len(self._order)

    def powers(self, sizes: Ints) -> Spectra:
        """The values of a loss that is sure to be each of these sizes."""
        quarter_steps = np.outer(sizes, 4 * np.arange(len(self)) + 1) % (4 * len(self))
        return np.exp(0.5j * np.pi * quarter_steps / len(self))

    def values(self, distributions: Floats) -> Spectra:
        return _values(distributions, self._tree, self._order)

    def distributions(self, values: Spectra, kept: Ints) -> Floats:
        """The last axis on the `kept` points alone, as `risk.thinning.gathered` gives it."""
        found = np.empty((values.size // len(self), len(kept)))
        self.fill(values, kept, found, np.arange(len(found)))
        return found.reshape(*values.shape[:-1], -1)

    def fill(self, values: Spectra, kept: Ints, table: Floats, rows: Ints) -> None:
        """Write the same into these rows of a table."""
        _fill(values.reshape(-1, len(self)), self._tree, self._order, kept, table, rows)


@compiled
def _values(distributions: Floats, tree: Spectra, order: Ints) -> Spectra:
    (count, points), size = distributions.shape, tree.shape[1] // 2
    terms, sheaf_leaves, leaves = lane_zeros(points), lane_zeros(size, 2), lane_zeros(len(order), 2)
    values = np.empty((count + -count % LANES, len(order)), np.complex128)
    for first in range(0, count, LANES):
        to_lanes(distributions, first, terms)
        length = points
        while length and not np.sum(terms[length - 1]):
            length -= 1
        for sheaf in range(len(tree)):
            fold(terms, 0, length, tree[sheaf, 1], sheaf_leaves)
            split_sheaf(sheaf_leaves, tree, sheaf)
            for leaf in range(size):
                put_term(leaves, sheaf * size + leaf, term_at(sheaf_leaves, leaf))
        for root in range(len(order)):
            leaf = order[root]
            for lane in range(LANES):
                value = complex(leaves[leaf, 0, lane], leaves[leaf, 1, lane])
                values[np.uint64(first + lane), root] = value
    return values[:count]


@compiled
def _fill(
    values: Spectra, tree: Spectra, order: Ints, kept: Ints, table: Floats, rows: Ints
) -> None:
    """Since z^M = i, the terms beyond the first M are the imaginary parts."""
    (count, roots), sheaves, size = values.shape, len(tree), tree.shape[1] // 2
    leaves, terms = lane_zeros(roots, 2), lane_zeros(2 * roots)
    weights, per_width = np.full((sheaves, sheaves), complex(1 / roots)), np.empty(len(kept))
    for part in range(1, sheaves):
        for sheaf in range(sheaves):
            weights[part, sheaf] = weights[part - 1, sheaf] * tree[sheaf, 1].conjugate()
    for gap in range(len(kept) - 1):
        per_width[gap] = 1 / (kept[gap + 1] - kept[gap])
    targets = np.empty(LANES, np.uint64)
    for first in range(0, count, LANES):
        for root in range(roots):
            leaf = order[root]
            for lane in range(LANES):
                value = values[in_lane(lane, first, count), root]
                leaves[leaf, 0, lane], leaves[leaf, 1, lane] = value.real, value.imag
        for sheaf in range(sheaves):
            _join(leaves, tree, sheaf)
        for term in range(size):
            for part in range(min(sheaves, kept[-1] // size + 1)):
                low = high = 0.0
                for sheaf in range(sheaves):
                    (re, im), weight = term_at(leaves, sheaf * size + term), weights[part, sheaf]
                    low = low + weight.real * re - weight.imag * im
                    high = high + weight.real * im + weight.imag * re
                terms[part * size + term], terms[roots + part * size + term] = low, high
        carried = 0.0
        for gap in range(len(kept) - 1):
            start = kept[gap]
            total, moment = carried + terms[start], 0.0
            for step in range(1, kept[gap + 1] - start):
                total, moment = total + terms[start + step], moment + step * terms[start + step]
            carried = moment * per_width[gap]
            terms[gap] = total - carried
        terms[len(kept) - 1] = carried + terms[kept[-1]]
        for lane in range(LANES):
            targets[lane] = rows[in_lane(lane, first, count)]
        for point in range(len(kept)):
            for lane in range(LANES):
                table[targets[lane], point] = terms[point, lane]


@compiled
def _join(leaves: Floats, tree: Spectra, sheaf: int) -> None:
    """From a sheaf's values back to its remainder, times their number: `split_sheaf` in reverse."""
    size, roots = tree.shape[1] // 2, tree[sheaf]
    nodes, gap = size // 4, 1
    while nodes:
        for node in range(nodes, 2 * nodes):
            root, left, right = roots[2 * node], roots[4 * node], roots[4 * node + 2]
            first = sheaf * size + (node - nodes) * 4 * gap
            for k in range(first, first + gap):
                a, b = _whole(term_at(leaves, k), term_at(leaves, k + gap), left)
                c, d = _whole(term_at(leaves, k + 2 * gap), term_at(leaves, k + 3 * gap), right)
                (a, c), (b, d) = _whole(a, c, root), _whole(b, d, root)
                put_term(leaves, k, a)
                put_term(leaves, k + gap, b)
                put_term(leaves, k + 2 * gap, c)
                put_term(leaves, k + 3 * gap, d)
        nodes, gap = nodes // 4, 4 * gap


@compiled
def _whole(plus: Lanes, minus: Lanes, root: complex) -> tuple[Lanes, Lanes]:
    """Twice low and twice high, from low + root * high and low - root * high."""
    apart = plus[0] - minus[0], plus[1] - minus[1]
    return (plus[0] + minus[0], plus[1] + minus[1]), complex_product(apart, (root.real, -root.imag))
