"""From the generator to tranche losses, against a simulation of the same process."""

import numpy as np
import pytest
from support import tree_paths
from support.pools import model_and_values
from support.tree_paths import GRID, OVERSHOOT, STRIKES

from xlpricer.lattices.equity import EquityDynamics, equity_generator

PATHS, SITES = 200_000, 121
JUMP_CHANCE = 0.003
LINKS = {
    "bond_correlation": 0.9,
    "jump_correlation": 0.8,
    "economy_bond_correlation": 0.7,
    "economy_jump_correlation": 0.95,
}
LADDER = {"crisis_decay": 0.35, "recession_probability": 0.008, "crisis_severity": 9.0}
LATTICE_ALONE = {
    **{f"default_slope_{band}": 0.0 for band in range(1, 7)},
    "crisis_severity": 0.0,
}
"""Jumps to default are then idiosyncratic, so all correlation comes through the generator."""
HIGH_YIELD = {"high_yield_spread_bp": 10, "high_yield_elasticity": 0.6}
CASES = {
    "published": ("conditioning-published", 0.4, {}),
    "published, high yield": ("conditioning-published", 0.4, HIGH_YIELD),
    "default": ("conditioning", 0.12, LADDER),
    "default, shocks": ("conditioning", 0.12, LADDER | {"crisis_shock": 1, "rung_weight_4": 2}),
    "default, lattice alone": ("conditioning", 0.12, LATTICE_ALONE),
}


@pytest.mark.parametrize("case", CASES)
def test_tranche_losses_are_those_of_the_simulated_process(case):
    name, share, options = CASES[case]
    dynamics = EquityDynamics(0.5, 0.6, 1.0, 1.0) if options is HIGH_YIELD else EquityDynamics()
    generator, five_year = equity_generator(SITES, dynamics), 0.25 * share
    pool = tree_paths.pool_with_a_share_on_the_lattice(generator, five_year, share)
    model, values = model_and_values(
        name, "fixed", lattice_sites=SITES, jump_probability=JUMP_CHANCE, **LINKS, **options
    )
    values["equity_share"] = five_year / OVERSHOOT / pool.default_probability(5.0)[0, 0]
    (q, *_), landing = model.jumps(values, GRID)
    rungs, rng = landing.shape[1] * model.CRISIS_VERTEX, np.random.default_rng(1)

    economy = rng.choice(3, (len(GRID) - 1, PATHS), p=[q, (1 - q) / 2, (1 - q) / 2])
    sector = tree_paths.following(rng, economy, tree_paths.move_pairs(q, 0.7, 0.95))
    own = tree_paths.following(rng, sector, tree_paths.move_pairs(q, 0.9, 0.8))
    rung = rng.choice(landing.shape[1], PATHS, p=landing[0])
    economy_at, sector_at, own_at = (
        tree_paths.states(moves, rung, rungs) for moves in (economy, sector, own)
    )
    # The paper fills the jumps with defaults after every bond.
    ends = own_at if rungs else np.where(own == tree_paths.JUMP, 18, own_at)
    odds = model.tree_terms(values, GRID)[1].affinity if rungs else None
    on_lattice = tree_paths.lattice_defaults(rng, generator, five_year, own, q)
    curve = pool.default_probability(GRID.times[1:])[0]
    default = 1 - tree_paths.survival(on_lattice, ends, curve, odds)

    found = -np.diff(model.surface(values, pool, GRID).loss_above(STRIKES), axis=0)
    for step in (11, 15):
        paths = [by_step[step] for by_step in (economy_at, sector_at, own_at, default)]
        simulated = tree_paths.tranche_losses(*paths)
        tenths = [tree_paths.tranche_losses(*(p[part::10] for p in paths)) for part in range(10)]
        error = np.std(tenths, axis=0, ddof=1) / np.sqrt(10)
        # The blend of tabulated jump probabilities and starts accounts for the rest.
        assert (abs(found[:, step + 1] - simulated) < 3 * error + 0.01 * simulated + 2e-5).all()
