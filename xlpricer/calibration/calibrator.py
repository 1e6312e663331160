"""From markets to a calibrated model."""

from collections.abc import Sequence

from xlpricer.calibration import store
from xlpricer.calibration.calibrated import CalibratedModel, FittedIndex
from xlpricer.calibration.parametric import fit_parameters
from xlpricer.calibration.selection import joint_markets, quotes_to_fit
from xlpricer.calibration.store import Solution
from xlpricer.market.grid import TimeGrid
from xlpricer.market.market import Market
from xlpricer.models.base import Model
from xlpricer.models.catalogue import model_class
from xlpricer.progress import Progress, silent

DEFAULT_FIT = "parametric"


def calibrate(markets: Sequence[Market], progress: Progress = silent) -> CalibratedModel:
    """Calibrate jointly, under the first market's choice of model, fit and parameters."""
    markets, warnings = joint_markets(markets)
    settings = markets[0].settings
    model = model_class(settings.model)(settings, markets)
    if unused := sorted(set(settings.options) - set(model.option_names())):
        warnings += (f"settings: the {settings.model} model does not use {', '.join(unused)}.",)
    maturities = [quote.maturity for market in markets for quote in market.quotes]
    grid = TimeGrid.quarterly(markets[0].valuation, max(maturities, default=markets[0].valuation))
    warnings += model.prepare(grid, progress)
    solution = store.load(markets)
    if solution is None:
        solution = _solve(model, progress)
        store.save(markets, solution)
    return CalibratedModel(
        settings.model,
        model,
        solution.values,
        solution.sources,
        solution.indices,
        (*warnings, *solution.warnings),
    )


def _solve(model: Model, progress: Progress) -> Solution:
    fit = model.settings.fit or DEFAULT_FIT
    quotes = [quotes_to_fit(market) if fit != "none" else () for market in model.markets]
    found = fit_parameters(model, quotes, progress)
    warnings = []
    if not any(quotes) and "default" in found.sources.values():
        reason = "fit is none" if fit == "none" else "there are no tranche quotes to fit"
        defaults = [name for name, source in found.sources.items() if source == "default"]
        warnings.append(
            f"The model is not calibrated, because {reason}. These parameters have default "
            f"values: {', '.join(defaults)}. Give them in the settings, or fit tranche quotes."
        )
    indices = tuple(map(FittedIndex, model.markets, quotes, found.bases))
    return Solution(found.values, found.sources, indices, tuple(warnings))
