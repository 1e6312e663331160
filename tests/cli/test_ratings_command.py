import openpyxl
import pytest
from support.udf_examples.ratings import TRANSITIONS


def test_without_a_file_it_gives_the_shipped_process_at_each_horizon(run_json):
    rows = run_json("ratings", "--years", "6M,12.5")["migration"]
    assert [row["years"] for row in rows] == [0.5] * 7 + [12.5] * 7
    for row in rows:
        assert sum(row[key] for key in row if key.endswith("_pct")) == pytest.approx(100)


def test_the_valuation_date_is_the_markets_or_null(run_json, market):
    alone = run_json("ratings")
    assert (alone["model"], alone["valuation_date"]) == ("rating-lattice", None)
    assert run_json("ratings", "--market", market)["valuation_date"] == "2008-01-31"


def test_the_printed_options_carry_a_matrix_to_the_tranche_model(
    run, run_json, write_table, market
):
    path = write_table("matrix.csv", TRANSITIONS)
    line = next(line for line in run("ratings", path).out.splitlines() if "--set" in line)
    own = run_json("price", market, *line.split(": ")[1].split())
    usual = run_json("price", market, "--model", "rating-lattice")
    assert own["quotes"][1]["par_spread_bp"] != usual["quotes"][1]["par_spread_bp"]
    premium = run_json("ratings", path, "--market", market)["risk_premium"]
    assert len(premium) == 3
    assert premium == pytest.approx({name: own["parameters"][name] for name in premium})


def test_the_workbook_holds_every_table(run, write_table, market, tmp_path):
    path, out = write_table("matrix.csv", TRANSITIONS), tmp_path / "ratings.xlsx"
    assert run("ratings", path, "--market", market, "--out", out).status == 0
    sheets = set(openpyxl.load_workbook(out).sheetnames)
    assert sheets > {"settings", "fit", "migration", "risk_premium", "pricing_migration"}


def test_a_row_that_does_not_add_up_is_named(run, write_table):
    path = write_table("matrix.csv", [*TRANSITIONS[:3], ["Low", 0.2, 7.8, 60, 12, 10]])
    result = run("ratings", path)
    assert (result.status, result.out) == (2, "")
    assert "row 4 (Low): the row adds up to 90.00%" in result.err
