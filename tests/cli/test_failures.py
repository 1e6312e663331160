import io
import os
import subprocess
import sys
import threading

import pytest

from xlpricer.cli import progress
from xlpricer.desk import models

XLPRICER = [sys.executable, "-m", "xlpricer"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "COMMAND"),
        ("price", "MARKET"),
        ("price nowhere", "nowhere"),
        ("price market --trades nowhere.csv", "nowhere.csv"),
        ("loss market --pool nowhere.csv", "nowhere.csv"),
        ("price market --set fit", "KEY=VALUE"),
        ("price market --set basys=false", "basis"),
        ("price market --model conditoning", "conditioning"),
        ("price market --out prices.csv", ".xlsx"),
        ("price market --out nowhere/prices.xlsx", "folder does not exist"),
        ("demo --out nowhere/prices.xlsx", "folder does not exist"),
        ("price market --trades bad.csv --json", "row 2"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(
    run, market, write_table, monkeypatch, arguments, cause
):
    write_table("bad.csv", [["id", "maturity", "attach_pct", "detach_pct"], ["a", "5Y", 7, 3]])
    monkeypatch.chdir(market.parent)
    result = run(*arguments.split())
    assert (result.status, result.out) == (2, "")
    assert result.err.count("xlpricer: error:") == 1
    assert cause in result.err


def test_ctrl_c_ends_quietly(run, market, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(models, "calibrate", interrupted)
    result = run("price", market)
    assert (result.status, result.out, result.err) == (130, "", "xlpricer: interrupted.\n")


def test_a_reader_that_leaves_early_causes_no_traceback(market):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*XLPRICER, "loss", market], **pipes) as process:
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 141


def test_a_name_that_the_console_cannot_show_is_escaped(run, market, write_table, monkeypatch):
    cells = [["id", "maturity", "attach_pct", "detach_pct"], ["東京", "5Y", 3, 6]]
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp437")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", console)
        assert run("price", market, "--trades", write_table("trades.csv", cells)).status == 0
    assert rb"\u6771\u4eac" in console.buffer.getvalue()


def test_help_loads_none_of_the_engine():
    environment = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    result = subprocess.run([*XLPRICER, "--help"], env=environment, capture_output=True, text=True)
    assert all(command in result.stdout for command in ("demo", "loss", "price"))
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numba", "numpy", "pandas", "rich"}


class Screen(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.isatty = lambda: terminal
        self.shows_the_task = threading.Event()

    def write(self, text):
        written = super().write(text)
        if "Fitting [one]" in text:
            self.shows_the_task.set()
        return written


@pytest.mark.parametrize("terminal", [False, True])
def test_long_work_shows_progress_with_escape_codes_only_on_a_terminal(monkeypatch, terminal):
    screen = Screen(terminal)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.01)
    monkeypatch.setattr(sys, "stderr", screen)
    with progress.showing_progress("Starting") as report:
        report("Fitting [one]", 0.5)
        assert screen.shows_the_task.wait(timeout=30)
    assert ("\x1b" in screen.getvalue()) == terminal
