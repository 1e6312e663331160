import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real markets and reference values that sits beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs the real markets and reference values in ../shared")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep the tests out of the user's own cache."""
    os.environ["XLPRICER_CACHE"] = str(tmp_path_factory.mktemp("cache"))
