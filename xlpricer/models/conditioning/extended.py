"""The default model: the paper's, with a lasting crisis, smooth defaults and falling recovery."""

from collections.abc import Sequence

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.lattice.tree import CRISIS, VERTICES, TreePair
from xlpricer.models.conditioning.model import ConditioningModel, term_structure
from xlpricer.models.parameters import Parameter, Values

_SCORE_KNOTS = np.arange(-3.0, 4.0)
_SLOPES = tuple(f"default_slope_{band}" for band in range(1, len(_SCORE_KNOTS)))
P = 0.15


class ExtendedConditioning(ConditioningModel):
    """The log odds of a jump to default fall with the normal score of the vertex reached.

    They fall at `default_slope_1` between scores of -3 and -2, and so on up to 3. The crisis
    vertex lies `crisis_severity` above the log odds at a score of zero.
    """

    PARAMETERS = (
        Parameter("jump_probability", 0.001, 0, 0.2, (1e-5, 0.05), logarithmic=True, stiffness=P),
        Parameter(
            "jump_probability_end",
            0.001,
            0,
            0.2,
            (1e-5, 0.05),
            logarithmic=True,
            stiffness=2 * P,
            follows="jump_probability",
            term_structure=True,
        ),
        Parameter("bond_correlation", 0.6, 0, 1, stiffness=P),
        Parameter(
            "bond_correlation_end",
            0.6,
            0,
            1,
            stiffness=2 * P,
            follows="bond_correlation",
            term_structure=True,
        ),
        Parameter("jump_correlation", 0.9, 0, 1, stiffness=P),
        Parameter(
            "jump_correlation_end",
            0.9,
            0,
            1,
            stiffness=2 * P,
            follows="jump_correlation",
            term_structure=True,
        ),
        Parameter("crisis_severity", 6.0, 0, 16, stiffness=2 * P),
        Parameter(
            "crisis_severity_end",
            6.0,
            0,
            16,
            stiffness=4 * P,
            follows="crisis_severity",
            term_structure=True,
        ),
        Parameter(_SLOPES[0], 1.0, 0, 8, stiffness=P),
        *(Parameter(slope, 1.0, 0, 8, stiffness=P) for slope in _SLOPES[1:]),
        Parameter("slope_growth", 0.0, -3, 3, stiffness=4 * P, term_structure=True),
        Parameter("recovery_depth", 0.7, 0, 1, stiffness=2 * P),
    )
    CRISIS_VERTEX = True
    RECOVERY_MODEL = "stochastic"

    def affinity(self, values: Values, trees: TreePair) -> Floats:
        steps = len(trees.moves)
        profile = -np.cumsum([0.0, *(values[slope] for slope in _SLOPES)])
        profile -= profile[len(profile) // 2]
        growth = np.exp(values["slope_growth"] * (np.minimum(np.arange(steps) / 40, 1.0) - 0.5))
        log_odds = np.empty((steps, VERTICES))
        log_odds[:, 1:] = (
            np.interp(trees.normal_scores[1:], _SCORE_KNOTS, profile) * growth[:, None]
        )
        log_odds[:, CRISIS] = term_structure(values, "crisis_severity", steps)
        return np.exp(np.clip(log_odds, -30, 30))

    def starts(self) -> Sequence[Values]:
        return (
            {},
            {"jump_probability": 0.004, "bond_correlation": 0.8},
            {"jump_probability": 0.0003, "bond_correlation": 0.35},
        )
