"""The change in subordination that makes up for swapping names: 5.2 of Zhou's paper."""

from xlpricer.loss.surface import LossSurface
from xlpricer.market.discount import DiscountCurve
from xlpricer.products.legs import tranche_legs
from xlpricer.products.terms import Tranche


def adjusted_tranche(
    tranche: Tranche, expected_loss: float, surface: LossSurface, discount: DiscountCurve
) -> Tranche:
    """The tranche of the same width with this expected loss on the surface, or the nearest."""
    from scipy.optimize import brentq  # Slow to import.

    width = tranche.detach - tranche.attach

    def at(attach: float) -> Tranche:
        return Tranche(attach, min(attach + width, 1.0), tranche.maturity)

    def excess(attach: float) -> float:
        return float(tranche_legs([at(attach)], surface, discount).expected_loss[0]) - expected_loss

    here = excess(tranche.attach)
    if abs(here) <= 1e-10 * expected_loss:
        return tranche
    limit = 1.0 - width if here > 0 else min(surface.realised_loss, tranche.attach)
    if here * excess(limit) > 0:
        return at(limit)
    return at(float(brentq(excess, tranche.attach, limit, xtol=1e-13)))
