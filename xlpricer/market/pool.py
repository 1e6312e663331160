"""A pool of names with their default curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xlpricer.arrays import Floats, Ints
from xlpricer.errors import Fault, InputError
from xlpricer.market.basis import Basis, interval_of
from xlpricer.market.messages import listed
from xlpricer.market.readonly import blanks, fill_optional, freeze_arrays, freeze_optional

_LABELS = ("names", "sectors", "indices", "currencies", "rated_in")
_FIGURES = ("weights", "recovery", "overridden_recovery", "sector_correlation", "devaluation")


class PastDefault(NamedTuple):
    """What it lost and recovered are fractions of the pool's original notional."""

    name: str
    day: date | None
    lost: float
    recovered: float


class CutCurve(NamedTuple):
    """A name's curve that ends early, because no hazard rate fits its next quote."""

    name: str
    end: date
    fault: Fault
    remedy: str


@dataclass(frozen=True, eq=False)
class Pool:
    """The live names of a pool, and what its past defaults have cost.

    `weights`, `realised_loss` and `realised_recovery` are fractions of the original notional,
    and add up to 1. `hazards[name, k]` is flat up to the time `pillars[k]`; the last extends.
    `recovery` is what the contract recovers on a default, and `market_recovery` what the
    name's CDS does. They differ only where the contract fixes it.
    """

    valuation: date
    names: tuple[str, ...]
    sectors: tuple[str, ...]
    indices: tuple[str, ...]
    weights: Floats
    recovery: Floats
    pillars: Floats
    hazards: Floats
    realised_loss: float = 0.0
    realised_recovery: float = 0.0
    warnings: tuple[str, ...] = ()
    overridden_recovery: Floats = field(default_factory=blanks)
    """The market's recovery of each name whose contract fixes another, and NaN for the rest."""
    sector_correlation: Floats = field(default_factory=blanks)
    """NaN where the name has none of its own."""
    currencies: tuple[str, ...] = ()
    """In which each name is quoted, or "" where that is not known."""
    rated_in: tuple[str, ...] = ()
    """On which currency's rates each name's curve is built: its own, if there are any."""
    devaluation: Floats = field(default_factory=blanks)
    """The fall in that currency, against any other, when the name defaults. NaN is none."""
    paid_in: str = ""
    """The currency whose hazard rates these are, or "" for each name's own."""
    past_defaults: tuple[PastDefault, ...] = ()
    cut_curves: tuple[CutCurve, ...] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self, "weights", "recovery", "pillars", "hazards")
        freeze_optional(self, len(self), "overridden_recovery", "sector_correlation", "devaluation")
        fill_optional(self, len(self), "currencies", "")
        fill_optional(self, len(self), "rated_in", "")

    def __len__(self) -> int:
        return len(self.names)

    @property
    def outstanding(self) -> float:
        """The fraction of the original notional that has not defaulted."""
        return float(self.weights.sum())

    @property
    def has_fixed_recovery(self) -> NDArray[np.bool_]:
        """Such a name recovers exactly `recovery`, even where recoveries are stochastic."""
        return ~np.isnan(self.overridden_recovery)

    @property
    def market_recovery(self) -> Floats:
        """The recovery that turns a name's spreads into hazard rates."""
        return np.where(self.has_fixed_recovery, self.overridden_recovery, self.recovery)

    def with_recoveries(self, market: Floats, fixed: Floats | None = None) -> "Pool":
        """`fixed` is NaN where the contract recovers the market's. Left out, it stays as it is."""
        if fixed is None:
            fixed = np.where(self.has_fixed_recovery, self.recovery, np.nan)
        floats = np.isnan(fixed)
        return replace(
            self,
            recovery=np.where(floats, market, fixed),
            overridden_recovery=np.where(floats, np.nan, market),
        )

    def in_currency(self, currency: str) -> "Pool":
        """The quanto adjustment: protection in a currency that falls at default is worth less.

        So in any other currency a name's hazard rate is its own over 1 - devaluation.
        """
        if not (abs(self.devaluation) > 0.0).any():
            return self
        factors = self._kept_at_default(self.paid_in) / self._kept_at_default(currency)
        if (factors == 1.0).all():
            return self
        return replace(self, hazards=self.hazards * factors[:, None], paid_in=currency)

    def require(self, maturity: date) -> None:
        """Refuse to price to a maturity that needs a quote which no hazard rate fits."""
        if needed := [cut for cut in self.cut_curves if cut.end < maturity]:
            raise cut_error(needed)

    def chosen(self, rows: Ints) -> "Pool":
        """These names alone, at the weights that they have."""
        picked = rows.tolist()
        taken: dict[str, Any] = {key: getattr(self, key)[rows] for key in (*_FIGURES, "hazards")}
        taken |= {key: tuple(map(getattr(self, key).__getitem__, picked)) for key in _LABELS}
        cuts = tuple(cut for cut in self.cut_curves if cut.name in taken["names"])
        return replace(self, cut_curves=cuts, **taken)

    def joined(self, other: "Pool") -> "Pool":
        """This pool's names and then the other's, at the weights that they have."""
        pillars = np.union1d(self.pillars, other.pillars)
        hazards = [each.hazards[:, interval_of(each.pillars, pillars)] for each in (self, other)]
        both: dict[str, Any] = {key: getattr(self, key) + getattr(other, key) for key in _LABELS}
        both |= {key: np.append(getattr(self, key), getattr(other, key)) for key in _FIGURES}
        cuts = self.cut_curves + other.cut_curves
        return replace(self, pillars=pillars, hazards=np.vstack(hazards), cut_curves=cuts, **both)

    def cumulative_hazard(self, times: ArrayLike) -> Floats:
        """Minus the log of survival, by name and time."""
        starts = np.concatenate(([0.0], self.pillars[:-1]))
        lengths = np.concatenate((self.pillars[:-1], [np.inf])) - starts
        elapsed = np.atleast_1d(np.asarray(times, dtype=np.float64)) - starts[:, None]
        return self.hazards @ np.minimum(np.maximum(elapsed, 0.0), lengths[:, None])

    def default_probability(self, times: ArrayLike) -> Floats:
        """The probability of default by each time, by name and time."""
        return -np.expm1(-self.cumulative_hazard(times))

    def scaled(self, basis: Basis | Mapping[str, Basis]) -> "Pool":
        """Multiply the hazards by one basis, or each name's by that of its index."""
        if isinstance(basis, Mapping):
            labels = list(dict.fromkeys(self.indices))
            bases, basis_of_name = [basis[k] for k in labels], list(map(labels.index, self.indices))
        else:
            bases, basis_of_name = [basis], [0]
        pillars = np.unique(np.concatenate([self.pillars, *(each.times for each in bases)]))
        factors = np.array([each.factor(pillars) for each in bases])[basis_of_name]
        hazards = self.hazards[:, interval_of(self.pillars, pillars)] * factors
        return replace(self, pillars=pillars, hazards=hazards)

    def _kept_at_default(self, currency: str) -> Floats:
        """By name, what is left of its currency against this one. An unknown one is its own."""
        is_other = [bool(currency) and own not in ("", currency) for own in self.currencies]
        return 1.0 - np.nan_to_num(self.devaluation) * is_other


def cut_error(cuts: Sequence[CutCurve]) -> InputError:
    remedies = " ".join(dict.fromkeys(cut.remedy for cut in cuts))
    return InputError.of(
        [Fault(cut.fault.place, f"{cut.fault.cause}. {cut.remedy}") for cut in cuts],
        f"{listed([str(cut.fault) for cut in cuts], '; ')}. {remedies}",
    )
