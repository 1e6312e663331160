import numpy as np
import pytest
import scipy.sparse as sparse
from scipy.optimize import minimize

from xlpricer.calibration.exact import programme
from xlpricer.calibration.exact.programme import ABOVE, MET, Conditions, Programme

SIZE, PRICE = 12, 0.3


def problem(seed):
    """Two equations, three conditions with a price, and twenty floors, which zero satisfies."""
    rng = np.random.default_rng(seed)
    cost = sparse.diags([-0.9, 2.0, -0.9], [-1, 0, 1], (SIZE, SIZE), "csr")
    rows = rng.standard_normal((25, SIZE))
    targets = np.concatenate([np.zeros(2), 3 * rng.standard_normal(3), -rng.uniform(0, 1, 20)])
    below, above = (np.repeat([np.inf, PRICE, last], [2, 3, 20]) for last in (np.inf, 0))
    return cost, rows, Conditions(targets, below, above)


def by_another_solver(cost, rows, targets):
    padded = np.hstack([rows, np.eye(25, 3, -2), -np.eye(25, 3, -2)])
    return minimize(
        lambda y: y[:SIZE] @ cost @ y[:SIZE] / 2 + PRICE * y[SIZE:].sum(),
        np.zeros(SIZE + 6),
        bounds=[(None, None)] * SIZE + [(0, None)] * 6,
        constraints=[
            {"type": "eq", "fun": lambda y: (padded @ y - targets)[:5]},
            {"type": "ineq", "fun": lambda y: (padded @ y - targets)[5:]},
        ],
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 500},
    ).x[:SIZE]


@pytest.mark.parametrize("most_steps", [150, 0])
@pytest.mark.parametrize("seed", range(4))
def test_either_method_finds_the_minimum_whatever_the_guess(seed, most_steps, monkeypatch):
    monkeypatch.setattr(programme, "_MOST_STEPS", most_steps)
    cost, rows, conditions = problem(seed)
    wanted = by_another_solver(cost, rows, conditions.targets)
    bands = np.array([cost.diagonal(), [*cost.diagonal(-1), 0]])
    for met in (5, 10):
        guess = np.repeat([MET, ABOVE], [met, 25 - met])
        found, sides = Programme(bands, sparse.csr_matrix(rows)).solve(conditions, guess)
        assert found == pytest.approx(wanted, abs=1e-4)
        assert (sides[5:] == MET).any()
