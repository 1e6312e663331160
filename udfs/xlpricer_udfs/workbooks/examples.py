"""The example workbooks, by file name. A new sheet is a module in `sheets/` and a line here."""

from collections.abc import Callable

from xlpricer_udfs.workbooks.book import Book
from xlpricer_udfs.workbooks.sheets.calibration import add_calibration, add_parameters, add_warnings
from xlpricer_udfs.workbooks.sheets.checks import add_checks
from xlpricer_udfs.workbooks.sheets.curves import add_curves
from xlpricer_udfs.workbooks.sheets.losses import add_losses
from xlpricer_udfs.workbooks.sheets.market import add_market
from xlpricer_udfs.workbooks.starter import starter


def index_calibration() -> Book:
    book = Book()
    inputs = add_market(book)
    model = add_calibration(book, inputs)
    add_parameters(book, model)
    add_losses(book, model)
    add_curves(book, inputs.names)
    add_warnings(book, model)
    return book


def bespoke_tranches() -> Book:
    return starter().book


def self_test() -> Book:
    book = Book(saves_values=False)
    add_checks(book, add_market(book))
    return book


EXAMPLES: dict[str, Callable[[], Book]] = {
    "index-calibration.xlsx": index_calibration,
    "bespoke-tranches.xlsx": bespoke_tranches,
    "self-test.xlsx": self_test,
}
