from functools import reduce

import numpy as np
import pytest

from xlpricer.loss.convolution import convolve
from xlpricer.loss.groups import Group, sum_of_groups
from xlpricer.loss.transform import mixed_sum
from xlpricer.loss.units import LossUnits


@pytest.mark.parametrize("states", [1, 11])
@pytest.mark.parametrize(
    "lengths",
    [(1,), (1, 1), (9, 8), (32,), (33,), (3, 40), (200, 77), (2,) * 60, (5, 900, 30, 1200)],
)
def test_groups_add_as_numpy_convolves_them(lengths, states):
    rng = np.random.default_rng(lengths)
    losses = [rng.dirichlet(np.full(length, 0.2), (6, states)) for length in lengths]
    chances = rng.dirichlet(np.ones(states), 6)
    chances[0, :8] = 0.0
    found = mixed_sum(losses, chances, sum(lengths) - len(lengths) + 1)
    for day, by_state in enumerate(chances):
        sums = [reduce(np.convolve, [each[day, s] for each in losses]) for s in range(states)]
        np.testing.assert_allclose(found[day], by_state @ sums, 1e-13, 1e-15)


@pytest.mark.parametrize("outcomes", [1, 2, 3, 5, 7])
@pytest.mark.parametrize("points", [2, 30, 500])
def test_names_add_as_numpy_convolves_them_up_to_any_cap(outcomes, points):
    rng = np.random.default_rng(outcomes)
    units = LossUnits.of(rng.integers(0, 24, (25, outcomes)) / 2, 1.0)
    chances = rng.dirichlet(np.ones(outcomes + 1), (11, 25))[..., 1:].copy()
    chances[8:] /= chances[8:].sum(axis=2, keepdims=True)
    found = convolve(chances, np.arange(25), units.floor, units.remainder, points)
    for state, by_name in enumerate(chances):
        expected = np.eye(1, points)[0]
        for chance, floor, split in zip(by_name, units.floor, units.remainder, strict=True):
            own = np.bincount(
                [0, *floor, *floor + 1], [1 - chance.sum(), *chance * (1 - split), *chance * split]
            )
            expected = np.convolve(expected, own)[:points]
        np.testing.assert_allclose(found[state], expected, 1e-11, 1e-15)


def test_an_edit_redoes_its_own_group_alone_and_gives_the_very_same_numbers():
    rng = np.random.default_rng(0)
    economy, mixing = rng.dirichlet(np.ones(3), 9), rng.dirichlet(np.ones(3), (9, 3))
    units = LossUnits.of(np.full((6, 1), 90.0), 1.0)
    losses, done = rng.dirichlet(np.ones(91), (7, 9, 3)), []
    groups = [Group(np.array([name]), mixing if name % 2 else None) for name in range(6)]

    def given_factor(members):
        done.append(int(members[0]))
        return losses[members[0]].copy()

    def key(members):
        return losses[members[0]].tobytes()

    sum_of_groups(economy, units, groups, given_factor, key)
    losses[4], done[:] = losses[6], []
    edited = sum_of_groups(economy, units, groups, given_factor, key)
    assert done == [4]
    assert np.array_equal(edited, sum_of_groups(economy, units, groups, given_factor))


def test_a_loss_that_cannot_happen_has_no_chance_at_all():
    units = LossUnits.of(np.full((30, 1), 2.0), 1.0)
    chances = np.broadcast_to(np.array([0.0, 0.3])[:, None, None], (2, 30, 1)).copy()
    found = convolve(chances, np.arange(30), units.floor, units.remainder, 61)
    assert not found[:, 1::2].any() and not found[0, 1:].any()
