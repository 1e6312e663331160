"""Array types, and the way hot loops are compiled."""

import contextlib
import os
import pickle
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.serialize import dumps
from numpy.typing import NDArray

from xlpricer.cache import DiskCache

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_Kernel = TypeVar("_Kernel", bound=Callable[..., object])


def compiled(kernel: _Kernel) -> _Kernel:
    """Compile on first use, keep the machine code on disk, and release the GIL while running."""
    # These two flags let sums vectorise; the rest of fastmath would assume away NaN and infinity.
    flags = {"contract", "reassoc"}
    options: dict[str, Any] = {"nogil": True, "fastmath": flags, "error_model": "numpy"}
    try:
        dispatcher: Any = numba.njit(cache=True, **options)(kernel)
    except RuntimeError:  # No folder is writable: compile in every process instead.
        return cast(_Kernel, numba.njit(**options)(kernel))
    with contextlib.suppress(AttributeError):  # Compiling is off, or numba's internals have moved.
        cache = dispatcher._cache
        cache._cache_file = _MachineCode(cache)
        cache._guard_against_spurious_io_errors = lambda: contextlib.suppress(OSError)
    return cast(_Kernel, dispatcher)


class _MachineCode:
    """Stands in for numba's index and data files, with one checksummed file for each signature.

    numba's own raise if they are damaged or the disk is full, and after a failed write the index
    can point to the code of an earlier version.
    """

    def __init__(self, cache: Any) -> None:
        folder = os.path.abspath(os.path.join(cache.cache_path, "machine-code"))
        source = (cache._impl.filename_base, cache._impl.locator.get_source_stamp())
        self._disk = DiskCache(folder, f"{numba.__version__} {source}", max_bytes=50_000_000)

    def load(self, key: object) -> object:
        stored = self._disk.get(repr(key))
        return None if stored is None else pickle.loads(stored)

    def save(self, key: object, code: object) -> None:
        self._disk.put(repr(key), dumps(code))  # type: ignore[no-untyped-call]

    def flush(self) -> None:
        self._disk.clear()
