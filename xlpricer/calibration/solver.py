"""The stages of a calibration: choose the quotes, fit the parameters, then fit exactly."""

from collections.abc import Sequence
from dataclasses import replace

from xlpricer.arrays import Floats
from xlpricer.calibration.calibrated import FittedIndex
from xlpricer.calibration.conflicts import consistent_quotes, in_own_unit
from xlpricer.calibration.exact import TOLERANCE, ExactFit, ExactFitter
from xlpricer.calibration.parametric import IndexProblem, ParametricFit, fit_parameters
from xlpricer.calibration.selection import quotes_to_fit
from xlpricer.calibration.store import Solution
from xlpricer.calibration.targets import Targets, half_width, quoted_value, usual_half_width
from xlpricer.market.basis import index_legs
from xlpricer.market.market import Market
from xlpricer.market.messages import in_bp, listed
from xlpricer.market.quotes import Quote
from xlpricer.models.base import Model
from xlpricer.models.parameters import Values
from xlpricer.progress import Progress

_WORTH_REFITTING = 0.02
"""When the index moves by more than this, the parameters are fitted again at its new level."""


def solve(model: Model, progress: Progress) -> Solution:
    fit = model.settings.fit or model.DEFAULT_FIT
    indices, warnings = [], list[str]()
    for market in model.markets:
        quotes, conflicts = _chosen_quotes(model, market, progress) if fit != "none" else ((), ())
        indices.append(FittedIndex(market, quotes, market.basis))
        warnings += _labelled(model, market, conflicts)
    found = _fit_parameters(model, indices, progress)
    if not any(index.quotes for index in indices) and "default" in found.sources.values():
        warnings.append(_uncalibrated(found, fit))
    if fit == "exact":
        found, indices, notes = _fit_exactly(model, found, indices, progress)
        warnings += notes
    for index in indices:
        warnings += _labelled(model, index.market, model.warnings(found.values, index.pool))
    return Solution(found.values, found.sources, tuple(indices), tuple(warnings))


def _chosen_quotes(
    model: Model, market: Market, progress: Progress
) -> tuple[tuple[Quote, ...], tuple[str, ...]]:
    quotes = quotes_to_fit(market)

    def distance_from_a_robust_fit() -> Floats:
        alone = [quotes if each is market else () for each in model.markets]
        pools = [each.pool for each in model.markets]
        values = fit_parameters(model, pools, alone, progress, robust=True).values
        return abs(
            IndexProblem(model, market.pool, Targets(quotes, market.discount)).misses(values)
        )

    return consistent_quotes(market, quotes, distance_from_a_robust_fit)


def _fit_parameters(
    model: Model, indices: Sequence[FittedIndex], progress: Progress, start: Values | None = None
) -> ParametricFit:
    pools, quotes = [index.pool for index in indices], [index.quotes for index in indices]
    return fit_parameters(model, pools, quotes, progress, start)


def _fit_exactly(
    model: Model, found: ParametricFit, indices: list[FittedIndex], progress: Progress
) -> tuple[ParametricFit, list[FittedIndex], list[str]]:
    progress("Fitting exactly", 0.0)
    fitters = {
        index: ExactFitter(model, index.market, index.quotes) for index in indices if index.quotes
    }
    moves = {index: fitter.index_moves(found.values) for index, fitter in fitters.items()}
    if any(abs(each).max() > _WORTH_REFITTING for each in moves.values()):
        moved = [
            replace(i, basis=fitters[i].basis(moves[i])) if i in fitters else i for i in indices
        ]
        found = _fit_parameters(model, moved, progress, found.values)
    final, warnings = list[FittedIndex](), list[str]()
    for index in indices:
        progress("Fitting exactly", (len(final) + 0.5) / len(indices))
        if index in fitters:
            exact = fitters[index].fit(found.values, moves[index])
            index = replace(index, basis=exact.basis, correction=exact.correction)
            warnings += _labelled(model, index.market, _exact_warnings(model, index, exact))
        final.append(index)
    progress("Fitting exactly", 1.0)
    return found, final, warnings


def _exact_warnings(model: Model, index: FittedIndex, exact: ExactFit) -> list[str]:
    warnings, market = [], index.market
    if missed := [
        f"{quote.label} by {in_own_unit(quote, miss * usual_half_width(quote))}"
        for quote, miss in zip(index.quotes, exact.misses.tolist(), strict=True)
        if abs(miss) > max(TOLERANCE, 0.01 * abs(exact.misses).max())
    ]:
        warnings.append(
            f"The fit is not exact: it misses {listed(missed)}. These quotes are at the edge of "
            "arbitrage, given how the names' default rates vary in time. Check them, or fit "
            "fewer maturities."
        )
    if exact.lowers_recovery:
        warnings.append(
            f"The senior quotes need larger losses than the {model.settings.model} model's "
            "recoveries allow, so the exact fit adds scenarios in which less is recovered."
        )
    if market.names is not None and not market.settings.basis:
        if exact.basis.factors:
            warnings.append(
                "basis is false, but the tranches cannot be fitted on the names' own curves, so "
                f"default rates are scaled by {listed([f'{f:.3g}' for f in exact.basis.factors])}. "
                "Set fit=parametric to keep the curves as they are."
            )
    elif gaps := [gap for quote in market.index_quotes if (gap := _index_gap(index, quote))]:
        warnings.append(
            f"The tranches disagree with the index, which gives way: {listed(gaps, '; ')}. "
            "Bespoke pools are priced at the implied level."
        )
    return warnings


def _index_gap(index: FittedIndex, quote: Quote) -> str | None:
    """The implied level beside the quoted one, where they are over a half-width apart."""
    market = index.market
    protection, annuity = index_legs(index.pool, market.discount, quote.maturity)
    value = protection / annuity if quote.upfront is None else protection - quote.running * annuity
    as_spread = Quote(quote.maturity, 0.0, 1.0, protection / annuity)
    allowed = (
        half_width(quote)
        if quote.upfront is None
        else min(half_width(quote), half_width(as_spread) * annuity)
    )
    if quote.inferred or abs(value - quoted_value(quote)) <= allowed:
        return None
    quoted = index_legs(market.pool, market.discount, quote.maturity)
    implied, was = (in_bp(round(p / a, 6)) for p, a in ((protection, annuity), quoted))
    return f"to {quote.maturity} they imply {implied}, not {was}"


def _uncalibrated(found: ParametricFit, fit: str) -> str:
    reason = "fit is none" if fit == "none" else "there are no tranche quotes to fit"
    defaults = [name for name, source in found.sources.items() if source == "default"]
    return (
        f"The model is not calibrated, because {reason}. These parameters have default values: "
        f"{listed(defaults)}. Give them in the settings, or fit tranche quotes."
    )


def _labelled(model: Model, market: Market, warnings: Sequence[str]) -> list[str]:
    prefix = f"{market.label}: " if len(model.markets) > 1 else ""
    return [prefix + warning for warning in warnings]
