from dataclasses import replace

import numpy as np
import pytest

from xlpricer.loss.factors import FactorLosses, Sectors
from xlpricer.loss.roots import Roots
from xlpricer.loss.units import LossUnits
from xlpricer.risk.counts import Counts
from xlpricer.risk.leave_one_out import leave_one_out
from xlpricer.risk.thinning import gathered


def added_up(losses):
    """By NumPy's convolution, for names that each have one whole loss and no sectors."""
    total = np.zeros((len(losses.economy), len(losses.points)))
    for day, state in np.ndindex(losses.economy.shape):
        given = np.ones(1)
        for (chance,), (size,) in zip(
            losses.probability[day, state], losses.units.floor, strict=True
        ):
            given = np.convolve(given, [1 - chance, *[0] * (size - 1), chance])
        total[day] += losses.economy[day, state] * given
    return total


def with_chances(losses, name, chances):
    probability = losses.probability.copy()
    probability[:, :, name] = chances
    return replace(losses, probability=probability)


@pytest.mark.parametrize("sizes", [[1] * 90, [2, 3, 1, 2, 2, 7], [32, 64, 3, 1, 16, 128]])
@pytest.mark.parametrize("share", [1.0, 0.3])
def test_each_name_against_adding_up_the_others(sizes, share):
    """Chances run from none, through exactly a half, to certainty."""
    rng = np.random.default_rng(0)
    chances = (
        rng.uniform(size=(2, 5, len(sizes), 1)) ** np.array([9, 3, 1, 0.3, 0.02])[:, None, None]
    )
    chances[:, :, :4, 0] = 0.5, 0.5, 0.0, 1.0
    units = LossUnits.of(np.array(sizes, dtype=float)[:, None], 1.0)
    losses = FactorLosses(rng.dirichlet(np.ones(5), 2), chances, units)
    bumped = replace(losses, probability=chances + 0.1 * (1 - chances))
    engine, whole = leave_one_out(losses, bumped), added_up(losses)
    assert isinstance(engine, Counts) == (max(sizes) == 1)
    assert engine.distribution() == pytest.approx(whole, abs=1e-13)
    kept = np.arange(int(share * len(losses.points)))
    for name, changes in enumerate(engine.changes(np.arange(6), kept)):
        for change, own in zip(changes, (bumped.probability[:, :, name], 0.0), strict=True):
            expected = added_up(with_chances(losses, name, own)) - whole
            assert change == pytest.approx(expected[:, kept], abs=1e-12)


def test_equal_names_in_sectors_are_not_a_plain_count():
    chances = np.random.default_rng(0).uniform(size=(1, 2, 6, 1))
    sectors = Sectors((np.arange(3),), (np.array([[[0.9, 0.1], [0.3, 0.7]]]),))
    losses = FactorLosses(
        np.array([[0.6, 0.4]]), chances, LossUnits.of(np.ones((6, 1)), 1), sectors
    )
    gone = leave_one_out(losses, losses).changes(np.array([1]), np.arange(7))[0, 1]
    expected = with_chances(losses, 1, 0.0).distribution() - losses.distribution()
    assert gone == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("points", [1, 2, 31, 32, 129, 626, 2500])
def test_values_at_the_roots_are_the_polynomials_and_lead_back(points):
    terms, roots = np.random.default_rng(0).dirichlet(np.ones(points), 11), Roots(points)
    values, every = roots.values(terms), np.arange(points)
    assert values == pytest.approx(terms @ roots.powers(every), abs=1e-13)
    for kept in (every, np.unique(np.geomspace(1, points, 9).astype(int) - 1)):
        assert roots.distributions(values, kept) == pytest.approx(gathered(terms, kept), abs=1e-13)
