"""Reads the calls of XP functions out of a formula, as Calc's API writes it."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from . import SERVICE

_TOKEN = re.compile(r""""(?:[^"]|"")*"|'(?:[^']|'')*'|[\w.]+\(|[\w.]+|.""", re.S)
_NUMBER = re.compile(r"-?\d+\.?\d*(E[+-]?\d+)?", re.I)
_TEXT = re.compile(r'"((?:[^"]|"")*)"')
_PREFIX = SERVICE.lower() + "."
_OPERATORS = frozenset("+-*/^&%=<>")


class Call(NamedTuple):
    """`function` is the identifier in lower case, and each argument is as it was written."""

    function: str
    arguments: tuple[str, ...]


@lru_cache(maxsize=20_000)
def calls_in(formula: str) -> tuple[Call, ...]:
    """Inner calls come before those that hold them, which is the order in which they run."""
    calls = []
    brackets: list[tuple[str, list[int]]] = []  # Each open one, and where its arguments start.
    for token in _TOKEN.finditer(formula):
        if token[0][-1] in "({":
            brackets.append((token[0][:-1].lower(), [token.end()]))
        elif token[0] in (";", ")", "}") and brackets:
            name, starts = brackets[-1]
            starts.append(token.end())
            if token[0] != ";" and brackets.pop()[0].startswith(_PREFIX):
                written = (formula[starts[n] : end - 1] for n, end in enumerate(starts[1:]))
                # A leading plus does nothing, not even turn a blank into a number.
                arguments = tuple(each.strip().lstrip("+ ") for each in written)
                calls.append(Call(name[len(_PREFIX) :], arguments))
    return tuple(calls)


def literal(argument: str) -> float | str | None:
    """The number or text that was typed, or None for anything else."""
    if _NUMBER.fullmatch(argument):
        return float(argument)
    text = _TEXT.fullmatch(argument)
    return text[1].replace('""', '"') if text else None


def is_computed(argument: str) -> bool:
    """Arithmetic and N() give a number. IF, INDEX and the like can hand on a blank cell."""
    depth = 0
    for token in _TOKEN.findall(argument):
        if depth == 0 and token in _OPERATORS:
            return True
        depth += (token[-1] in "({") - (token in (")", "}"))
    return argument.lower().startswith(("n(", _PREFIX))
