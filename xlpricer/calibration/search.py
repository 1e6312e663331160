"""Bounded least squares from several starts, guided by a cheap surrogate for the residuals."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.cache import MemoryCache
from xlpricer.models.parameters import Cases, Parameter, Values
from xlpricer.progress import Progress

Residuals = Callable[[Values], Floats]
_Value = TypeVar("_Value")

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
            and p.held_with not in self.given
            and not (p.settled or p.held)
            and quoted_maturities > (1 if p.term_structure else 0)
        )
        self._usual = {
            p.name: p.typical if quoted_maturities or p.uncalibrated is None else p.uncalibrated
            for p in parameters
        }
        slots = {p.name: slot for slot, p in enumerate(self.free)}
        # Each free parameter is pulled toward its typical value, or the one that it follows.
        self._pull = np.diag([p.stiffness for p in self.free])
        self._rest = np.array([p.stiffness * p.to_unbounded(p.typical) for p in self.free])
        for slot, p in enumerate(self.free):
            if p.follows in slots:
                self._pull[slot, slots[p.follows]], self._rest[slot] = -p.stiffness, 0.0

    def values(self, position: Floats) -> dict[str, float]:
        found = {
            p.name: float(p.from_unbounded(x)) for p, x in zip(self.free, position, strict=True)
        }
        return self._completed(found | self.given)

    def cases(self, positions: Floats) -> Cases:
        """The `values` of each row."""
        found = {p.name: p.from_unbounded(positions[:, [slot]]) for slot, p in enumerate(self.free)}
        return self._completed(found | self.given)

    def position(self, departures: Values) -> Floats:
        values = self._completed(departures)
        return np.array([p.to_unbounded(values[p.name]) for p in self.free])

    def penalties(self, position: Floats) -> Floats:
        return position @ self._pull.T - self._rest

    @property
    def precision(self) -> Floats:
        """The quadratic form of the penalties."""
        return self._pull.T @ self._pull

    def source(self, name: str) -> str:
        """Where a value came from: "given", "fitted" or "default"."""
        if name in self.given:
            return "given"
        if any(p.name == name and (p.settled or p in self.free) for p in self.parameters):
            return "fitted"
        leader = next(p.follows for p in self.parameters if p.name == name)
        return self.source(leader) if leader else "default"

    def _completed(self, known: Mapping[str, _Value]) -> dict[str, _Value | float]:
        values: dict[str, _Value | float] = {}
        for p in self.parameters:
            values[p.name] = known.get(
                p.name, values[p.follows] if p.follows else self._usual[p.name]
            )
        return values


def best_fit(
    space: ParameterSpace,
    starts: Sequence[Values],
    residuals: Residuals,
    surrogate: Residuals | None,
    progress: Progress,
    scouting: Residuals | None = None,
) -> dict[str, float]:
    """The values that minimise the squared residuals and penalties. The search is deterministic.

    Every start is followed a short way, on `scouting` if that is given. The best is refined on
    the surrogate plus its latest error, so the true residuals are needed only a few times.
    """
    if not space.free:
        return space.values(np.zeros(0))
    true, guide = _Objective(space, residuals), _Objective(space, surrogate or residuals)
    scout = _Objective(space, scouting) if scouting else guide
    positions = np.unique([space.position(start) for start in starts], axis=0)
    rounds = len(positions) + _CORRECTIONS
    scouted = []
    for done, start in enumerate(positions):
        progress("Calibrating", done / rounds)
        scouted.append(scout.descend(start, 0.0, _SCOUTING_STEPS, _ROUGH))
    refined = [min(scouted, key=true.cost)]
    for done in range(_CORRECTIONS if surrogate else 1):
        progress("Calibrating", (len(positions) + done) / rounds)
        error = true(refined[-1]) - guide(refined[-1])
        gain = _ROUGH if surrogate and done == 0 else _FINE
        refined.append(guide.descend(refined[-1], error, _REFINING_STEPS, gain))
    progress("Calibrating", 1.0)
    return space.values(min(refined, key=true.cost))


class _Objective:
    """Residuals and penalties by position. It remembers enough to resume a search for nothing."""

    def __init__(self, space: ParameterSpace, residuals: Residuals) -> None:
        self._space, self._residuals = space, residuals
        self._recent = MemoryCache[Floats](len(space.free) + _REFINING_STEPS)

    def __call__(self, position: Floats) -> Floats:
        def evaluate() -> Floats:
            misses = self._residuals(self._space.values(position))
            return np.concatenate([misses, self._space.penalties(position)])

        return self._recent.get_or_make(position.tobytes(), evaluate)

    def cost(self, position: Floats) -> float:
        return float(self(position) @ self(position))

    def descend(self, start: Floats, error: Floats | float, steps: int, gain: float) -> Floats:
        """Trust-region least squares on this objective plus a constant error."""
        from scipy.optimize import least_squares  # Slow to import, and a cached fit never needs it.

        def residuals(move: Floats) -> Floats:
            return self(start + move) + error

        def jacobian(move: Floats) -> Floats:
            nudged = [self(start + move + nudge) for nudge in _NUDGE * np.eye(len(move))]
            return (np.array(nudged) - self(start + move)).T / _NUDGE

        # Searching for a move from zero makes the first trust region one unit wide.
        found = least_squares(residuals, np.zeros(len(start)), jacobian, ftol=gain, max_nfev=steps)
        return start + found.x
