"""One index on one day: its settings, rates, names and quotes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from xlpricer.errors import InputError, Place
from xlpricer.market.basis import Basis
from xlpricer.market.bootstrap import build_pool
from xlpricer.market.cds import standard_cds
from xlpricer.market.dates import Tenor, add_months
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.index import fit_basis, one_per_quarter
from xlpricer.market.messages import listed
from xlpricer.market.names import DEFAULT_RECOVERY, NameQuotes
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import BaseCorrelationQuote, Quote
from xlpricer.market.series import Series
from xlpricer.market.settings import Settings

DEFAULT_POOL_SIZE = 125

_USUAL_BASIS = (0.5, 2.0)


@dataclass(frozen=True, eq=False)
class Market:
    """The inputs as read. Curves are built from them on first use."""

    settings: Settings
    discount: DiscountCurve
    names: NameQuotes | None
    quotes: tuple[Quote, ...]
    base_correlations: tuple[BaseCorrelationQuote, ...] = ()
    input_warnings: tuple[str, ...] = ()

    @property
    def valuation(self) -> date:
        return self.settings.valuation_date

    @property
    def label(self) -> str:
        return self.settings.index or "index"

    @property
    def quoting_recovery(self) -> float:
        """The recovery that converts the index's quoted spreads, and that of unlisted names."""
        return DEFAULT_RECOVERY if self.settings.recovery is None else self.settings.recovery

    @cached_property
    def series(self) -> Series:
        """What a tenor means here. Tranches decide, since the index may have rolled before them."""
        given = [quote for quote in self.quotes if not quote.inferred]
        quotes: list[Quote | BaseCorrelationQuote] = [each for each in given if not each.is_index]
        quotes += self.base_correlations
        quotes = quotes or [*given]
        if dated := [quote.maturity for quote in quotes if quote.tenor is None]:
            return Series.quoted_at(dated, self.valuation, self.label)
        for quote in quotes:
            if quote.tenor and not quote.tenor.days:
                origin = add_months(quote.maturity, -quote.tenor.months)
                return Series(self.valuation, origin, self.label)
        return Series.on_the_run(self.valuation, self.label)

    def requoted(self, quotes: Iterable[Quote]) -> "Market":
        """With other quotes. It shares the curves already built that those leave as they were."""
        other, unchanged = replace(self, quotes=tuple(quotes)), []
        before, after = self.quotes, other.quotes
        if [quote.maturity for quote in before] == [quote.maturity for quote in after]:
            if [q for q in before if q.is_index] == [q for q in after if q.is_index]:
                unchanged = ["raw_pool", "basis", "pool"]
            elif self.names is not None:
                unchanged = ["raw_pool"]
        vars(other).update((name, vars(self)[name]) for name in unchanged if name in vars(self))
        return other

    def tradable(self, quote: Quote) -> Quote:
        """The quote as it trades: with a coupon, an index spread becomes an upfront."""
        coupon = self.settings.index_coupon if quote.coupon is None else quote.coupon
        if coupon is None or not quote.is_index or quote.upfront is not None:
            return quote

        def upfront(spread: float | None) -> float | None:
            if spread is None:
                return None
            terms = (self.valuation, quote.maturity, coupon, self.quoting_recovery, self.discount)
            try:
                return standard_cds(*terms, quoted_spread=spread).upfront
            except InputError as error:
                raise InputError(str(error), place=quote.place.labelled(quote.label)) from None

        return replace(
            quote,
            running=coupon,
            upfront=upfront(quote.running),
            bid=upfront(quote.bid),
            ask=upfront(quote.ask),
        )

    @cached_property
    def index_quotes(self) -> tuple[Quote, ...]:
        """The index's own quotes as they trade, by maturity."""
        quotes = (self.tradable(quote) for quote in self.quotes if quote.is_index)
        return tuple(sorted(quotes, key=lambda quote: quote.maturity))

    @cached_property
    def raw_pool(self) -> Pool:
        """The pool before the basis."""
        if self.names is None:
            return self._as_members(self._equal_names())
        # A curve is refused here only if every quote needs the part that cannot be fitted.
        needed = min((quote.maturity for quote in self.quotes), default=self.valuation)
        names = replace(self.names, currencies=(self.discount.currency,) * len(self.names))
        policy = self.settings.negative_hazard
        return self._as_members(build_pool(names, self.valuation, self.discount, policy, needed))

    @cached_property
    def basis(self) -> Basis:
        if self.names is not None and not self.settings.basis:
            return Basis.none()
        return fit_basis(self.raw_pool, self.discount, self.index_quotes)

    @cached_property
    def pool(self) -> Pool:
        """The pool that is priced."""
        return self.raw_pool.scaled(self.basis)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (
            *self.input_warnings,
            *self.raw_pool.warnings,
            *self._size_warnings(),
            *self._currency_warnings(),
            *self._tenor_warnings(),
            *self._basis_warnings(),
        )

    def _as_members(self, pool: Pool) -> Pool:
        """An index's names are quoted in its currency."""
        falls = np.nan_to_num(pool.devaluation, nan=self.settings.devaluation or 0.0)
        labels, currencies = ((each,) * len(pool) for each in (self.label, self.discount.currency))
        return replace(
            pool, indices=labels, currencies=currencies, rated_in=currencies, devaluation=falls
        )

    def _currency_warnings(self) -> list[str]:
        own = self.discount.currency
        others = sorted(set(self.names.currencies if self.names else ()) - {"", own})
        if len(others) < (1 if own else 2):
            return []
        return [
            f"names: some are marked {listed(others)}, but an index's names are all taken to be "
            "quoted in the market's currency."
        ]

    def _equal_names(self) -> Pool:
        if not self.index_quotes:
            raise InputError(
                "with no names table the pool is built on the index, which is not quoted. Add a "
                "row from 0 to 100, or a names table.",
                place=Place("quotes"),
            )
        size = self.settings.pool_size or DEFAULT_POOL_SIZE
        flat = Pool(
            valuation=self.valuation,
            names=tuple(f"Name {number}" for number in range(1, size + 1)),
            sectors=("",) * size,
            indices=(self.label,) * size,
            weights=np.full(size, 1.0 / size),
            recovery=np.full(size, self.quoting_recovery),
            pillars=np.ones(1),
            hazards=np.ones((size, 1)),
        )
        # On a hazard rate of 1, the factors that reprice the index are its hazard rates.
        curve = fit_basis(flat, self.discount, self.index_quotes)
        hazards = np.tile(curve.factors, (size, 1))
        return replace(flat, pillars=np.array(curve.times), hazards=hazards)

    def _size_warnings(self) -> list[str]:
        size = self.settings.pool_size
        if self.names is None or size is None or size == len(self.names):
            return []
        start = f"settings, pool_size: it is {size}, but the names table has {len(self.names)} rows"
        if size < len(self.names):
            return [f"{start}. The pool is all of those rows."]
        return [
            f"{start}. The missing names are not treated as defaulted: to count their losses, "
            "list them with defaulted and final_recovery."
        ]

    def _tenor_warnings(self) -> list[str]:
        tenors = [each for each in self.settings.maturities or () if isinstance(each, Tenor)]
        return [f"settings, maturities: {d}" for d in map(self.series.doubt, tenors) if d]

    def _basis_warnings(self) -> list[str]:
        if not self.basis.factors:
            return []
        low, high = _USUAL_BASIS
        quotes = one_per_quarter(self.index_quotes, self.valuation)
        return [
            f"{quote.place} ({quote.label}): the names' default rates are multiplied by "
            f"{factor:.3g} to reprice it. Check that the names and the index are of the same "
            "date and units."
            for quote, factor in zip(quotes, self.basis.factors, strict=True)
            if not low <= factor <= high
        ]
