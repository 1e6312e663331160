import numpy as np
import pytest
import scipy.stats

from xlpricer.models.top_down.sizes import losses


@pytest.mark.parametrize("names", [40, 500])
def test_a_few_large_names_give_hypergeometric_losses_in_a_pool_of_any_size(names):
    large, count = 3, np.arange(names + 1)
    amounts = np.where(np.arange(names) < large, 20.0, 1.0) / (2 * names)
    counts = scipy.stats.betabinom.pmf(count, names, 0.8, 9.0)
    points, probability = losses(counts[None], amounts, 1)

    drawn = np.arange(large + 1)[:, None]
    chance = counts * scipy.stats.hypergeom.pmf(drawn, names, large, count)
    loss = (count + 19 * drawn) / (2 * names)
    for strike in (0.0, 0.03, 0.15):
        expected = (chance * np.maximum(loss - strike, 0)).sum()
        assert probability[0] @ np.maximum(points - strike, 0) == pytest.approx(expected, rel=1e-9)
