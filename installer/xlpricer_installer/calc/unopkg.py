"""Installs the extension for the current user, through LibreOffice's own extension manager."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from xlpricer.errors import InputError
from xlpricer_installer.calc.extension import IDENTIFIER, build_extension

_TIMEOUT_SECONDS = 180
_AS_ROOT = (
    "LibreOffice does not install extensions for root. Run this as the user who will run Calc."
)


def install_extension() -> str:
    """Install, or replace what is installed. Raises `InputError` when that cannot be done."""
    if obstacle := _obstacle():
        raise InputError(obstacle)
    with tempfile.TemporaryDirectory() as folder:
        _require("add", "--force", str(build_extension(Path(folder))))
    return "Installed the extension for LibreOffice Calc. Restart LibreOffice to use it."


def uninstall_extension() -> str:
    if extension_status() is None:
        return "The extension for LibreOffice Calc is not installed."
    _require("remove", IDENTIFIER)
    return "Removed the extension from LibreOffice Calc."


def extension_status() -> str | None:
    """What is installed for this user, or None if nothing is."""
    if _obstacle():
        return None
    listed = _run("list", IDENTIFIER)
    version = re.search(r"Version: (\S+)", listed.stdout)
    if listed.returncode or version is None:
        return None
    return f"The extension for LibreOffice Calc is installed, version {version[1]}."


def find_unopkg() -> str | None:
    """On the path, beside soffice, or where LibreOffice's own installers put it."""
    folders = [
        *(Path(found).resolve().parent for found in [shutil.which("soffice")] if found),
        Path(os.environ.get("PROGRAMFILES", "/"), "LibreOffice", "program"),
        Path("/Applications/LibreOffice.app/Contents/MacOS"),
        *sorted(Path("/opt").glob("libreoffice*/program"), reverse=True),
    ]
    return shutil.which("unopkg") or shutil.which("unopkg", path=os.pathsep.join(map(str, folders)))


def _obstacle() -> str | None:
    if find_unopkg() is None:
        return (
            "LibreOffice was not found. Install it with its Python support (on Debian and "
            "Ubuntu, libreoffice-calc and python3-uno), or put its program folder on the PATH."
        )
    return _AS_ROOT if sys.platform != "win32" and os.geteuid() == 0 else None


def _require(*arguments: str) -> None:
    done = _run(*arguments)
    if done.returncode:
        said = " ".join((done.stderr or done.stdout).split())
        raise InputError(
            f"LibreOffice could not {arguments[0]} the extension ({said}). Close LibreOffice, "
            "check that its Python support is installed, and try again."
        )


def _run(*arguments: str) -> subprocess.CompletedProcess[str]:
    try:
        return subprocess.run(
            [str(find_unopkg()), *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise InputError("LibreOffice did not answer. Close it, and try again.") from None
