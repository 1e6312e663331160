"""The worksheet functions in LibreOffice Calc, as an extension generated from the registry."""

from xlpricer_installer.calc.extension import build_extension
from xlpricer_installer.calc.unopkg import extension_status, install_extension, uninstall_extension

__all__ = ["build_extension", "extension_status", "install_extension", "uninstall_extension"]
