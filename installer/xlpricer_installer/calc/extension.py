"""Writes the extension: the registry as Calc wants it described, and the code in `addin/`."""

import json
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

from xlpricer_udfs.registry import Function, Kind, functions

from xlpricer import __version__
from xlpricer_installer.calc.addin import INTERFACE, SERVICE
from xlpricer_installer.calc.typelib import Signature, type_library

IDENTIFIER = "org.xlpricer.calc"
_CALLER = {"caller": "com.sun.star.beans.XPropertySet"}  # Calc passes the document, unseen.
_LOADER = "from xlpricer_calc.component import g_ImplementationHelper\n"
_MEDIA_TYPES = {
    "functions.rdb": "uno-typelibrary;type=RDB",
    "functions.xcu": "configuration-data",
    "functions.components": "uno-components",
}


@dataclass(frozen=True)
class Parameter:
    identifier: str
    name: str
    help: str
    kind: Kind

    @property
    def uno_type(self) -> str:
        return "com.sun.star.table.XCellRange" if self.kind is Kind.REFERENCE else "any"


@dataclass(frozen=True)
class Method:
    """A function as Calc knows it: files hold the identifier, and people see the name."""

    identifier: str
    name: str
    help: str
    parameters: tuple[Parameter, ...]
    returns_table: bool

    @property
    def signature(self) -> Signature:
        parameters = _CALLER | {each.identifier: each.uno_type for each in self.parameters}
        return Signature(self.identifier, parameters, "[][]any" if self.returns_table else "any")


PAD = Method(
    "xpPad",
    "XP_PAD",
    "A table padded with blanks to fill an array formula's range. Fails if the table is larger.",
    (
        Parameter("argTable", "table", "An XP function that returns a table.", Kind.TABLE),
        Parameter("argRows", "rows", "The number of rows in the range.", Kind.NUMBER),
        Parameter("argColumns", "columns", "The number of columns in the range.", Kind.NUMBER),
    ),
    returns_table=True,
)


def methods() -> list[Method]:
    """The registry's functions, and the one that stands in for spilling."""
    return [*map(_method, functions().values()), PAD]


def build_extension(folder: Path) -> Path:
    """Write xlpricer.oxt in `folder`. It calls the engine through the Python that built it."""
    offered = methods()
    members: dict[str, str | bytes] = {
        "META-INF/manifest.xml": _manifest(),
        "description.xml": _description(),
        "functions.components": _components(),
        "functions.rdb": type_library(INTERFACE, [method.signature for method in offered]),
        "functions.xcu": _wizard_help(offered),
        "loader.py": _LOADER,
        "pythonpath/xlpricer_calc/settings.json": _settings(offered),
    }
    for source in sorted(Path(__file__).with_name("addin").glob("*.py")):
        members[f"pythonpath/xlpricer_calc/{source.name}"] = source.read_bytes()
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "xlpricer.oxt"
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return path


def _method(function: Function) -> Method:
    parameters = (Parameter(a.calc_name, a.name, a.help, a.kind) for a in function.arguments)
    return Method(
        function.calc_name, function.name, function.help, tuple(parameters), function.returns_table
    )


def _settings(offered: list[Method]) -> str:
    described = {
        method.identifier: {"name": method.name, "arguments": [p.name for p in method.parameters]}
        for method in offered
    }
    # -P: a module in the folder that Calc was started from must not be imported.
    command = [sys.executable, "-P", "-m", "xlpricer_installer.calc.worker"]
    return json.dumps({"command": command, "functions": described}, indent=1)


def _wizard_help(offered: list[Method]) -> str:
    def node(name: str, *children: str) -> str:
        return f'<node oor:name="{name}" oor:op="replace">{"".join(children)}</node>\n'

    def group(name: str, children: list[str]) -> str:
        return f'<node oor:name="{name}">{"".join(children)}</node>\n'

    def text(key: str, value: str) -> str:
        return f'<prop oor:name="{key}"><value xml:lang="en-US">{escape(value)}</value></prop>'

    def described(item: Method | Parameter, *more: str) -> str:
        labels = text("DisplayName", item.name), text("Description", item.help)
        return node(item.identifier, *labels, *more)

    category = '<prop oor:name="Category"><value>Add-In</value></prop>'
    entries = [
        described(method, category, group("Parameters", list(map(described, method.parameters))))
        for method in offered
    ]
    return (
        '<oor:component-data xmlns:oor="http://openoffice.org/2001/registry" '
        'oor:package="org.openoffice.Office" oor:name="CalcAddIns">'
        f"{group('AddInInfo', [node(SERVICE, group('AddInFunctions', entries))])}"
        "</oor:component-data>"
    )


def _components() -> str:
    return f"""<components xmlns="http://openoffice.org/2010/uno-components">
  <component loader="com.sun.star.loader.Python" uri="loader.py">
    <implementation name="{SERVICE}">
      <service name="{SERVICE}"/>
      <service name="com.sun.star.sheet.AddIn"/>
    </implementation>
  </component>
</components>"""


def _description() -> str:
    return f"""<description xmlns="http://openoffice.org/extensions/description/2006">
  <identifier value="{IDENTIFIER}"/>
  <version value="{__version__}"/>
  <display-name><name lang="en">xlpricer</name></display-name>
</description>"""


def _manifest() -> str:
    entries = "".join(
        f'<manifest:file-entry manifest:full-path="{path}" '
        f'manifest:media-type="application/vnd.sun.star.{media}"/>'
        for path, media in _MEDIA_TYPES.items()
    )
    namespace = "http://openoffice.org/2001/manifest"
    return f'<manifest:manifest xmlns:manifest="{namespace}">{entries}</manifest:manifest>'
