import numpy as np
from support.pools import GRID

from xlpricer.loss.ordering import in_time_order
from xlpricer.loss.surface import LossSurface


def surface_of(probability):
    return LossSurface(GRID, np.linspace(0, 1, probability.shape[1]), probability, np.zeros(0))


def test_unrelated_distributions_come_out_in_order_with_the_means_asked_for():
    surface = surface_of(np.random.default_rng(0).dirichlet(np.full(50, 0.3), len(GRID)))
    mean = np.linspace(0, 0.4, len(GRID))
    mean[8] = mean[7]
    ordered = in_time_order(surface, surface.exceedance, mean)
    assert ordered.probability.min() >= 0
    assert np.diff(ordered.exceedance, axis=0).min() >= -1e-15
    np.testing.assert_allclose(ordered.probability.sum(axis=1), 1, atol=1e-14)
    np.testing.assert_allclose(ordered.mean, mean, atol=1e-13)


def test_a_surface_in_order_is_left_alone():
    stays = np.linspace(0, 0.8, len(GRID))[:, None]
    probability = stays ** np.arange(30)
    surface = surface_of(probability / probability.sum(axis=1, keepdims=True))
    ordered = in_time_order(surface, surface.exceedance, surface.mean.copy())
    np.testing.assert_allclose(ordered.probability, surface.probability, atol=1e-15)
