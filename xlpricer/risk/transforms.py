"""Takes each name out of a factor model's convolution, without adding the pool up again.

Given the factors, the transform of the pool's loss is the product of its names' transforms. So
dividing by one name's gives the pool without it, and multiplying that by a change in the name's
transform gives the change in the pool's.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from xlpricer.arrays import Floats, Ints, Spectra, compiled
from xlpricer.lanes import LANES, lane_zeros
from xlpricer.loss.factors import FactorLosses, Sectors
from xlpricer.loss.roots import Roots
from xlpricer.loss.units import LossUnits
from xlpricer.threads import parallel_map

_NEGLIGIBLE = 1e-13
"""A state is passed over at frequencies where its part of the transform is below this."""
_NO_SECTOR = -1
_SAMPLES = 80
"""The frequencies at which names are compared."""
_UNEXPLAINED = 1e-6
"""The share of a name's changes that may be lost in taking it as a sum of other names."""
_NAMES_TO_SHARE = 25
_NAMES_AT_ONCE = 40


class Transforms:
    def __init__(self, losses: FactorLosses, bumped: FactorLosses) -> None:
        self._losses, self._bumped = losses, bumped
        self._roots = _roots_for(losses.units)
        self._sectors = losses.sectors or Sectors((), ())
        self._family = np.full(len(losses.units.floor), _NO_SECTOR)
        for number, members in enumerate(self._sectors.members):
            self._family[members] = number
        self._joint: dict[int, Spectra] = {}
        self._added: dict[tuple[int, int], Floats] = {}
        sizes, rows = np.unique(losses.units.floor, return_inverse=True)
        self._sizes = 1 + rows.reshape(losses.units.floor.shape)
        self._powers = self._roots.powers(np.append(1, sizes))
        # The low frequencies hold the tail, so they are sampled most closely.
        outward = np.unique(np.geomspace(3, len(self._roots) + 2, _SAMPLES).astype(int) - 3)
        self._samples = np.where(outward % 2, len(self._roots) - 1 - outward // 2, outward // 2)

    def distribution(self) -> Floats:
        """It costs next to nothing after `changes`."""
        days = range(len(self._losses.economy))
        whole = parallel_map(lambda day: self._joint_at(day, {}).sum(axis=0), days)
        return self._roots.distributions(np.array(whole), np.arange(len(self._losses.points)))

    def changes(self, names: Ints, kept: Ints) -> Floats:
        result = np.empty((len(names), 2, len(self._losses.economy), len(kept)))
        table = result.reshape(-1, len(kept))
        places = np.arange(len(table)).reshape(result.shape[:3])

        def fill(day: int) -> None:
            for rows, joint, chances in self._families(day, names):
                if shared := self._shared(day, joint, chances, names[rows]):
                    few, weights = shared
                    spectra = self._spectra(day, joint, few, self._powers)
                    _combine(weights, self._roots.distributions(spectra, kept), rows, result, day)
                    continue
                for first in range(0, len(rows), _NAMES_AT_ONCE):
                    some = rows[first : first + _NAMES_AT_ONCE]
                    spectra = self._spectra(day, joint, names[some], self._powers)
                    self._roots.fill(spectra, kept, table, places[some, :, day].ravel())

        parallel_map(fill, range(result.shape[2])[::-1])
        return result

    def _families(self, day: int, names: Ints) -> Iterator[tuple[Ints, Spectra, Floats]]:
        """By factor: its rows of `names`, the pool's transform joint with it, and its chances."""
        families = self._family[names]
        numbers = np.unique(families).tolist()
        known = {number: self._sector(day, number) for number in numbers if number != _NO_SECTOR}
        whole = self._joint_at(day, known)
        for number in numbers:
            joint, chances = whole, self._losses.economy[day]
            if number != _NO_SECTOR:
                own, given_economy = known[number]
                mixing = self._sectors.given_economy[number][day].T
                joint = own
                joint *= _mixed(mixing, _divide_into(whole, given_economy))
                chances = mixing @ chances
            yield np.flatnonzero(families == number), joint, chances

    def _joint_at(self, day: int, known: dict[int, tuple[Spectra, Spectra]]) -> Spectra:
        """The pool's transform, joint with the economy's state. `known` are some sectors'."""
        if day not in self._joint:
            given = self._given_factor(day, self._losses.loners)
            joint = self._roots.values(self._losses.economy[day, :, None] * given)
            for number in range(len(self._sectors.members)):
                joint *= (known.get(number) or self._sector(day, number))[1]
            self._joint[day] = joint
        return self._joint[day]

    def _sector(self, day: int, number: int) -> tuple[Spectra, Spectra]:
        """Its transform given its own state, and given the economy's."""
        if (day, number) not in self._added:
            self._added[day, number] = self._given_factor(day, self._sectors.members[number])
        own = self._roots.values(self._added[day, number])
        return own, _mixed(self._sectors.given_economy[number][day], own)

    def _given_factor(self, day: int, members: Ints) -> Floats:
        return self._losses.group_losses(members, slice(day, day + 1))[0]

    def _shared(
        self, day: int, joint: Spectra, chances: Floats, names: Ints
    ) -> tuple[Ints, Floats] | None:
        """A few of the names, and the weights on their changes that give every name's.

        At one date the changes are smooth in a name's chances, so a few span them all. A sample of
        the frequencies finds those, as in an interpolative decomposition.
        """
        if len(names) < _NAMES_TO_SHARE or joint.shape[1] < 6 * _SAMPLES:
            return None
        # Senior tranches depend on the rare states, so here those count as much as the others.
        sampled = joint.take(self._samples, axis=1) / (chances[:, None] + 1e-9)
        powers = self._powers.take(self._samples, axis=1)
        rows = self._spectra(day, sampled, names, powers).view(np.float64)
        if not rows.any():  # No time has passed.
            return names[:1], np.zeros((len(names), 1))
        rows /= np.linalg.norm(rows, axis=2).mean(axis=0)[:, None] + 1e-300
        rows = rows.reshape(len(names), -1)
        sizes = np.linalg.norm(rows, axis=1) + 1e-300
        rows /= sizes[:, None]
        factor, order, rank, _ = lapack.dpstrf(rows @ rows.T, tol=_UNEXPLAINED**2)
        if not 0 < rank <= len(self._samples):  # The sample is too small to vouch for the rest.
            return None
        order -= 1
        weights = np.empty((len(names), rank))
        weights[order] = lapack.dtrtrs(factor[:rank, :rank], np.triu(factor[:rank]))[0].T
        return names[order[:rank]], weights * sizes[:, None] / sizes[order[:rank]]

    def _spectra(self, day: int, joint: Spectra, names: Ints, powers: Spectra) -> Spectra:
        chances = self._losses.probability[day], self._bumped.probability[day]
        losses, unrolled = (self._sizes, self._losses.units.remainder), (0,) * chances[0].shape[2]
        return _divided(joint, *chances, names, *losses, powers, unrolled)


def _roots_for(units: LossUnits) -> Roots:
    """None at which a whole loss has the value -1: an even chance of it would transform to 0."""
    roots, whole = Roots(len(units.points)), np.unique(units.floor[units.remainder == 0])
    while (abs(roots.powers(whole) + 1) < 1e-9).any():
        roots = Roots(2 * len(roots) + 1)
    return roots


def _combine(weights: Floats, changes: Floats, rows: Ints, result: Floats, day: int) -> None:
    """Write weighted sums of a few names' changes straight into each run of the result's rows."""
    for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows) != 1) + 1):
        into = result[rows[run[0]] : rows[run[-1]] + 1, :, day]
        np.matmul(weights[run], changes.swapaxes(0, 1), out=into.swapaxes(0, 1))


def _mixed(weights: Floats, spectra: Spectra) -> Spectra:
    """Sums over a sector's states, or the economy's, weighted by one given the other."""
    return (weights @ spectra.view(np.float64)).view(np.complex128)


@compiled
def _divide_into(above: Spectra, below: Spectra) -> Spectra:
    """The quotient, in place of `below`. That is a factor of `above`, so both vanish together."""
    for state in range(len(above)):
        tops, bottoms = above[state], below[state]
        for k in range(len(tops)):
            scale = 1 / (bottoms[k].real ** 2 + bottoms[k].imag ** 2 + 1e-280)
            value = tops[k] * bottoms[k].conjugate()
            bottoms[k] = complex(value.real * scale, value.imag * scale)
    return below


@compiled
def _divided(
    joint: Spectra,
    chances: Floats,
    bumped: Floats,
    names: Ints,
    sizes: Ints,
    remainder: Floats,
    powers: Spectra,
    unrolled: tuple[int, ...],
) -> Spectra:
    """The change in the pool's transform, by name, event and frequency, with one in each lane.

    A name's own is 1 plus the sum of its chances times its `outcomes`. `powers` are the transforms
    of whole losses, from that of one unit, and `sizes` are rows of them. The length of `unrolled`
    is the number of outcomes: knowing it lets the compiler keep them in registers.
    """
    states, frequencies = joint.shape
    terms = np.empty((len(names), states, 2, len(unrolled)))
    for row, name in enumerate(names):
        for state in range(states):
            for outcome in range(len(unrolled)):
                terms[row, state, 0, outcome] = chance = chances[state, name, outcome]
                terms[row, state, 1, outcome] = bumped[state, name, outcome] - chance
    spectra = np.zeros((len(names), 2, frequencies), np.complex128)
    given, shifts = lane_zeros(states, 2), lane_zeros(len(powers), 2)
    outcomes, sums = lane_zeros(len(unrolled), 2), lane_zeros(4)
    felt = np.empty(states, np.uint64)
    for first in range(0, frequencies, LANES):
        count, whole_re, whole_im = 0, 0.0, 0.0
        for state in range(states):
            _load(joint, state, first, given, count)
            if np.sum(abs(given[count, 0]) + abs(given[count, 1])) > _NEGLIGIBLE:
                whole_re, whole_im = whole_re + given[count, 0], whole_im + given[count, 1]
                felt[count], count = state, count + 1
        if not count:
            continue
        for size in range(len(powers)):
            _load(powers, size, first, shifts, size)
        for row, name in enumerate(names):
            for outcome in range(len(unrolled)):
                size, split = sizes[name, outcome], remainder[name, outcome]
                re, im = 1 - split + split * shifts[0, 0], split * shifts[0, 1]
                outcomes[outcome, 0] = shifts[size, 0] * re - shifts[size, 1] * im - 1
                outcomes[outcome, 1] = shifts[size, 0] * im + shifts[size, 1] * re
            moved_re = moved_im = left_re = left_im = 0.0
            for place in range(count):
                own_re, own_im, bump_re, bump_im = 1.0, 0.0, 0.0, 0.0
                for outcome in range(len(unrolled)):
                    chance, change = (
                        terms[row, felt[place], 0, outcome],
                        terms[row, felt[place], 1, outcome],
                    )
                    own_re += chance * outcomes[outcome, 0]
                    own_im += chance * outcomes[outcome, 1]
                    bump_re += change * outcomes[outcome, 0]
                    bump_im += change * outcomes[outcome, 1]
                scale = 1 / (1e-28 + own_re * own_re + own_im * own_im)
                re = (given[place, 0] * own_re + given[place, 1] * own_im) * scale
                im = (given[place, 1] * own_re - given[place, 0] * own_im) * scale
                moved_re = moved_re + re * bump_re - im * bump_im
                moved_im = moved_im + re * bump_im + im * bump_re
                left_re, left_im = left_re + re, left_im + im
            sums[0], sums[1] = moved_re, moved_im
            sums[2], sums[3] = left_re - whole_re, left_im - whole_im
            for lane in range(min(LANES, frequencies - first)):
                spectra[row, 0, np.uint64(first + lane)] = complex(sums[0, lane], sums[1, lane])
                spectra[row, 1, np.uint64(first + lane)] = complex(sums[2, lane], sums[3, lane])
    return spectra


@compiled
def _load(spectra: Spectra, row: int, first: int, parts: Floats, place: int) -> None:
    """Put a row's frequencies from `first` in the lanes. Spare lanes repeat the last."""
    for lane in range(LANES):
        value = spectra[np.uint64(row), np.uint64(min(first + lane, spectra.shape[1] - 1))]
        parts[place, 0, lane], parts[place, 1, lane] = value.real, value.imag
