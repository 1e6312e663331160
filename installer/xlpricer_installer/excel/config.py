"""The user's own file that tells the add-in where Python is. vba/XlpricerEngine.bas reads it.

It holds `key=value` lines in UTF-16, the one form of Unicode that VBA reads without help.
"""

import ctypes
import locale
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

CONFIG_NAME = "xlpricer.conf"
_FORMAT = "1"


@dataclass(frozen=True)
class Config:
    """`folders_made` counts the add-in's folder and its parents that installing had to make."""

    python: str
    dll_folder: str
    folders_made: int = 0

    @classmethod
    def for_this_python(cls, folders_made: int = 0) -> "Config":
        # xlwings' wheel for Windows puts its DLLs in the root of the environment.
        return cls(_launchable(sys.executable), sysconfig.get_path("data"), folders_made)

    @classmethod
    def read(cls, path: Path) -> "Config | None":
        """`None` if the file is missing, damaged or in another format."""
        try:
            lines = path.read_bytes().decode("utf-16").split("\r\n")
            values = dict(line.split("=", 1) for line in lines if line)
            config = cls(values["python"], values["dll_folder"], int(values["folders_made"]))
            return config if values["format"] == _FORMAT else None
        except (OSError, ValueError, KeyError):
            return None

    def encode(self) -> bytes:
        lines = {"format": _FORMAT, **vars(self)}
        return "".join(f"{key}={value}\r\n" for key, value in lines.items()).encode("utf-16")


def can_launch(python: str) -> bool:
    """xlwings' DLL takes the command in the system's code page, and expands any $(...) in it."""
    try:
        python.encode(locale.getencoding())
    except UnicodeEncodeError:
        return False
    return "$(" not in python


def _launchable(python: str) -> str:
    """Where Windows keeps a short name for the path, that one is plain ASCII."""
    if sys.platform == "win32" and not can_launch(python):
        short = ctypes.create_unicode_buffer(1024)
        if 0 < ctypes.windll.kernel32.GetShortPathNameW(python, short, len(short)) < len(short):
            return short.value
    return python
