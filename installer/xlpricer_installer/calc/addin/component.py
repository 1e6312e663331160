"""The UNO component: one method for each function in the extension's type library."""
# mypy: disable-error-code="import-not-found"

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import uno
import unohelper

from . import INTERFACE, SERVICE, CallError
from .functions import Functions

_settings = json.loads(Path(__file__).with_name("settings.json").read_text(encoding="utf-8"))
_functions = Functions(_settings)


def _method(identifier: str) -> Any:
    def call(self: Any, document: Any, *values: Any) -> Any:
        try:
            return _functions.call(identifier, document, values)
        except CallError as error:  # Calc shows this exception as #VALUE!.
            raise uno.getClass("com.sun.star.uno.RuntimeException")(str(error), self) from None

    return call


_Component = type(
    "Component",
    (unohelper.Base, uno.getClass(INTERFACE)),
    {identifier: _method(identifier) for identifier in _settings["functions"]},
)

g_ImplementationHelper = unohelper.ImplementationHelper()  # The name that LibreOffice looks for.
g_ImplementationHelper.addImplementation(
    lambda context: _Component(), SERVICE, (SERVICE, "com.sun.star.sheet.AddIn")
)
