"""A kernel on lanes means what it would in NumPy."""

import numpy as np
import pytest

from xlpricer.arrays import compiled
from xlpricer.lanes import LANES, lane_zeros, to_lanes


@compiled
def every_operation(table, first):
    given, made = lane_zeros(table.shape[1]), lane_zeros(3, 2)
    to_lanes(table, first, given)
    total = 0.0
    for column in range(len(given)):
        total += given[column] * column
    x, y = given[0], given[1]
    made[0, 0], made[0, 1] = total, np.sum(x)
    made[1, 0] = (1 - x) / y + np.sqrt(abs(x)) * 2
    made[1, 1] = np.maximum(x, y) - np.minimum(0.1, y)
    made[2, 0] = (x > y) * 3.0 + (0.2 > x)  # noqa: SIM300
    made[2, 1] = 1
    made[2, 1] /= x
    result = np.empty((3, 2, LANES))
    for row, column, lane in np.ndindex(result.shape):
        result[row, column, lane] = made[row, column, lane]
    return result


@pytest.mark.parametrize("first", [0, 15, 19])
def test_lanes_give_what_numpy_does(first):
    table = np.random.default_rng(first).normal(size=(20, 4))
    given = table[np.minimum(first + np.arange(LANES), 19)].T
    x, y = given[:2]
    expected = [
        [np.arange(4) @ given, np.full(LANES, x.sum())],
        [(1 - x) / y + np.sqrt(abs(x)) * 2, np.maximum(x, y) - np.minimum(0.1, y)],
        [(x > y) * 3.0 + (x < 0.2), 1 / x],
    ]
    np.testing.assert_allclose(every_operation(table, first), expected, 1e-14, 1e-15)
