"""Index levels that a market with no names needs and does not quote."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlpricer.errors import InputError
from xlpricer.market.basis import fit_basis, index_legs
from xlpricer.market.market import Market
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote


def with_inferred_index(
    market: Market, tranches: Sequence[Quote]
) -> tuple[Market, tuple[str, ...]]:
    """Add a level at each tranche maturity before the first index quote or after the last.

    With no names, only the tranches tell how default rates change with time. The index's
    protection is taken to grow as that of the tranches that are quoted at both maturities.
    """
    if market.names is not None:
        return market, ()
    quoted = [quote.maturity for quote in market.index_quotes]
    maturities = sorted({quote.maturity for quote in tranches})
    anchors = [day for day in maturities if quoted[0] <= day <= quoted[-1]]
    protection = (
        {quote: _protection(market, quote, tranches) for quote in tranches}
        if anchors and anchors != maturities
        else {}
    )
    inferred = []
    for day in maturities if protection else ():
        anchor = anchors[0] if day < anchors[0] else anchors[-1]
        there, here = (
            {(q.attach, q.detach): protection[q] for q in tranches if q.maturity == each}
            for each in (anchor, day)
        )
        shared = sorted(there.keys() & here.keys())
        if day not in anchors and shared:
            growth = sum(here[k] for k in shared) / sum(there[k] for k in shared)
            value = growth * index_legs(market.pool, market.discount, anchor)[0]
            inferred.append(Quote(day, 0.0, 1.0, 0.0, value, place="inferred index", inferred=True))
    extended = replace(market, quotes=(*market.quotes, *inferred))
    try:
        _ = extended.pool
    except InputError:  # The tranches conflict, which is reported when they are fitted.
        return market, ()
    days = ", ".join(str(quote.maturity) for quote in inferred)
    note = f"quotes: the index is not quoted at {days}, so its level is inferred from the tranches."
    return (extended, (note,)) if inferred else (market, ())


def _protection(market: Market, quote: Quote, tranches: Sequence[Quote]) -> float:
    """A tranche's protection leg in pool notional, treating it as a name with no recovery."""
    name = Pool(
        market.valuation, ("",), ("",), ("",), np.ones(1), np.zeros(1), np.ones(1), np.ones((1, 1))
    )
    curve = [q for q in tranches if (q.attach, q.detach) == (quote.attach, quote.detach)]
    for quotes in (curve, [quote]):
        try:
            fitted = name.scaled(fit_basis(name, market.discount, quotes))
        except InputError:
            continue
        value = index_legs(fitted, market.discount, quote.maturity)[0]
        return (quote.detach - quote.attach) * max(value, 1e-12)
    return 1e-12
