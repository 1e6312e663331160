"""Results as strict JSON."""

import json
import math
from collections.abc import Mapping
from datetime import date

from xlpricer.tables.results import ResultTable


def json_text(document: Mapping[str, object]) -> str:
    """A table becomes a list of objects, a date ISO text, and a number that is not finite null."""
    return json.dumps(_plain(document), allow_nan=False)


def _plain(value: object) -> object:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, ResultTable):
        return _plain(value.records())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
