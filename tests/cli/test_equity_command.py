import zipfile

import pytest
from support import companies


@pytest.fixture
def company(write_table):
    write_table("company/names.csv", companies.NAMES)
    folder = write_table("company/settings.csv", companies.SETTINGS).parent
    held = ("price_levels=30", "stock_volatility=25%", "distress_elasticity=1")
    return ["equity", folder, "--name", "Acme", "--spot", 50, *(f"--stock={each}" for each in held)]


def test_it_reports_the_fit_and_the_prices(run, run_json, company, write_table, tmp_path):
    products = write_table("products.csv", [["product", "maturity"], ["cds", "3Y"]])
    result = run_json(*company, "--products", products)
    assert result["parameters"]["stock_volatility"] == 0.25
    assert [quote["model"] for quote in result["quotes"]] == pytest.approx([30, 40, 80, 130, 190])
    assert result["products"][0]["value"] == pytest.approx(80)

    assert "130.000" in run(*company, "--out", tmp_path / "acme.xlsx").out
    with zipfile.ZipFile(tmp_path / "acme.xlsx") as book:
        assert sum(name.startswith("xl/charts/chart") for name in book.namelist()) == 2


def test_arbitrage_exits_with_the_row(run, company, write_table):
    rows = [["expiry", "strike", "type", "price"], ["1Y", 40, "call", 3]]
    result = run(*company, "--options", write_table("options.csv", rows))
    assert (result.status, result.out) == (2, "")
    assert "options, row 2: this allows arbitrage" in result.err
