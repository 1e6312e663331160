import openpyxl
import pytest
from support.dynamic_models import table


def test_it_prices_forwards_and_options(market, write_table, run_json, tmp_path):
    terms = ["3Y", 3, 7, 100]
    forwards = write_table("f.csv", table(["start", "early_losses"], [[*terms, "1Y", "erode"]]))
    rows = [[*terms, "1Y", kind, "false"] for kind in ("payer", "receiver")]
    options = write_table("o.csv", table(["expiry", "type", "front_end"], rows))
    files = ["--forwards", forwards, "--options", options]
    result = run_json(
        "dynamics", market, "--model", "top-down", *files, "--out", tmp_path / "o.xlsx"
    )
    payer, receiver = (row["pv"] for row in result["options"])
    assert payer - receiver == pytest.approx(result["forwards"][0]["pv"])
    sheets = {name.lower() for name in openpyxl.load_workbook(tmp_path / "o.xlsx").sheetnames}
    assert {"forwards", "options"} <= sheets


def test_with_nothing_to_price_it_shows_the_dynamics(market, run, run_json):
    nodes = run_json("dynamics", market, "--model", "markov-lattice")["lattice"]
    assert sum(node["probability"] for node in nodes if node["step"] == 3) == pytest.approx(1)
    assert "Local intensity" in run("dynamics", market, "--model", "top-down").out


def test_trades_are_not_silently_ignored(market, run, write_table):
    result = run("dynamics", market, "--trades", write_table("t.csv", table([], [["5Y", 0, 3, 1]])))
    assert result.status == 2 and "--trades" in result.err
