"""Derivatives of residuals by finite differences, along the axes of their sum of squares."""

from collections.abc import Callable

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.threads import parallel_map

Residuals = Callable[[Floats], Floats]
"""A row for each row of positions. Those after the first must be near it."""


def linearised(residuals: Residuals, position: Floats, nudges: Floats) -> tuple[Floats, Floats]:
    """The residuals, and their slopes by residual and unknown. Each row of `nudges` is a step."""
    found = residuals(np.vstack([position, position + nudges]))
    return found[0], np.asarray(np.linalg.solve(nudges, found[1:] - found[0]).T)


def valley_axes(slopes: Floats) -> Floats:
    """Nudges, by row, that each change the cost alike. Along the unknowns' own axes, the errors
    of the steep directions would swamp the flat ones. They are turned back to lie nearest those
    axes, since rounding could turn equally steep directions any way."""
    steepness, axes = np.linalg.eigh(slopes.T @ slopes)
    return np.asarray(axes / np.sqrt(abs(steepness) + 1) @ axes.T)


def curvature(residuals: Residuals, position: Floats, nudges: Floats) -> Floats:
    """What Gauss-Newton leaves out of the Hessian: the residuals times their second derivatives."""

    def changes(start: Floats, along: Floats) -> Floats:
        found = residuals(np.vstack([start, start + along]))
        return (found[1:] - found[0]) @ here

    def row(first: int) -> Floats:
        later = changes(position + nudges[first], nudges[first:])
        return np.pad(later - at_first[first:], (first, 0))

    (here,) = residuals(position[None])
    at_first = changes(position, nudges)
    bends = np.array(parallel_map(row, range(len(nudges))))
    bends += np.triu(bends, 1).T
    return np.asarray(np.linalg.solve(nudges, np.linalg.solve(nudges, bends).T))
