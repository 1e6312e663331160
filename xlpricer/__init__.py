"""Index and bespoke credit tranche pricing.

    model = xlpricer.calibrate(xlpricer.read_market("my-market.xlsx"))
    xlpricer.price(model, trades)

The names in `__all__` are public. Everything else in the package is internal, and may change.
"""

import importlib
from typing import TYPE_CHECKING

from xlpricer.errors import InputError

if TYPE_CHECKING:
    from xlpricer.api.markets import make_market, read_market
    from xlpricer.api.models import calibrate, fit, parameters
    from xlpricer.api.notices import PricingWarning
    from xlpricer.api.pricing import loss_distribution, price
    from xlpricer.api.risk import (
        explain_pnl,
        hedges,
        name_risk,
        solve_attachment,
        substitute,
        trade_risk,
        whatif,
        whatif_grid,
    )

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "PricingWarning",
    "__version__",
    "calibrate",
    "explain_pnl",
    "fit",
    "hedges",
    "loss_distribution",
    "make_market",
    "name_risk",
    "parameters",
    "price",
    "read_market",
    "solve_attachment",
    "substitute",
    "trade_risk",
    "whatif",
    "whatif_grid",
]

# Imported on first use, so that importing any one module does not load the whole engine.
# No name here may be a subpackage's too (market, loss...): importing that would replace it.
_API_MODULES = {
    "PricingWarning": "notices",
    "calibrate": "models",
    "explain_pnl": "risk",
    "fit": "models",
    "hedges": "risk",
    "loss_distribution": "pricing",
    "make_market": "markets",
    "name_risk": "risk",
    "parameters": "models",
    "price": "pricing",
    "read_market": "markets",
    "solve_attachment": "risk",
    "substitute": "risk",
    "trade_risk": "risk",
    "whatif": "risk",
    "whatif_grid": "risk",
}


def __getattr__(name: str) -> object:
    if name not in _API_MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"xlpricer.api.{_API_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
