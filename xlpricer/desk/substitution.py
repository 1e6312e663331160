"""Substituting names in a managed tranche."""

from xlpricer.calibration.calibrated import CalibratedModel
from xlpricer.desk.books import read_book, single_pool
from xlpricer.desk.units import to_bp, to_pct
from xlpricer.errors import InputError
from xlpricer.products.legs import tranche_legs
from xlpricer.products.substitution import adjusted_tranche
from xlpricer.tables.raw import Source
from xlpricer.tables.results import ResultTable, Value

_COLUMNS = (
    *("id", "maturity", "attach_pct", "detach_pct", "new_attach_pct", "new_detach_pct"),
    *("expected_loss_pct", "unadjusted_loss_pct", "new_expected_loss_pct"),
    *("par_spread_bp", "new_par_spread_bp"),
)


def substitution(
    model: CalibratedModel, trades: Source, new_pool: Source, pool: Source | None = None
) -> ResultTable:
    """For each trade, the strikes on the new pool that keep its expected loss at maturity."""
    book, book_warnings = read_book(model, trades, pool)
    after, pool_warnings = single_pool(model, new_pool)
    warnings, rows = [*book_warnings, *pool_warnings], dict[int, tuple[Value, ...]]()
    discount = model.home_market(after).discount
    for group in book.by_pool:
        before = group.pool(model)
        warnings += before.warnings if group.names is not None else ()
        old, surface = group.legs(model, before), model.surface(after, group.horizon)
        for position, trade in enumerate(group.trades):
            tranche, loss = trade.tranche, float(old.expected_loss[position])
            moved = adjusted_tranche(tranche, loss, surface, discount)
            new = tranche_legs([tranche, moved], surface, discount)
            place = f"{trade.place} ({trade.id})"
            if old.outstanding[position] == 0 or not new.outstanding.all():
                raise InputError(f"{place}: past defaults have left nothing of it. Remove the row.")
            if abs(new.expected_loss[1] - loss) > 1e-8:
                warnings.append(
                    f"{place}: no strikes in the pool keep its expected loss. These are nearest."
                )
            strikes = (tranche.attach, tranche.detach, moved.attach, moved.detach)
            rows[group.rows[position]] = (
                trade.id,
                tranche.maturity,
                *map(to_pct, (*strikes, loss, *new.expected_loss)),
                *map(to_bp, (old.par_spread[position], new.par_spread[1])),
            )
    in_order = tuple(rows[row] for row in sorted(rows))
    return ResultTable(_COLUMNS, in_order, tuple(dict.fromkeys(warnings)))
