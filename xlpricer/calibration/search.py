"""Bounded least squares from several starts, guided by a cheap likeness of the residuals."""

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.models.parameters import Parameter, Values
from xlpricer.progress import Progress

Residuals = Callable[[Values], Floats]

_SCOUTING_STEPS = 8
_REFINING_STEPS = 25
_CORRECTIONS = 3
_ROUGH, _FINE = 1e-2, 1e-4
"""A search stops when a step gains less than this share of the cost."""
_NUDGE = 1e-4  # Wide enough that rounding in the inputs does not steer the search.


class ParameterSpace:
    """Splits parameters into those that are given, fitted, or left to follow or default."""

    def __init__(
        self,
        parameters: Sequence[Parameter],
        options: Mapping[str, float | str],
        quoted_maturities: int,
    ) -> None:
        self.parameters = tuple(parameters)
        self.given = {p.name: p.checked(options[p.name]) for p in parameters if p.name in options}
        self.free = tuple(
            p
            for p in parameters
            if p.name not in self.given
            and p.follows not in self.given
            and not p.settled
            and quoted_maturities > (1 if p.term_structure else 0)
        )
        slots = {p.name: slot for slot, p in enumerate(self.free)}
        # Each free parameter is pulled toward its typical value, or the one that it follows.
        self._pull = np.diag([p.stiffness for p in self.free])
        self._rest = np.array([p.stiffness * p.to_unbounded(p.typical) for p in self.free])
        for slot, p in enumerate(self.free):
            if p.follows in slots:
                self._pull[slot, slots[p.follows]], self._rest[slot] = -p.stiffness, 0.0

    def values(self, position: Floats) -> dict[str, float]:
        found = {
            p.name: p.from_unbounded(x) for p, x in zip(self.free, position.tolist(), strict=True)
        }
        return self._completed(found | self.given)

    def position(self, departures: Values) -> Floats:
        values = self._completed(departures)
        return np.array([p.to_unbounded(values[p.name]) for p in self.free])

    def penalties(self, position: Floats) -> Floats:
        return np.asarray(self._pull @ position - self._rest)

    def source(self, name: str) -> str:
        """Where a value came from: "given", "fitted" or "default"."""
        if name in self.given:
            return "given"
        if any(p.name == name and (p.settled or p in self.free) for p in self.parameters):
            return "fitted"
        leader = next(p.follows for p in self.parameters if p.name == name)
        return self.source(leader) if leader else "default"

    def _completed(self, known: Values) -> dict[str, float]:
        values: dict[str, float] = {}
        for p in self.parameters:
            values[p.name] = known.get(p.name, values[p.follows] if p.follows else p.typical)
        return values


def best_fit(
    space: ParameterSpace,
    starts: Sequence[Values],
    residuals: Residuals,
    likeness: Residuals | None,
    progress: Progress,
    scouting: Residuals | None = None,
) -> dict[str, float]:
    """The values that minimise the squared residuals and penalties. The search is deterministic.

    Every start is followed a short way, on `scouting` if that is given. The best is refined on
    the likeness plus its latest error, so the true residuals are needed only a few times.
    """
    if not space.free:
        return space.values(np.zeros(0))
    guide = likeness or residuals
    positions = np.unique([space.position(start) for start in starts], axis=0)
    rounds = len(positions) + _CORRECTIONS

    def cost(position: Floats, misses: Floats) -> float:
        return float(misses @ misses + (space.penalties(position) ** 2).sum())

    def descend(
        position: Floats, on: Residuals, error: Floats | float, steps: int, gain: float
    ) -> Floats:
        def stacked(at: Floats) -> Floats:
            return np.concatenate([on(space.values(at)) + error, space.penalties(at)])

        return _least_squares(stacked, position, steps, gain)

    scouted = []
    for done, start in enumerate(positions):
        progress("Calibrating", done / rounds)
        position = descend(start, scouting or guide, 0.0, _SCOUTING_STEPS, _ROUGH)
        scouted.append((position, residuals(space.values(position))))
    best, best_misses = min(scouted, key=lambda found: cost(*found))
    position, misses = best, best_misses
    for done in range(_CORRECTIONS if likeness else 1):
        progress("Calibrating", (len(positions) + done) / rounds)
        error = misses - guide(space.values(position))
        gain = _ROUGH if likeness and done == 0 else _FINE
        position = descend(position, guide, error, _REFINING_STEPS, gain)
        misses = residuals(space.values(position))
        if cost(position, misses) < cost(best, best_misses):
            best, best_misses = position, misses
    progress("Calibrating", 1.0)
    return space.values(best)


def _least_squares(
    function: Callable[[Floats], Floats], start: Floats, steps: int, gain: float
) -> Floats:
    from scipy.optimize import least_squares  # Slow to import, and a cached fit never needs it.

    @functools.lru_cache(maxsize=1)
    def after(*move: float) -> Floats:
        return function(start + np.array(move))

    def residuals(move: Floats) -> Floats:
        return after(*move)

    def jacobian(move: Floats) -> Floats:
        here = after(*move)
        nudged = [function(start + move + nudge) for nudge in _NUDGE * np.eye(len(move))]
        return np.asarray((np.array(nudged) - here).T / _NUDGE)

    # Searching for a move from zero makes the first trust region one unit wide.
    zero = np.zeros(len(start))
    found = least_squares(residuals, zero, jacobian, ftol=gain, max_nfev=steps)
    return np.asarray(start + found.x)
