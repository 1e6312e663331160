"""The ladder of shocks, and the sketch that guides its fit."""

from dataclasses import replace

import numpy as np
import pytest
from support.pools import GRID, model_and_values, random_pool

from xlpricer.models.base import Outlook
from xlpricer.models.conditioning import ladder

SHOCKS = {
    "crisis_shock": 1,
    "crisis_severity": 9,
    "crisis_decay": 0.5,
    "recession_probability": 0.005,
    "recession_gap": 6,
    "jump_correlation": 0.998,
}


def test_a_rung_takes_its_own_share_of_the_names_however_likely_it_is():
    """Follow a name quarter by quarter on the odds that are returned."""
    shares, hazard = np.array([0.05, 0.2, 0.6]), np.linspace(0.004, 0.008, 12)
    for chance in (1e-4, 4e-4):
        arriving = chance * np.outer(np.linspace(1, 2, 12), [3, 2, 1])
        ratios = ladder.odds_after_shocks(hazard, arriving, shares / (1 - shares))
        calm, on_rungs, calm_alive, rungs_alive = 1.0, np.zeros(3), 1.0, np.zeros(3)
        for arrivals, ratio, survival in zip(
            arriving, ratios, np.exp(-hazard.cumsum()), strict=True
        ):
            on_rungs, rungs_alive = on_rungs + calm * arrivals, rungs_alive + calm_alive * arrivals
            calm, calm_alive = calm * (1 - arrivals.sum()), calm_alive * (1 - arrivals.sum())
            odds = np.linspace(0, 0.01, 10_001)
            alive = calm_alive / (1 + odds) + (rungs_alive / (1 + np.outer(odds, ratio))).sum(
                axis=1
            )
            found = np.interp(-survival, -alive, odds)
            calm_alive, rungs_alive = calm_alive / (1 + found), rungs_alive / (1 + found * ratio)
        taken = 1 - (rungs_alive / on_rungs) / (calm_alive / calm)
        assert taken == pytest.approx(shares, rel=0.02)


def test_a_weight_multiplies_the_chance_of_its_rung_from_its_time_on():
    _, values = model_and_values("conditioning", **SHOCKS)
    pace, rung = (
        np.ones(len(GRID) - 1),
        list(ladder.GAPS).index(ladder.WEIGHTED_GAPS["rung_weight_3"]),
    )
    before, after = (
        chance[:, None] * landing
        for chance, landing in (
            ladder.jumps(each, GRID, pace) for each in (values, values | {"rung_weight_3_start": 3})
        )
    )
    expected = np.interp(GRID.times[:-1], (0, 4), (3, 1))
    assert after[:, rung] / before[:, rung] == pytest.approx(expected)
    assert after[:, -1] == pytest.approx(before[:, -1])


@pytest.mark.parametrize("sectors", [0, 6])
@pytest.mark.parametrize("name", ["jump_probability", "slope_level", "rung_weight_4"])
def test_the_sketch_has_the_models_losses_and_their_slopes(name, sectors):
    model, values = model_and_values("conditioning", slope_level=-0.4, **SHOCKS)
    pool, last = random_pool(100, mixed=False, sectors=sectors), len(GRID) - 1
    strikes, moved = np.array([0, 0.03, 0.07, 0.15, 0.3]), values[name] * 1.0001
    sketch = model.sketch(values, pool, GRID, [Outlook(last), Outlook(last, 2.0)], strikes)
    cases = values | {name: np.array([[values[name]], [moved]])}
    rough = sketch(cases, np.ones((2, len(GRID))))
    pools = pool, replace(pool, hazards=2 * pool.hazards)
    true = np.array(
        [
            [model.surface(each, one, GRID).loss_above(strikes)[:, last] for one in pools]
            for each in (values, values | {name: moved})
        ]
    )
    assert rough[0, 0] == pytest.approx(true[0, 0], rel=0.06)
    # In an outlook the names keep today's starts on the lattice.
    assert rough[0, 1] == pytest.approx(true[0, 1], rel=0.1)
    slopes = true[1, 0] - true[0, 0]
    assert rough[1, 0] - rough[0, 0] == pytest.approx(slopes, abs=0.1 * abs(slopes).max())
