"""The one description of each worksheet function, from which every front end is generated.

To add functions, put a module in `functions/`:

    Size = Annotated[Cell, Describe(Kind.NUMBER, "The help for this argument.")]

    @worksheet_function(category="Tranches")
    def XP_EXAMPLE(model: Model, size: Size = None) -> float:
        '''The first paragraph is the function wizard's help.

        The rest goes only into the reference page.
        '''

An argument with a default is optional, and is `None` when left out or blank. A function that is
annotated to return a `ResultTable` fills a range; any other fills one cell, and may wrap its value
in `Warned`.
"""

import importlib
import inspect
import pkgutil
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from functools import cache
from types import MappingProxyType
from typing import Any, TypeVar, get_type_hints

from xlpricer.tables.results import ResultTable, Value
from xlpricer_udfs import aliases

MAX_HELP = 255
"""Excel refuses a longer description of a function or of an argument."""
MAX_ARGUMENTS = 29
"""`Application.Run` passes 30 arguments, and one of ours is the calling cell."""


class Kind(Enum):
    """What an argument holds, which decides the shape in which a function receives it."""

    HANDLE = "handle"
    NUMBER = "number"
    DATE = "date"
    TEXT = "text"
    LIST = "list"  # The cells of a range that are not blank, row by row.
    TABLE = "table"  # Rows of cells.
    REFERENCE = "cell"  # A `Reference`: where the cell is, as well as what it holds.


@dataclass(frozen=True)
class Describe:
    """Annotates an argument. `may_be_blank` is for one that a required argument follows."""

    kind: Kind
    help: str
    may_be_blank: bool = False


@dataclass(frozen=True)
class Warned:
    """The value of a one-cell function, with the warnings that arose in making it."""

    value: Value
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Argument:
    name: str
    kind: Kind
    help: str
    optional: bool
    """May be left off the end of the call."""
    may_be_blank: bool
    """True of every optional argument, and of some others."""

    @property
    def vba_name(self) -> str:
        return aliases.vba_name(self.name)

    @property
    def calc_name(self) -> str:
        return aliases.calc_name("arg", self.name)


@dataclass(frozen=True)
class Function:
    name: str
    category: str
    help: str
    notes: str
    arguments: tuple[Argument, ...]
    returns_table: bool
    volatile: bool
    """Depends on more than its arguments, so the spreadsheet must call it at every calculation."""
    compute: Callable[..., Value | Warned | ResultTable]

    @property
    def calc_name(self) -> str:
        return aliases.calc_name("xp", self.name.removeprefix("XP_"))

    @property
    def usage(self) -> str:
        names = (f"[{each.name}]" if each.optional else each.name for each in self.arguments)
        return f"{self.name}({', '.join(names)})"


_Compute = TypeVar("_Compute", bound=Callable[..., Any])
_registered: dict[str, Function] = {}


def worksheet_function(category: str, volatile: bool = False) -> Callable[[_Compute], _Compute]:
    """Register a function under its own name."""

    def register(compute: _Compute) -> _Compute:
        function = describe(compute, category, volatile)
        for other in _registered.values():
            if other.calc_name.lower() == function.calc_name.lower():
                raise ValueError(f"{function.name}: {other.name} is already registered")
        _registered[function.name] = function
        return compute

    return register


@cache
def functions() -> Mapping[str, Function]:
    """Every worksheet function by name, in the order of the modules' names and then as written."""
    package = importlib.import_module("xlpricer_udfs.functions")
    for module in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
    ordered = sorted(_registered.values(), key=lambda function: function.compute.__module__)
    return MappingProxyType({function.name: function for function in ordered})


def describe(compute: Callable[..., Any], category: str, volatile: bool = False) -> Function:
    """Read a function's description from its source, and check that every host can offer it."""
    name = compute.__name__
    hints = get_type_hints(compute, include_extras=True)
    summary, _, notes = (inspect.getdoc(compute) or "").partition("\n\n")
    parameters = inspect.signature(compute).parameters.values()
    function = Function(
        name=name,
        category=category,
        help=" ".join(summary.split()),
        notes=notes,
        arguments=tuple(_argument(name, each, hints.get(each.name)) for each in parameters),
        returns_table=hints.get("return") is ResultTable,
        volatile=volatile,
        compute=compute,
    )
    _check(function)
    return function


def _argument(function: str, parameter: inspect.Parameter, hint: object) -> Argument:
    place = f"{function}, {parameter.name}"
    described = [each for each in getattr(hint, "__metadata__", ()) if isinstance(each, Describe)]
    if not described:
        raise ValueError(f"{place}: annotate the argument with Describe(kind, help)")
    if parameter.kind is not parameter.POSITIONAL_OR_KEYWORD:
        raise ValueError(f"{place}: a formula passes a fixed number of arguments by position")
    optional = parameter.default is not parameter.empty
    if optional and parameter.default is not None:
        raise ValueError(f"{place}: the default must be None, which is how a blank cell arrives")
    if not re.fullmatch(r"[a-z][a-z0-9]*(_[a-z0-9]+)*", parameter.name):
        raise ValueError(f"{place}: name it in lower-case ASCII words joined by underscores")
    latest = described[-1]
    _check_help(place, latest.help)
    return Argument(
        parameter.name, latest.kind, latest.help, optional, optional or latest.may_be_blank
    )


def _check(function: Function) -> None:
    name, arguments = function.name, function.arguments
    if not re.fullmatch(r"XP(_[A-Z0-9]+)+", name):
        raise ValueError(f"{name}: a worksheet name is XP_ and then upper-case words")
    _check_help(name, function.help)
    _check_help(f"{name}, category", function.category)
    if len(arguments) > MAX_ARGUMENTS:
        raise ValueError(f"{name}: at most {MAX_ARGUMENTS} arguments")
    if len(",".join(each.vba_name for each in arguments)) > MAX_HELP:
        raise ValueError(f"{name}: the argument names together pass {MAX_HELP} characters")
    in_vba = {each.vba_name for each in arguments}
    in_calc = {each.calc_name for each in arguments}
    if len(in_vba) < len(arguments) or len(in_calc) < len(arguments):
        raise ValueError(f"{name}: two arguments would share a name in VBA or Calc")


def _check_help(place: str, text: str) -> None:
    if not 0 < len(text) <= MAX_HELP:
        raise ValueError(f"{place}: help takes 1 to {MAX_HELP} characters, not {len(text)}")
    if not (text.isascii() and text.isprintable()):
        raise ValueError(f"{place}: help is one line of ASCII, as VBA source has no Unicode")
