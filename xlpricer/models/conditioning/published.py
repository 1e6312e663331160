"""The model as the paper gives it, with its slips corrected."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.lattices.tree import CRISIS, JUMP, ROOT, TreePair
from xlpricer.market.grid import TimeGrid
from xlpricer.market.pool import Pool
from xlpricer.models.base import Surrogate
from xlpricer.models.conditioning.model import ConditioningModel, ordinary_recovery_shape
from xlpricer.models.conditioning.surrogate import tree_surface
from xlpricer.models.parameters import Parameter, Values, term_structure, with_term_structure

_EQUITY_SHARE = Parameter("equity_share", 0.3, 0, 1, held=True, optional=True)


class PublishedConditioning(ConditioningModel):
    """Typical values are the paper's for March 2007."""

    PARAMETERS = (
        Parameter(
            "jump_probability", 0.0004, 0, 0.2, (1e-5, 0.05), logarithmic=True, stiffness=0.02
        ),
        *with_term_structure(Parameter("bond_correlation", 0.5, 0, 1, stiffness=0.02), 0.3),
        *with_term_structure(Parameter("jump_correlation", 0.95, 0, 1, stiffness=0.02), 0.3),
        Parameter("recovery_depth", 0.7, 0, 1, stiffness=0.3),
        Parameter("low_recovery_score", -2.5, -6, 1, stiffness=0.3),
        _EQUITY_SHARE,
    )
    CRISIS_VERTEX = False
    RECOVERY_MODEL = "fixed"
    EQUITY_CAP = 1.0

    def jumps(self, values: Values, grid: TimeGrid) -> tuple[Floats, Floats]:
        return term_structure(values, "jump_probability", grid), np.ones((len(grid) - 1, 1))

    def by_state(self, values: Values, trees: TreePair, grid: TimeGrid) -> tuple[Floats, Floats]:
        shape = np.pad(ordinary_recovery_shape(values, trees), ((0, 0), (1, 0)))
        shape[:, CRISIS] = shape[np.arange(len(shape)), trees.reached[:, ROOT, JUMP]]
        return np.zeros((0, 0)), shape

    def surrogate(self, pool: Pool, grid: TimeGrid) -> Surrogate:
        share = _EQUITY_SHARE.checked(
            self.settings.options.get("equity_share", _EQUITY_SHARE.typical)
        )
        return partial(tree_surface, *self._stand_ins(pool, grid, share))

    def starts(self) -> Sequence[Values]:
        """The paper's fits of March 2007, October 2007 and March 2008, roughly."""
        return (
            {},
            {"jump_probability": 0.002, "bond_correlation": 0.65},
            {"jump_probability": 0.0024, "bond_correlation": 0.9, "jump_correlation": 0.85},
        )
