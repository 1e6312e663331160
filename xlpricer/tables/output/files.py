"""Writing a file without ever damaging an earlier output or an input."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from xlpricer.errors import InputError


def check_destination(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a path that plainly cannot be written, or that is an input under any name."""
    if not os.path.isdir(os.path.dirname(os.path.realpath(path))):
        raise InputError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if not os.path.exists(path):
        return
    if not path.is_file():
        raise InputError(f"Cannot write {path}: it is a folder or a device. Name a file.")
    for source in inputs:
        if source.exists() and path.samefile(source):
            raise InputError(
                f"Cannot write {path}: that would overwrite the input {source}. "
                "Choose another name."
            )
    if not os.access(path, os.W_OK):
        raise InputError(f"Cannot write {path}: it is read-only. Choose another name.")


@contextlib.contextmanager
def replacing(path: Path, inputs: Iterable[Path] = ()) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it has been written in full."""
    check_destination(path, inputs)
    target = Path(os.path.realpath(path))  # A link to the output stays a link.
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            if target.exists():
                shutil.copymode(target, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(partial, target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Close it if it is open in Excel, or choose another folder."
        ) from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
