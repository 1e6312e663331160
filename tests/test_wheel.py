import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from xlpricer.cli.main import main

ROOT = Path(__file__).resolve().parents[1]

RUN_INSTALLED_COMMAND = """
import sys
from importlib.metadata import distribution

import xlpricer

assert xlpricer.__file__.startswith(sys.argv[1]), xlpricer.__file__
sys.exit(distribution("xlpricer").entry_points["xlpricer"].load()(["demo", "--json"]))
"""


def lend_compiled_code(installed):
    """Numba accepts its cached code beside any source file of the same size and time."""
    for source in installed.glob("xlpricer/**/*.py"):
        original = ROOT / source.relative_to(installed)
        shutil.copystat(original, source)
        (source.parent / "__pycache__").mkdir(exist_ok=True)
        for code in original.parent.glob(f"__pycache__/{source.stem}.*.nb[ic]"):
            shutil.copy(code, source.parent / "__pycache__")


def test_the_demo_runs_from_a_wheel_outside_the_checkout(tmp_path, capsys):
    assert main(["demo", "--json"]) == 0  # Also fills the caches, which the wheel's copy shares.
    expected = json.loads(capsys.readouterr().out)

    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    installed = tmp_path / "installed"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(installed)
    packages = {path.name for path in installed.iterdir() if path.suffix != ".dist-info"}
    assert packages == {"xlpricer", "xlpricer_udfs", "xlpricer_installer"}

    lend_compiled_code(installed)
    demo = subprocess.run(
        [sys.executable, "-P", "-c", RUN_INSTALLED_COMMAND, installed],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(installed)},
        capture_output=True,
        text=True,
    )
    assert demo.returncode == 0, demo.stderr
    spreads = [trade["par_spread_bp"] for trade in json.loads(demo.stdout)["trades"]]
    assert spreads == pytest.approx([trade["par_spread_bp"] for trade in expected["trades"]])
