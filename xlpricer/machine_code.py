"""Keeps compiled kernels on disk, under a digest of everything that they were compiled from.

numba copies into a kernel's machine code the kernels that it calls, the constants that it reads and
the positions of named tuples' fields, yet its own cache watches only the kernel's file. Here the
key holds all of those, and no path, date or line number: an edit recompiles only the kernels that
reach it, and checkouts that share `NUMBA_CACHE_DIR` share their machine code.
"""

import contextlib
import dis
import enum
import functools
import os
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps

from xlpricer.cache import DiskCache, digest

_TOOLS = f"numba {numba.__version__}, numpy {np.__version__}, {sys.implementation.cache_tag}"
_LANES = digest(Path(__file__).with_name("lanes.py").read_text(encoding="utf-8"))
"""It extends the compiler, so it counts as one of the tools."""
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}
"""Their versions stand for their content."""


def key_on_content(kernel: Any) -> None:
    """Replace the key and the files of a kernel's cache. These are private parts of numba, so
    pyproject.toml bounds its version; raises AttributeError if they have moved."""
    cache = kernel._cache
    replacements = {
        "_index_key": functools.partial(_key, kernel),
        "_cache_file": _Files(numba.config.CACHE_DIR or cache.cache_path),  # type: ignore[attr-defined]
        "_guard_against_spurious_io_errors": lambda: contextlib.suppress(OSError),
    }
    for name, replacement in replacements.items():
        getattr(cache, name)
        setattr(cache, name, replacement)


class _Files:
    """Stands in for numba's index and data files, with one checksummed file for each signature.

    numba's own raise if they are damaged or the disk is full, and after a failed write the index
    can point to the code of an earlier version.
    """

    def __init__(self, parent: str) -> None:
        folder = os.path.abspath(os.path.join(parent, "machine-code"))
        self._disk = DiskCache(folder, f"{_TOOLS}, {_LANES}", max_bytes=100_000_000)

    def load(self, key: str) -> object:
        stored = self._disk.get(key)
        return None if stored is None else pickle.loads(stored)

    def save(self, key: str, code: object) -> None:
        self._disk.put(key, dumps(code))  # type: ignore[no-untyped-call]

    def flush(self) -> None:
        self._disk.clear()


def _key(kernel: Dispatcher, signature: tuple[Any, ...], codegen: Any) -> str:
    reached = [kernel]
    for each in reached:  # Grows as it goes.
        reached += [callee for callee in _Recipe.of(each).callees if callee not in reached]
    recipes = [_Recipe.of(each).digest for each in reached]
    return digest(recipes, [_argument(each) for each in signature], codegen.magic_tuple())


def _argument(kind: Any) -> object:
    """numba prints a named tuple's type without its fields' names."""
    named = getattr(kind, "instance_class", None)
    members = [_argument(member) for member in getattr(kind, "types", ())]
    return repr(kind), named and _name(named), getattr(kind, "fields", ()), members


def _name(value: Any) -> str:
    return f"{value.__module__}.{value.__qualname__}"


class _Recipe:
    """A digest of one kernel's code and of the values that it reads; and the kernels it calls."""

    def __init__(self, kernel: Any) -> None:
        self.callees: list[Dispatcher] = []
        function = kernel.py_func
        parts = list(_nested(function.__code__))
        self._attributes = sorted({name for code in parts for name in code.co_names})
        read = {
            step.argval: function.__globals__[step.argval]
            for code in parts
            for step in dis.get_instructions(code)
            if step.opname == "LOAD_GLOBAL" and step.argval in function.__globals__
        }
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        given = (function.__defaults__, function.__kwdefaults__, kernel.targetoptions)
        self.digest = digest(
            _name(function), self._content((function.__code__, read, enclosed, given))
        )

    @staticmethod
    @functools.cache  # Like its machine code, it is fixed when the kernel is first used.
    def of(kernel: Dispatcher) -> "_Recipe":
        return _Recipe(kernel)

    def _content(self, value: Any, within: tuple[ModuleType, ...] = ()) -> object:
        def each(*items: object) -> list[object]:
            return [self._content(item, within) for item in items]

        match value:
            case Dispatcher():
                if value not in self.callees:
                    self.callees.append(value)
                return _name(value.py_func)
            case CodeType():
                names = (value.co_names, value.co_varnames, value.co_freevars, value.co_argcount)
                return value.co_code, value.co_exceptiontable, names, each(*value.co_consts)
            case ModuleType() if value in within or _in_library(value.__name__):
                return value.__name__
            case ModuleType():
                used = {name: vars(value)[name] for name in self._attributes if name in vars(value)}
                return self._content(used, (*within, value))
            case enum.EnumMeta():
                return _name(value), repr(value.__members__)
            case type() if hasattr(value, "_fields"):
                return _name(value), value._fields, each(value._field_defaults)  # type: ignore[attr-defined]
            case tuple() | list():
                return each(type(value), *value)
            case dict():
                return each(*value.items())
            case set() | frozenset():
                return sorted(map(repr, value))
            case np.ndarray():
                return value, value.strides
            case np.generic():
                return np.asarray(value)
            case _ if hasattr(value, "__qualname__") and _in_library(
                getattr(value, "__module__", None) or ""
            ):
                return _name(value)
        # Exact for numbers and text. Any other object shows its address, so it is never trusted.
        return repr(value)


def _in_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
