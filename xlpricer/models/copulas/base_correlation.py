"""The market's standard model: a Gaussian correlation for each base tranche and maturity."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.errors import Fault, InputError, Place
from xlpricer.loss.surface import LossSurface
from xlpricer.market.dates import year_fraction
from xlpricer.market.grid import TimeGrid
from xlpricer.market.market import Market
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote
from xlpricer.market.settings import Settings
from xlpricer.models.base import Model
from xlpricer.models.copulas.given_skew import given_skews
from xlpricer.models.copulas.implied import Bootstrap, SkewPricer, bootstrap
from xlpricer.models.copulas.layers import Layer, LayeredSurface
from xlpricer.models.copulas.losses import PoolLosses
from xlpricer.models.copulas.mapping import MAPPINGS, is_the_index, mapped
from xlpricer.models.copulas.model import CORRELATION, bumped, chosen_option
from xlpricer.models.copulas.skew import Skew, exceedance
from xlpricer.models.copulas.skew_checks import (
    arbitrage,
    bespoke_arbitrage,
    missed_quotes,
    tranche_quotes,
)
from xlpricer.models.parameters import Parameter, Values
from xlpricer.progress import Progress


class BaseCorrelation(Model):
    """Values are named as in "base_correlation 2029-12-20 7%", then the index if there are several.

    An index that has none takes the one `correlation`.
    """

    PARAMETERS = (CORRELATION,)
    OPTIONS = ("mapping",)
    DEFAULT_FIT = "parametric"
    PRICED_AS_IS = True
    READS_BASE_CORRELATIONS = True
    MAPPINGS = MAPPINGS

    def __init__(self, settings: Settings, markets: Sequence[Market]) -> None:
        super().__init__(settings, markets)
        self.mapping = chosen_option(settings, "mapping", MAPPINGS)
        self._stochastic = settings.recovery_model == "stochastic"

    def own_fit(
        self, pools: Sequence[Pool], quotes: Sequence[Sequence[Quote]], progress: Progress
    ) -> Values:
        if "correlation" in self.settings.options:
            return {"correlation": CORRELATION.checked(self.settings.options["correlation"])}
        values: dict[str, float] = {}
        for market, pool, chosen in zip(self.markets, pools, quotes, strict=True):
            if any(not quote.inferred for quote in chosen):
                skews = self._bootstrapped(market, pool, chosen, progress)
            else:
                skews = given_skews(market)
            values |= self._named(market, skews) or {"correlation": CORRELATION.typical}
        return values

    def parameter(self, name: str) -> Parameter:
        return CORRELATION

    def given_names(self) -> Collection[str]:
        names = set(self.settings.options)
        for market in self.markets:
            if self.settings.fit == "none" or not tranche_quotes(market):
                names |= self._named(market, given_skews(market)).keys()
        return names

    def surface(self, values: Values, pool: Pool, grid: TimeGrid) -> LossSurface:
        return LayeredSurface.of_layers(pool, grid, self.layers(values, self.losses(pool, grid)))

    def losses(self, pool: Pool, grid: TimeGrid) -> PoolLosses:
        return PoolLosses(pool, grid.times, self._stochastic, self.refinement)

    def layers(self, values: Values, losses: PoolLosses) -> list[Layer]:
        layers = []
        for skew, times, shares in self._plans(values, losses):
            # A layer is needed up to the next quoted maturity, where its share has fallen to zero.
            until = [*times, np.inf][shares.nonzero()[0][-1] + 1]
            dates = min(int(losses.times.searchsorted(until)) + 1, len(losses.times))
            layers.append(Layer(skew, *exceedance(losses, skew, dates), times, shares))
        return layers

    def more_correlated(self, values: Values, bump: float) -> Values:
        return {name: bumped(value, bump) for name, value in values.items()}

    def warnings(self, values: Values, pool: Pool) -> tuple[str, ...]:
        market = next(each for each in self.markets if each.label == pool.indices[0])
        if skews := self._skews(values, market):
            surface = self.surface(values, pool, TimeGrid.quarterly(pool.valuation, max(skews)))
            as_bootstrapped = self.settings.fit in (None, "parametric")
            missed = missed_quotes(market, skews, surface) if as_bootstrapped else []
            is_given = self.settings.fit == "none"
            left_out = () if is_given else self._left_out(market, pool, skews)
            return (*left_out, *arbitrage(market, skews, surface), *missed)
        if "correlation" in self.settings.options and (
            market.base_correlations or tranche_quotes(market)
        ):
            return (
                "settings, correlation: it makes the skew flat. Remove it to use the market's.",
            )
        return ()

    def maps(self, pool: Pool) -> bool:
        return not any(is_the_index(pool, market.pool) for market in self.markets)

    def bespoke_warnings(
        self, pool: Pool, surface: Callable[[], LossSurface], maturities: Collection[date]
    ) -> tuple[str, ...]:
        if not isinstance(layered := surface(), LayeredSurface):
            return ()
        what = (
            f"The skew with mapping={self.mapping}"
            if self.maps(pool)
            else "The skew on these spreads"
        )
        return bespoke_arbitrage(what, layered, maturities, self.markets[0].discount)

    def _plans(self, values: Values, losses: PoolLosses) -> Iterator[tuple[Skew, Floats, Floats]]:
        """Each skew that the pool needs, at its own live strikes, and its shares by maturity."""
        pool = losses.pool
        for market, weight in zip(self.markets, self._index_shares(pool), strict=True):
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

    def _index_shares(self, pool: Pool) -> Iterable[float]:
        if len(self.markets) == 1:
            return (1.0,)
        labels = np.array(pool.indices)
        weights = np.array([pool.weights[labels == each.label].sum() for each in self.markets])
        return weights / weights.sum() if weights.any() else np.eye(len(weights))[0]

    def _bootstrapped(
        self, market: Market, pool: Pool, quotes: Sequence[Quote], progress: Progress
    ) -> dict[date, Skew]:
        """A ladder stops below a quote that is out of reach, so one such quote is not fatal."""
        maturities, found = sorted({quote.maturity for quote in quotes}), dict[date, Bootstrap]()
        for maturity in maturities:
            progress("Bootstrapping base correlations", len(found) / len(maturities))
            found[maturity] = self._ladder(market, pool, quotes, maturity, self._stochastic)
        skews = {
            day: Skew.through(each.correlations.items())
            for day, each in found.items()
            if each.correlations
        }
        if len(maturities) == 1:
            failed = [day for day in maturities if not found[day].is_complete]
        else:  # A maturity that was asked for is never left out altogether.
            needed = market.settings.maturities or not skews
            failed = [day for day in maturities if needed and day not in skews]
        if failed:
            faults = [fault for day in failed for fault in _faults(day, found[day])]
            raise InputError.of([*faults, Fault(None, self._remedy(market, pool, quotes, failed))])
        return skews

    def _left_out(self, market: Market, pool: Pool, skews: dict[date, Skew]) -> Iterator[str]:
        """Why a ladder stopped. Values do not record that, so a short ladder is climbed again."""
        quotes = tranche_quotes(market)
        for day in skews if market.settings.maturities else sorted({q.maturity for q in quotes}):
            strikes = skews[day].strikes if day in skews else ()
            if strikes and all(q.detach in (*strikes, 1.0) for q in quotes if q.maturity == day):
                continue
            found = self._ladder(market, pool, quotes, day, self._stochastic)
            if not found.is_complete:
                effect = (
                    f"The skew at that maturity stops at {strikes[-1] * 100:g}%."
                    if strikes
                    else "That maturity takes its skew from the others."
                )
                why = "\n".join(map(str, _faults(day, found)))
                yield f"{why} {effect} {self._remedy(market, pool, quotes, [day])}"

    def _ladder(
        self, market: Market, pool: Pool, quotes: Sequence[Quote], maturity: date, stochastic: bool
    ) -> Bootstrap:
        pricer = SkewPricer(pool, market.discount, maturity, stochastic, self.refinement)
        return bootstrap(pricer, [quote for quote in quotes if quote.maturity == maturity])

    def _remedy(
        self, market: Market, pool: Pool, quotes: Sequence[Quote], failed: Sequence[date]
    ) -> str:
        helps = not self._stochastic and all(
            self._ladder(market, pool, quotes, day, True).is_complete for day in failed
        )
        setting = ", or set recovery_model=stochastic" if helps else ""
        return f"Check the index and the tranches at that maturity{setting}."

    def _named(self, market: Market, skews: dict[date, Skew]) -> dict[str, float]:
        return {
            f"base_correlation {maturity} {strike * 100:.12g}%{self._suffix(market)}": correlation
            for maturity, skew in skews.items()
            for strike, correlation in zip(skew.strikes, skew.correlations, strict=True)
        }

    def _skews(self, values: Values, market: Market) -> dict[date, Skew]:
        return _read_skews(tuple(values.items()), self._suffix(market))

    def _suffix(self, market: Market) -> str:
        return f" {market.label}" if len(self.markets) > 1 else ""


@lru_cache(maxsize=32)
def _read_skews(values: tuple[tuple[str, float], ...], index_suffix: str) -> dict[date, Skew]:
    """The inverse of `_named`, by rising maturity."""
    knots: dict[date, list[tuple[float, float]]] = {}
    for name, correlation in values:
        head, percent, suffix = name.partition("%")
        if percent and suffix == index_suffix:
            _, day, strike = head.split()
            knot = float(f"{strike}e-2"), correlation
            knots.setdefault(date.fromisoformat(day), []).append(knot)
    return {day: Skew.through(knots[day]) for day in sorted(knots)}


def _faults(maturity: date, found: Bootstrap) -> list[Fault]:
    no_equity = (
        f"no base correlation follows from the tranches at {maturity}. That takes an equity "
        "tranche."
    )
    return [
        Fault(quote.place.labelled(quote.label), why) for quote, why in found.unreachable.items()
    ] or [Fault(Place("quotes"), no_equity)]
