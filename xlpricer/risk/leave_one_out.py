"""Takes each name out of a factor model's convolution, without adding the pool up again.

Given the factors, the transform of the pool's loss is the product of its names' transforms. So
dividing by one name's gives the pool without it, and multiplying that by a change in the name's
transform gives the change in the pool's.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from xlpricer.arrays import Floats, Ints, compiled
from xlpricer.loss.factors import FactorLosses

Spectra = NDArray[np.complex128]

_NEGLIGIBLE = 1e-16


@dataclass(frozen=True, eq=False)
class Family:
    """Names under one factor, and the transform of the pool's loss jointly with its states."""

    members: Ints
    real: Floats
    imaginary: Floats
    """Both are by date, state and frequency."""
    reach: Ints
    """By date and state, the frequency from which the transform is negligible."""


class LeaveOneOut:
    def __init__(self, losses: FactorLosses, bumped: FactorLosses) -> None:
        """`bumped` is the same pool under the same factors, with every name's curve moved."""
        self._losses, self._change = losses, bumped.probability - losses.probability
        # With an odd length no frequency is -1, where an even chance of one loss transforms to 0.
        self._length = len(losses.points) | 1
        while scipy.fft.next_fast_len(self._length) != self._length:
            self._length += 2
        self._roots = np.exp(-2j * np.pi * np.arange(self._length) / self._length)

    def families(self) -> Iterator[Family]:
        """One at a time, since a large pool's would not fit in memory together."""
        losses = self._losses
        joint = losses.economy[:, :, None] * self._spectrum(losses.loners)
        if losses.sectors:
            given = losses.sectors.given_economy
            for members in losses.sectors.members:
                joint *= _mixed(given, self._spectrum(members))
            for members in losses.sectors.members:
                own = self._spectrum(members)
                mixed = _mixed(given, own)
                others = np.divide(
                    joint, mixed, out=np.zeros_like(joint), where=abs(mixed) > 1e-150
                )
                yield _family(members, own * _mixed(given.transpose(0, 2, 1), others))
        if len(losses.loners):
            yield _family(losses.loners, joint)

    def distributions(self, family: Family, name: int) -> tuple[Floats, Floats]:
        """By date and point: the loss without the name, and the change that its bump makes."""
        units = self._losses.units
        floor, remainder = units.floor[name, :, None], units.remainder[name, :, None]
        frequencies = np.arange(family.real.shape[2])
        low = self._roots[floor * frequencies % self._length]
        outcomes = low * (1 - remainder + remainder * self._roots[frequencies]) - 1
        parts = _divide(
            family.real,
            family.imaginary,
            family.reach,
            np.ascontiguousarray(self._losses.probability[:, :, name]),
            np.ascontiguousarray(self._change[:, :, name]),
            outcomes.real.copy(),
            outcomes.imag.copy(),
        )
        without, change = scipy.fft.irfft(parts[::2] + 1j * parts[1::2], self._length)
        points = len(self._losses.points)
        return np.maximum(without[:, : points - units.largest[name]], 0.0), change[:, :points]

    def _spectrum(self, members: Ints) -> Spectra:
        return scipy.fft.rfft(self._losses.group_losses(members, slice(None)), self._length)


def _mixed(weights: Floats, spectra: Spectra) -> Spectra:
    """A real matrix times a complex one, at half the cost of making both complex."""
    return (weights @ spectra.view(np.float64)).view(np.complex128)


def _family(members: Ints, joint: Spectra) -> Family:
    matters = abs(joint.real) + abs(joint.imag) > _NEGLIGIBLE
    reach = (joint.shape[2] - matters[:, :, ::-1].argmax(axis=2)) * matters.any(axis=2)
    return Family(members, joint.real.copy(), joint.imag.copy(), reach)


@compiled
def _divide(
    real: Floats,
    imaginary: Floats,
    reach: Ints,
    chance: Floats,
    change: Floats,
    outcome_real: Floats,
    outcome_imaginary: Floats,
) -> Floats:
    """Real and imaginary parts of two transforms: the pool's without the name, and the change.

    The name's own is 1 plus the sum over its outcomes of `chance` times `outcome`.
    """
    dates, states, frequencies = real.shape
    parts = np.zeros((4, dates, frequencies))
    own_re, own_im = np.empty(frequencies), np.empty(frequencies)
    bump_re, bump_im = np.empty(frequencies), np.empty(frequencies)
    for day in range(dates):
        for state in range(states):
            top = reach[day, state]
            for k in range(top):
                own_re[k], own_im[k], bump_re[k], bump_im[k] = 1.0, 0.0, 0.0, 0.0
            for outcome in range(chance.shape[2]):
                p, dp = chance[day, state, outcome], change[day, state, outcome]
                for k in range(top):
                    re, im = outcome_real[outcome, k], outcome_imaginary[outcome, k]
                    own_re[k] += p * re
                    own_im[k] += p * im
                    bump_re[k] += dp * re
                    bump_im[k] += dp * im
            for k in range(top):
                a, b, c, d = real[day, state, k], imaginary[day, state, k], own_re[k], own_im[k]
                scale = 1 / (c * c + d * d + 1e-28)
                own_re[k], own_im[k] = (a * c + b * d) * scale, (b * c - a * d) * scale
            for k in range(top):
                parts[0, day, k] += own_re[k]
                parts[1, day, k] += own_im[k]
            for k in range(top):
                parts[2, day, k] += own_re[k] * bump_re[k] - own_im[k] * bump_im[k]
                parts[3, day, k] += own_re[k] * bump_im[k] + own_im[k] * bump_re[k]
    return parts
