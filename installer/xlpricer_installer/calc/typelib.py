"""A UNO type library of one interface, in the binary UNOIDL format that LibreOffice documents.

Writing it here spares users the LibreOffice SDK.
"""

import struct
from collections.abc import Mapping, Sequence
from typing import NamedTuple

_MAGIC = b"UNOIDL\xff\x00"
_HEADER_BYTES = len(_MAGIC) + 8
_MODULE, _INTERFACE, _INPUT = b"\x00", b"\x05", b"\x00"


class Signature(NamedTuple):
    """The result and each parameter have the name of a UNO type."""

    name: str
    parameters: Mapping[str, str]
    result: str


def type_library(interface: str, methods: Sequence[Signature]) -> bytes:
    body = bytearray()

    def place(data: bytes) -> bytes:
        offset = _HEADER_BYTES + len(body)
        body.extend(data)
        return _number(offset)

    payload = _interface(methods)
    for name in reversed(interface.split(".")):  # Each module holds the one entry inside it.
        entry = place(name.encode("ascii") + b"\x00") + place(payload)
        payload = _MODULE + _counted([entry])
    root = place(entry)
    return _MAGIC + root + _number(1) + body


def _interface(methods: Sequence[Signature]) -> bytes:
    bases = _counted([_text("com.sun.star.uno.XInterface")])
    optional_bases = attributes = _counted([])
    described = _counted([_method(*method) for method in methods])
    return _INTERFACE + bases + optional_bases + attributes + described


def _method(name: str, parameters: Mapping[str, str], result: str) -> bytes:
    inputs = _counted([_INPUT + _text(each) + _text(kind) for each, kind in parameters.items()])
    exceptions = _counted([])
    return _text(name) + _text(result) + inputs + exceptions


def _counted(items: list[bytes]) -> bytes:
    return _number(len(items)) + b"".join(items)


def _text(text: str) -> bytes:
    return _number(len(text)) + text.encode("ascii")


def _number(number: int) -> bytes:
    return struct.pack("<I", number)
