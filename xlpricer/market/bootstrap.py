"""From quoted names to a pool whose hazard rates reprice every par spread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from xlpricer.arrays import Floats, Ints
from xlpricer.errors import Fault, InputError, Place
from xlpricer.market.dates import cds_maturity, year_fraction
from xlpricer.market.discount import DiscountCurve
from xlpricer.market.hazards import SOLVED, TOO_HIGH, TOO_LOW, contract
from xlpricer.market.messages import in_bp, listed
from xlpricer.market.names import DEFAULT_RECOVERY, NameQuotes, label_key
from xlpricer.market.pool import CutCurve, PastDefault, Pool, cut_error
from xlpricer.market.schedule import coupon_schedule


def build_pool(
    names: NameQuotes,
    valuation: date,
    discount: DiscountCurve,
    negative_hazard: str = "refuse",
    needed: date = date.max,
) -> Pool:
    """Bootstrap the live names, in their order, leaving out any with no notional.

    A quote that implies a negative default rate is refused, unless `negative_hazard` is "floor".
    A curve that can be fitted as far as `needed` is cut short in place of a refusal.
    """
    if valuation != discount.valuation:
        raise ValueError("The discount curve does not start on the valuation date.")
    weights = _weights(names)
    live = np.flatnonzero((weights > 0.0) & ~names.defaulted)
    if not len(live):
        raise InputError(
            "every name has defaulted, so there is nothing to price. Check the defaulted column.",
            place=_table(names),
        )
    past = _past_defaults(names, weights)
    recovery = np.where(np.isnan(names.recovery), DEFAULT_RECOVERY, names.recovery)[live]

    curves, warnings = _live_curves(names, live, valuation)
    rows = live.tolist()
    currencies = tuple(names.currencies[row] for row in rows)
    rates = {code: discount.of_currency(code) or discount for code in set(currencies)}
    rated_in = tuple(rates[code].currency for code in currencies)
    pillars = _pillars(curves.maturities, _by_currency(discount, rated_in))

    def fitted(spreads: Floats) -> tuple[Floats, Ints]:
        return bootstrap(spreads, curves.maturities, pillars, recovery, rated_in, discount)

    hazards, outcomes = fitted(curves.spreads)
    refused = outcomes == TOO_HIGH if negative_hazard == "floor" else outcomes != SOLVED
    cuts = _cuts(curves, refused, outcomes, recovery)
    if fatal := [cut for cut in cuts if cut.end < needed]:
        raise cut_error(fatal)
    if cuts:
        hazards, outcomes = fitted(np.where(refused.cumsum(axis=1), np.nan, curves.spreads))
        warnings.append(
            f"{cut_error(cuts)} That quote and any later ones are left out, and a price that needs "
            "them is refused."
        )
    warnings += _floored(curves, outcomes) + _without_rates(names, currencies, discount)
    return Pool(
        valuation=valuation,
        names=tuple(names.names[row] for row in rows),
        sectors=_one_spelling([names.sectors[row] for row in rows]),
        indices=tuple(names.indices[row] for row in rows),
        weights=weights[live],
        recovery=recovery,
        pillars=pillars,
        hazards=hazards,
        realised_loss=math.fsum(default.lost for default in past),
        realised_recovery=math.fsum(default.recovered for default in past),
        warnings=tuple(warnings),
        sector_correlation=names.sector_correlation[live],
        currencies=currencies,
        rated_in=rated_in,
        devaluation=names.devaluation[live],
        past_defaults=past,
        cut_curves=tuple(cuts),
    ).with_recoveries(recovery, names.fixed_recovery[live])


def bootstrap(
    spreads: Floats,
    maturities: Sequence[date],
    pillars: Floats,
    recovery: Floats,
    currencies: Sequence[str],
    discount: DiscountCurve,
) -> tuple[Floats, Ints]:
    """By name and pillar, the hazard and how the quote came out, each on its currency's rates."""
    hazards, outcomes = np.zeros(spreads.shape), np.zeros(spreads.shape, dtype=np.int64)
    for rates, rows in _by_currency(discount, currencies):
        found, first_free = np.zeros((len(rows), len(maturities))), np.zeros(len(rows), np.int64)
        for k, maturity in enumerate(maturities):
            terms = contract(rates, maturity, tuple(pillars.tolist()))
            outcomes[rows, k] = terms.solve(found, first_free, recovery[rows], spreads[rows, k])
            first_free[~np.isnan(spreads[rows, k])] = k + 1
        hazards[rows] = found
    return hazards, outcomes


def cds_legs(pool: Pool, discount: DiscountCurve, maturity: date) -> tuple[Floats, Floats]:
    """Each name's protection leg and clean RPV01, in its own currency at cash settlement."""
    default_leg, rpv01 = np.empty((2, len(pool)))
    for rates, rows in _by_currency(discount, pool.rated_in):
        terms = contract(rates, maturity, tuple(pool.pillars.tolist()))
        default_leg[rows], rpv01[rows] = terms.legs(pool.hazards[rows])
    return (1.0 - pool.market_recovery) * default_leg, rpv01


def _by_currency(
    discount: DiscountCurve, currencies: Sequence[str]
) -> list[tuple[DiscountCurve, Ints]]:
    """Each curve with the names that are quoted on it."""
    if not discount.foreign:
        return [(discount, np.arange(len(currencies)))]
    labels = np.array(currencies)
    return [
        (discount.of_currency(code) or discount, np.flatnonzero(labels == code))
        for code in dict.fromkeys(currencies)
    ]


@dataclass(frozen=True, eq=False)
class _Curves:
    """The quotes to reprice: `spreads[i, k]` is for `names` row `rows[i]`, to `maturities[k]`."""

    names: NameQuotes
    rows: Ints
    labels: list[str]
    maturities: list[date]
    spreads: Floats

    def fault(self, i: int, k: int, cause: str) -> Fault:
        """As in "names, row 14 (Acme), 3Y: 250 bp after 800 bp at 1Y", and then the cause."""
        text = in_bp(self.spreads[i, k])
        earlier = np.flatnonzero(~np.isnan(self.spreads[i, :k]))
        if len(earlier):
            text += f" after {in_bp(self.spreads[i, earlier[-1]])} at {self.labels[earlier[-1]]}"
        return Fault(self.names.where_quoted(self.rows[i], self.labels[k]), f"{text} {cause}")


def _live_curves(names: NameQuotes, rows: Ints, valuation: date) -> tuple[_Curves, list[str]]:
    """The tenors that a live name quotes and that have not matured."""
    spreads = names.spreads[rows]
    warnings = []
    column_by_end: dict[date, int] = {}
    maturities = [cds_maturity(valuation, tenor) for tenor in names.tenors]
    for column in np.flatnonzero(~np.isnan(spreads).all(axis=0)).tolist():
        tenor, maturity = names.tenors[column], maturities[column]
        if maturity <= valuation:
            warnings.append(
                f"{_table(names)}, {tenor}: this tenor matured on {maturity}, so it is left out."
            )
            continue
        end = coupon_schedule(valuation, maturity).last_risk_date
        if (other := column_by_end.setdefault(end, column)) != column:
            raise InputError(
                f"{names.tenors[other]} and {tenor} both mature on {maturity}. Remove one of the "
                "columns.",
                place=_table(names),
            )
    columns = [column_by_end[end] for end in sorted(column_by_end)]
    spreads = spreads[:, columns]
    if len(bare := rows[np.isnan(spreads).all(axis=1)]):
        raise names.error(
            bare,
            "there is no spread that matures after the valuation date. Give one, or mark the name "
            "as defaulted.",
        )
    labels = [names.tenors[column].label for column in columns]
    return _Curves(names, rows, labels, [maturities[c] for c in columns], spreads), warnings


def _pillars(maturities: list[date], quoted_on: list[tuple[DiscountCurve, Ints]]) -> Floats:
    """Each is the last time whose survival that maturity reads, under any of the calendars."""
    today, calendars = quoted_on[0][0].valuation, {rates.calendar for rates, _ in quoted_on}
    ends = (
        max(coupon_schedule(today, maturity, calendar).last_risk_date for calendar in calendars)
        for maturity in maturities
    )
    return np.array([year_fraction(today, end) for end in ends])


def _cuts(
    curves: _Curves, refused: NDArray[np.bool_], outcomes: Ints, recovery: Floats
) -> list[CutCurve]:
    """For each name with a refused quote: the first such, and the maturity of the quote before."""
    cuts = []
    for i in np.flatnonzero(refused.any(axis=1)).tolist():
        k = int(refused[i].argmax())
        cause, remedy = "implies a negative default rate", "set negative_hazard=floor"
        if outcomes[i, k] == TOO_HIGH:
            cause = f"is more than any default rate can give at {recovery[i] * 100:g}% recovery"
            remedy = "lower the recovery"
        earlier = np.flatnonzero(~np.isnan(curves.spreads[i, :k]))
        end = curves.maturities[earlier[-1]] if len(earlier) else date.min
        name, fault = curves.names.names[curves.rows[i]], curves.fault(i, k, cause)
        cuts.append(CutCurve(name, end, fault, f"Correct the quote, or {remedy}."))
    return cuts


def _without_rates(
    names: NameQuotes, currencies: Sequence[str], discount: DiscountCurve
) -> list[str]:
    missing = sorted(code for code in set(currencies) - {""} if not discount.of_currency(code))
    if len(missing) < (1 if discount.currency else 2):
        return []
    return [
        f"{_table(names)}: there are no rates in {listed(missing)}, so those names' default rates "
        f"are found on the {discount.currency or 'market'} rates."
    ]


def _floored(curves: _Curves, outcomes: Ints) -> list[str]:
    floored = [
        f"{curves.names.names[curves.rows[i]]} "
        f"({', '.join(curves.labels[k] for k in np.flatnonzero(outcomes[i] == TOO_LOW))})"
        for i in np.flatnonzero((outcomes == TOO_LOW).any(axis=1))
    ]
    if not floored:
        return []
    return [
        f"{_table(curves.names)}: negative default rates are floored at zero, so these spreads "
        f"are priced above their quotes: {listed(floored)}."
    ]


def _weights(names: NameQuotes) -> Floats:
    """Each row's fraction of the original notional."""
    blank = np.isnan(names.notional)
    notional = np.ones(len(names)) if blank.all() else names.notional
    if len(faulty := np.flatnonzero(~((notional >= 0.0) & np.isfinite(notional)))):
        raise names.error(
            faulty,
            "it is blank or negative. Give every name a notional, or leave them all blank for "
            "equal notionals.",
            "notional",
        )
    total = math.fsum(notional.tolist())  # Exact, so the same in any order.
    if total == 0.0:
        raise InputError(
            "the pool has no notional. Give at least one name some.", place=_table(names)
        )
    return notional / total


def _past_defaults(names: NameQuotes, weights: Floats) -> tuple[PastDefault, ...]:
    rows = np.flatnonzero(names.defaulted & (weights > 0.0))
    fixed = names.fixed_recovery[rows]
    recovered = np.where(np.isnan(fixed), names.final_recovery[rows], fixed)
    if len(unsettled := rows[np.isnan(recovered)]):
        raise names.error(
            unsettled,
            "it is blank for a defaulted name. Give the auction's final price, or your estimate "
            "of it.",
            "final_recovery",
        )
    return tuple(
        PastDefault(
            names.names[row], names.default_dates[row], weight * (1.0 - rate), weight * rate
        )
        for row, weight, rate in zip(rows, weights[rows].tolist(), recovered.tolist(), strict=True)
    )


def _one_spelling(sectors: list[str]) -> tuple[str, ...]:
    """Spell each sector one way, whichever row comes first."""
    by_key: dict[str, str] = {"": ""}
    spelling = {
        sector: by_key.setdefault(label_key(sector), " ".join(sector.split()))
        for sector in sorted(set(sectors), key=str.split)
    }
    return tuple(spelling[sector] for sector in sectors)


def _table(names: NameQuotes) -> Place:
    return Place(names.places[0].table if names.places else "names")
