"""A model's parameters: their ranges, and the unbounded scale on which they are fitted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.errors import InputError, Place
from xlpricer.market.grid import TimeGrid

Number = TypeVar("Number", float, Floats)
Values = Mapping[str, float]
Cases = Mapping[str, float | Floats]
"""Several sets of values at once: one that differs among them is a column, with a row for each."""


@dataclass(frozen=True)
class Parameter:
    """One number of a model, which a user may give and calibration otherwise finds."""

    name: str
    typical: float
    """Where calibration starts, and the value when there is nothing to calibrate to."""
    lower: float
    upper: float
    search: tuple[float, float] | None = None
    """The range that calibration searches, if narrower than the range that a user may give."""
    logarithmic: bool = False
    stiffness: float = 0.0
    """The pull toward `typical`, in half-widths for a unit of the unbounded scale. It settles
    what the quotes leave open."""
    follows: str | None = None
    """A parameter that stands in for `typical`. It is copied when the user gives that one."""
    term_structure: bool = False
    """Fitted only when several maturities are quoted."""
    settled: bool = False
    """The model has already fitted `typical` to other data, so tranche quotes leave it alone."""
    held: bool = False
    """Tranche quotes say too little of it, so calibration keeps it at `typical`."""
    held_with: str | None = None
    """It is not fitted when the user gives that parameter, whose value it would change."""
    uncalibrated: float | None = None
    """Stands in for `typical` when there is nothing to calibrate to."""
    optional: bool = False
    """With nothing to calibrate to it has no effect unless given, so no warning asks for it."""

    def checked(self, value: float | str) -> float:
        if isinstance(value, str) or not self.lower <= value <= self.upper:
            raise InputError(
                f"{value!r} is not a number from {self.lower:g} to {self.upper:g}. Parameters are "
                "fractions: write 0.3 or 30% for thirty percent.",
                place=Place("settings", column=self.name),
            )
        return float(value)

    def within(self, deviation: float) -> "Parameter":
        """With the stiffness at which this far from `typical`, in logs if need be, costs 1."""
        nudge = 1e-6 * deviation
        near = self.typical * math.exp(nudge) if self.logarithmic else self.typical + nudge
        moved = self.to_unbounded(near) - self.to_unbounded(self.typical)
        return replace(self, stiffness=1e-6 / moved)

    def to_unbounded(self, value: float) -> float:
        lower, upper = self.search or (self.lower, self.upper)
        if self.logarithmic:
            value, lower, upper = math.log(max(value, lower)), math.log(lower), math.log(upper)
        share = min(max((value - lower) / (upper - lower), 1e-6), 1 - 1e-6)
        return math.log(share / (1 - share))

    def from_unbounded(self, position: Number) -> Number:
        lower, upper = self.search or (self.lower, self.upper)
        share = (1 + np.tanh(position / 2)) / 2
        value = (
            lower * (upper / lower) ** share
            if self.logarithmic
            else lower + (upper - lower) * share
        )
        return np.minimum(np.maximum(value, lower), upper)


class Multiplier(Parameter):
    """A factor on something that prices are linear in. Far above 1 its scale is linear too, so
    that the pull toward 1 is convex in it: a logarithm's is not, and leaves several minima."""

    def to_unbounded(self, value: float) -> float:
        return (value - 1 / value) / 2

    def from_unbounded(self, position: Number) -> Number:
        return np.exp(np.arcsinh(position))


def with_term_structure(parameter: Parameter, stiffness: float) -> tuple[Parameter, Parameter]:
    """A parameter and its later value, `<name>_end`, which is pulled toward it this stiffly."""
    name = parameter.name
    end = replace(
        parameter, name=f"{name}_end", stiffness=stiffness, follows=name, term_structure=True
    )
    return parameter, end


def with_bend(parameter: Parameter, deviation: float) -> Parameter:
    """`<name>_bend`, which bows the path from a parameter to its `_end` by about this much."""
    name, limit = parameter.name, 8 * deviation
    bend = Parameter(f"{name}_bend", 0.0, -limit, limit, term_structure=True, held_with=name)
    return replace(bend.within(deviation), optional=True)


@lru_cache(maxsize=64)
def elapsed(grid: TimeGrid) -> Floats:
    """How much of the first ten years has passed at the start of each step."""
    return np.minimum(grid.times[:-1] / 10, 1.0)


@lru_cache(maxsize=64)
def bow(grid: TimeGrid) -> Floats:
    """By step: 0 now and from ten years on, and 1 at two and a half years."""
    return 4 * (np.sqrt(elapsed(grid)) - elapsed(grid))


def term_structure(values: Cases, name: str, grid: TimeGrid, geometric: bool = False) -> Floats:
    """A parameter by step: from its own value now to its `_end` value in ten years, then flat.

    A `_bend` is added along the way, to the logarithm if the path is geometric.
    """
    start, end = values[name], values.get(f"{name}_end", values[name])
    if geometric and np.all(start * end > 0):
        path = start * (end / start) ** elapsed(grid)
    else:
        path = start + (end - start) * elapsed(grid)
    bend = values.get(f"{name}_bend", 0.0) * bow(grid)
    return path * np.exp(bend) if geometric else path + bend
