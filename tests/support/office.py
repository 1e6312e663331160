"""A headless LibreOffice of the tests' own: a temporary profile, and a private pipe to it."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import uuid
from datetime import date
from functools import cache, partial
from pathlib import Path

import pytest
from xlpricer_installer.calc import build_extension

SYSTEM_PYTHON = "/usr/bin/python3"
_KEY = re.compile(r"#[0-9a-f]{12}$")


@cache
def _is_installed():
    tools = all(map(shutil.which, ["localc", "soffice", "unopkg", SYSTEM_PYTHON]))
    probe = [SYSTEM_PYTHON, "-c", "import uno"]
    return tools and subprocess.run(probe, capture_output=True).returncode == 0


def require_libreoffice():
    if not _is_installed():
        pytest.skip("needs LibreOffice: the packages libreoffice-calc and python3-uno")


def as_in_calc(value):
    """A value or rows as Calc holds them: dates and truth values are numbers, a blank is text."""
    if isinstance(value, list | tuple):
        return [as_in_calc(each) for each in value]
    if isinstance(value, date):
        return float(value.toordinal() - date(1899, 12, 30).toordinal())
    return "" if value is None else value if isinstance(value, str) else float(value)


class _Text(str):
    """Equal but for a handle's key, which differs when a date arrives as a serial number."""

    def __eq__(self, other):
        return _KEY.sub("", self).strip() == _KEY.sub("", str(other)).strip()


def about(value):
    """Equal text, and numbers that agree as closely as two runs of a calibration do."""
    if isinstance(value, list):
        return [about(each) for each in value]
    return _Text(value) if isinstance(value, str) else pytest.approx(value, rel=1e-6, abs=1e-6)


class Office:
    """Each method of the driver in office_driver.py is a method here."""

    def __init__(self, driver):
        self._driver = driver

    def __getattr__(self, action):
        return partial(self._ask, action)

    def value(self, place):
        return self.read(place)[0][0]

    def _ask(self, *request):
        print(json.dumps(request), file=self._driver.stdin, flush=True)
        reply = json.loads(self._driver.stdout.readline())
        assert "error" not in reply, reply["error"]
        return reply["result"]


@contextlib.contextmanager
def running_office(folder):
    require_libreoffice()
    private = [
        f"-env:UserInstallation={(folder / 'profile').as_uri()}",
        f"-env:UNO_SHARED_PACKAGES_CACHE={(folder / 'shared').as_uri()}",
    ]
    # LibreOffice must find its own Python, not the one that runs the tests.
    env = {**os.environ, "PATH": os.defpath, "HOME": str(folder), "LC_ALL": "C.UTF-8"}
    scope = ["--shared"] if os.geteuid() == 0 else []  # Root may install only shared extensions.
    add = [shutil.which("unopkg"), "add", *scope, build_extension(folder), *private]
    subprocess.run(add, env=env, check=True, timeout=300)

    pipe = f"xlpricer-{uuid.uuid4().hex}"
    accept = f"--accept=pipe,name={pipe};urp;"
    start = [shutil.which("soffice"), *private, "--headless", "--norestore", accept]
    drive = [SYSTEM_PYTHON, Path(__file__).with_name("office_driver.py"), pipe]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen(start, env=env, start_new_session=True) as soffice,
        subprocess.Popen(drive, env=env, **pipes) as driver,
    ):
        try:
            yield Office(driver)
            with contextlib.suppress(AssertionError):  # It may be gone before it can answer.
                Office(driver).quit()
            soffice.wait(60)
        finally:
            driver.kill()
            if soffice.poll() is None:
                os.killpg(soffice.pid, signal.SIGKILL)
