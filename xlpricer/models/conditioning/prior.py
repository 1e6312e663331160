"""The default model's parameters: what they usually are, and how far they usually stray.

The typical values and deviations are those under which real and generated markets, from 23 to 400
bp, are likeliest, and their tranches best predicted from each other.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import log

from xlpricer.lattices.preprocessing import QUARTER
from xlpricer.models.conditioning import ladder
from xlpricer.models.parameters import Multiplier, Parameter, with_bend, with_term_structure

SLOPES = tuple(f"default_slope_{band}" for band in range(1, 7))
_USUAL_HAZARD, _HIGHEST_HAZARD = 0.01, 0.15
_WORST_ODDS = 25.0
"""Those of a name like the index in the worst shock."""


def parameters(hazard: float = _USUAL_HAZARD, lasting: bool = False) -> tuple[Parameter, ...]:
    """For an index with this default rate. A `lasting` crisis is not one shock."""
    wider = min(hazard, _HIGHEST_HAZARD) / _USUAL_HAZARD
    crisis = _chance("jump_probability", 0.0008 * wider**1.55, 0.2, alone=0.001)
    recession = _chance("recession_probability", 0.0046 * wider**0.34, 0.5, alone=0.0)
    decay = Parameter("crisis_decay", 0.51, 0, 10, (0.005, 10), logarithmic=True, uncalibrated=0.0)
    level = Parameter("slope_level", -0.42 + 0.46 * log(wider), -5, 5, uncalibrated=0.0)
    severity = log(_WORST_ODDS / (min(hazard, 1.0) * QUARTER))
    released = (
        *_fitted_path(crisis, 0.85, 1.2, 0.8),
        *_held_path(_held("bond_correlation", 0.75, 0, 1, alone=0.8)),
        *_held_path(_held("jump_correlation", 0.998, 0, 1, alone=0.95)),
        *_held_path(_held("crisis_severity", severity, 0, 20, alone=7.0)),
        *(_held(slope, 1.5, -9, 12) for slope in SLOPES),
        _held("slope_growth", 0.3, -3, 3, alone=0.0),
        _held("recovery_depth", 0.93, 0, 1, alone=0.7),
        _held("low_recovery_score", -4.0, -6, 1, alone=-2.5),
        _held("equity_share", 0.1, 0, 0.3),
    )
    # With nothing to calibrate to, these leave one lasting crisis.
    additions = (
        _held("crisis_shock", float(not lasting), 0, 1, alone=0.0),
        _held("jump_clock", 1.3, 0, 2, alone=0.0),
        *_held_path(decay.within(0.79)),
        *_held_path(replace(recession, held=True)),  # Fitted, it would make a second minimum.
        *_held_path(_held("recession_gap", 6.1 - 0.74 * log(wider), 0, 14)),
        *_held_path(_held("recession_width", 0.84, 0.05, 5)),
        *_fitted_path(level, 0.42, 0.5, 0.5),
        *_held_path(_held("slope_tilt", -0.5, -3, 3, alone=0.0)),
        *_rung_weights(0.75, 1.6, 2.0),
    )
    return (*released, *(replace(each, optional=True) for each in additions))


def _held(
    name: str, typical: float, lower: float, upper: float, alone: float | None = None
) -> Parameter:
    return Parameter(name, typical, lower, upper, held=True, uncalibrated=alone)


def _chance(name: str, typical: float, upper: float, alone: float) -> Parameter:
    return Parameter(name, typical, 0, upper, (1e-7, upper), logarithmic=True, uncalibrated=alone)


def _fitted_path(parameter: Parameter, now: float, later: float, bend: float) -> list[Parameter]:
    """A parameter, its `_end` and its `_bend`, each with its usual deviation."""
    path = with_term_structure(parameter.within(now), parameter.within(later).stiffness)
    return [*path, with_bend(parameter, bend)]


def _held_path(parameter: Parameter) -> list[Parameter]:
    """Its `_end` is the same unless it is given."""
    return [parameter, replace(with_term_structure(parameter, 0.0)[1], held=True)]


def _rung_weights(middle: float, start: float, end: float) -> Iterator[Parameter]:
    """With these deviations. A chance that the user gives is not reweighted."""
    for name, gap in ladder.WEIGHTED_GAPS.items():
        kind = "jump" if gap < ladder.MILDEST_CRISIS_GAP else "recession"
        weight = Multiplier(name, 1.0, 0, 1e4, held_with=f"{kind}_probability").within(middle)
        later = with_term_structure(weight, 1 / end)[1]
        yield from (weight, replace(later, name=f"{name}_start", stiffness=1 / start), later)
