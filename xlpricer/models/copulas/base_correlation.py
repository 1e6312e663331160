"""The market's standard model: a Gaussian correlation for each base tranche and maturity."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from itertools import pairwise

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.errors import InputError
from xlpricer.loss.surface import LossSurface
from xlpricer.market.dates import year_fraction
from xlpricer.market.grid import TimeGrid
from xlpricer.market.market import Market
from xlpricer.market.messages import listed
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote
from xlpricer.market.settings import Settings
from xlpricer.models.base import Model
from xlpricer.models.copulas.given_skew import given_skews
from xlpricer.models.copulas.implied import SkewPricer, bootstrap, in_quoted_unit
from xlpricer.models.copulas.layers import Layer, LayeredSurface
from xlpricer.models.copulas.losses import PoolLosses
from xlpricer.models.copulas.mapping import MAPPINGS, is_the_index, mapped
from xlpricer.models.copulas.model import CORRELATION, bumped, chosen_option
from xlpricer.models.copulas.skew import Skew, exceedance
from xlpricer.models.parameters import Values
from xlpricer.products.legs import tranche_legs
from xlpricer.products.terms import Tranche
from xlpricer.progress import Progress

_SLACK = 1e-9


class BaseCorrelation(Model):
    """Values are named as in "base_correlation 2029-12-20 7%", then the index if there are several.

    An index that has none takes the one `correlation`.
    """

    PARAMETERS = (CORRELATION,)
    OPTIONS = ("mapping", "grid_refinement")
    DEFAULT_FIT = "parametric"
    PRICED_AS_IS = True

    def __init__(self, settings: Settings, markets: Sequence[Market]) -> None:
        super().__init__(settings, markets)
        self.mapping = chosen_option(settings, "mapping", MAPPINGS)
        self._refinement = self.whole_number_option("grid_refinement", 1, 1, 16)
        self._stochastic = settings.recovery_model == "stochastic"

    def own_fit(
        self, pools: Sequence[Pool], quotes: Sequence[Sequence[Quote]], progress: Progress
    ) -> Values:
        if "correlation" in self.settings.options:
            return {"correlation": CORRELATION.checked(self.settings.options["correlation"])}
        values = {}
        for market, pool, chosen in zip(self.markets, pools, quotes, strict=True):
            if any(not quote.inferred for quote in chosen):
                skews = dict(self._bootstrapped(market, pool, chosen, progress))
            else:
                skews = given_skews(market)
            values |= self._named(market, skews) or {"correlation": CORRELATION.typical}
        return values

    def given_names(self) -> Collection[str]:
        names = set(self.settings.options)
        for market in self.markets:
            if self.settings.fit == "none" or not _tranche_quotes(market):
                names |= self._named(market, given_skews(market)).keys()
        return names

    def surface(self, values: Values, pool: Pool, grid: TimeGrid) -> LossSurface:
        losses = PoolLosses(pool, grid.times, self._stochastic, self._refinement)
        plans = list(self._plans(values, losses))
        points = _with_strikes(losses.points, [k for skew, _, _ in plans for k in skew.strikes])
        layers = []
        for skew, times, shares in plans:
            # A layer is needed up to the next quoted maturity, where its share has fallen to zero.
            until = np.append(times, np.inf)[np.flatnonzero(shares)[-1] + 1]
            dates = min(int(grid.times.searchsorted(until)) + 1, len(grid))
            layers.append(Layer(exceedance(losses, skew, points, dates), times, shares))
        return LayeredSurface.of_layers(pool, grid, points, layers)

    def more_correlated(self, values: Values, bump: float) -> Values:
        return {name: bumped(value, bump) for name, value in values.items()}

    def warnings(self, values: Values, pool: Pool) -> tuple[str, ...]:
        market = next(each for each in self.markets if each.label == pool.indices[0])
        if skews := self._skews(values, market):
            surface = self.surface(values, pool, TimeGrid.quarterly(pool.valuation, max(skews)))
            as_bootstrapped = self.settings.fit in (None, "parametric")
            missed = _missed_quotes(market, skews, surface) if as_bootstrapped else []
            return (*_arbitrage(market, skews, surface), *missed)
        if "correlation" in self.settings.options and (
            market.base_correlations or _tranche_quotes(market)
        ):
            return (
                "settings, correlation: it makes the skew flat. Remove it to use the market's.",
            )
        return ()

    def _plans(self, values: Values, losses: PoolLosses) -> Iterator[tuple[Skew, Floats, Floats]]:
        """Each skew that the pool needs, at its own live strikes, and its shares by maturity."""
        pool, labels = losses.pool, np.array(losses.pool.indices)
        weights = np.array([pool.weights[labels == each.label].sum() for each in self.markets])
        weights = weights / weights.sum() if weights.any() else np.eye(len(weights))[0]
        for market, weight in zip(self.markets, weights, strict=True):
            if weight == 0:
                continue
            skews = self._skews(values, market)
            if not skews:
                yield Skew((0.0,), (values["correlation"],)), np.zeros(1), np.array([weight])
                continue
            times = np.array([year_fraction(pool.valuation, day) for day in skews])
            mapping = "none" if is_the_index(pool, market.pool) else self.mapping
            shares: dict[Skew, Floats] = {}
            for place, skew in enumerate(skews.values()):
                if place == 0 or times[place - 1] < losses.times[-1]:
                    own = mapped(skew, market.pool, losses, times[place], mapping)
                    shares.setdefault(own, np.zeros(len(times)))[place] = weight
            yield from ((skew, times, share) for skew, share in shares.items())

    def _bootstrapped(
        self, market: Market, pool: Pool, quotes: Sequence[Quote], progress: Progress
    ) -> Iterator[tuple[date, Skew]]:
        maturities = sorted({quote.maturity for quote in quotes})
        for done, maturity in enumerate(maturities):
            progress("Bootstrapping base correlations", done / len(maturities))
            pricer = SkewPricer(pool, market.discount, maturity, self._stochastic, self._refinement)
            ladder = [quote for quote in quotes if quote.maturity == maturity]
            found = bootstrap(pricer, ladder)
            for quote, reason in found.unreachable.items():
                remedy = "" if self._stochastic else "set recovery_model=stochastic, "
                raise InputError(
                    f"{quote.place} ({quote.label}): {reason} Check it and the quotes below it, "
                    f"{remedy}or leave it out."
                )
            if not found.correlations:
                raise InputError(
                    f"quotes: no base correlation follows from the tranches at {maturity}. Add "
                    "the equity tranche, or leave that date out with the maturities setting."
                )
            yield maturity, Skew(*zip(*sorted(found.correlations.items()), strict=True))

    def _named(self, market: Market, skews: dict[date, Skew]) -> dict[str, float]:
        return {
            f"base_correlation {maturity} {strike * 100:.12g}%{self._suffix(market)}": correlation
            for maturity, skew in skews.items()
            for strike, correlation in zip(skew.strikes, skew.correlations, strict=True)
        }

    def _skews(self, values: Values, market: Market) -> dict[date, Skew]:
        """The inverse of `_named`, by rising maturity."""
        knots: dict[date, list[tuple[float, float]]] = {}
        for name, correlation in values.items():
            head, percent, suffix = name.partition("%")
            if percent and suffix == self._suffix(market):
                _, day, strike = head.split()
                knot = float(f"{strike}e-2"), correlation
                knots.setdefault(date.fromisoformat(day), []).append(knot)
        return {day: Skew(*zip(*sorted(knots[day]), strict=True)) for day in sorted(knots)}

    def _suffix(self, market: Market) -> str:
        return f" {market.label}" if len(self.markets) > 1 else ""


def _tranche_quotes(market: Market) -> list[Quote]:
    return [quote for quote in market.quotes if not quote.is_index and not quote.inferred]


def _with_strikes(points: Floats, strikes: Sequence[float]) -> Floats:
    merged = np.sort(np.concatenate([points, strikes]))
    return merged[np.diff(merged, prepend=-1.0) > 1e-12]


def _arbitrage(market: Market, skews: dict[date, Skew], surface: LossSurface) -> list[str]:
    """Where expected losses at the quoted maturities are negative or out of order."""
    faults, earlier = [], None

    def expected_losses(spans: Sequence[tuple[float, float]], maturity: date) -> list[float]:
        tranches = [Tranche(*span, maturity) for span in spans]
        return list(tranche_legs(tranches, surface, market.discount).expected_loss)

    for maturity, skew in skews.items():
        strikes = [k for k in skew.strikes if 0 < k - surface.realised_loss < surface.points[-1]]
        top = min(surface.realised_loss + surface.points[-1], 1.0)
        spans = list(pairwise([0.0, *strikes, top])) if strikes else [(0.0, 1.0)]
        labels = [f"{low * 100:g}-{high * 100:.4g}%" for low, high in spans]
        lost = expected_losses(spans, maturity)
        before = expected_losses(spans, earlier) if earlier else lost
        for row, label in enumerate(labels):
            if lost[row] < -_SLACK:
                faults.append(f"{label} has a negative expected loss at {maturity}")
            elif row and lost[row] > lost[row - 1] + _SLACK:
                faults.append(f"{label} loses more than {labels[row - 1]} at {maturity}")
            elif lost[row] < before[row] - _SLACK:
                faults.append(f"{label} loses less by {maturity} than by {earlier}")
        earlier = maturity
    note = (
        f"The skew implies arbitrage: {listed(faults, '; ')}. Tranchelets there can have negative "
        "prices or be out of order. Check the skew, or use another model."
    )
    return [note] if faults else []


def _missed_quotes(market: Market, skews: dict[date, Skew], surface: LossSurface) -> list[str]:
    """Quotes that set no correlation of their own, such as the one up to 100%, may be missed."""
    quotes = [quote for quote in _tranche_quotes(market) if quote.maturity in skews]
    if not quotes:
        return []
    legs = tranche_legs(quotes, surface, market.discount)
    upfronts = legs.upfront(np.array([quote.running for quote in quotes]))
    missed = [
        f"{quote.label} at {in_quoted_unit(quote, spread if quote.upfront is None else upfront)}"
        for quote, spread, upfront in zip(quotes, legs.par_spread, upfronts, strict=True)
        if abs(upfront - (quote.upfront or 0.0)) > 1e-5
    ]
    note = (
        "These quotes set no base correlation, and are priced as the other tranches and the index "
        f"imply: {listed(missed)}. Set fit=exact to reprice them too."
    )
    return [note] if missed else []
