"""Arrays that can be shared between cached objects."""

from typing import Any

import numpy as np


def freeze_arrays(instance: object, *fields: str, dtype: type[Any] = np.float64) -> None:
    """Replace these fields of a frozen dataclass by read-only copies."""
    for field in fields:
        array = np.array(getattr(instance, field), dtype=dtype, order="C")
        array.flags.writeable = False
        object.__setattr__(instance, field, array)
