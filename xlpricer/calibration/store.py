"""Keeps calibrations on disk, so that a new process need not repeat them.

A calibration depends on its inputs and the code alone, and both are in its key. Where the inputs
were written is not, so the places in its warnings are brought up to date as it is loaded.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xlpricer.cache import SOURCE_VERSION, DiskCache, digest
from xlpricer.calibration.start import Start
from xlpricer.loss.correction import Correction, Seeding
from xlpricer.market.basis import Basis
from xlpricer.market.market import Market
from xlpricer.valuation.calibrated import FittedIndex

disk = DiskCache("calibrations", 2, max_bytes=50_000_000)


@dataclass(frozen=True)
class Solution:
    values: dict[str, float]
    sources: dict[str, str]
    indices: tuple[FittedIndex, ...]
    warnings: tuple[str, ...]


def save(markets: Sequence[Market], start: Start | None, solution: Solution) -> None:
    stored = {
        "values": solution.values,
        "sources": solution.sources,
        "indices": [_index_to_json(index) for index in solution.indices],
        "warnings": solution.warnings,
        "places": _places(markets),
    }
    disk.put(_key(markets, start), json.dumps(stored).encode())


def load(markets: Sequence[Market], start: Start | None) -> Solution | None:
    data = disk.get(_key(markets, start))
    if data is None:
        return None
    stored = json.loads(data)
    indices = tuple(map(_index_from_json, markets, stored["indices"]))
    moved = dict(zip(stored["places"], _places(markets), strict=True))
    warnings = tuple(_readdressed(warning, moved) for warning in stored["warnings"])
    return Solution(stored["values"], stored["sources"], indices, warnings)


def _key(markets: Sequence[Market], start: Start | None) -> str:
    bare = [
        replace(each, settings=replace(each.settings, places={}, ignore=()), input_warnings=())
        for each in markets
    ]
    return digest(bare, start, SOURCE_VERSION, with_places=False)


def _places(markets: Sequence[Market]) -> list[str]:
    places = [quote.place for market in markets for quote in market.quotes]
    places += [point.place for market in markets for point in market.base_correlations]
    return list(map(str, places))


def _readdressed(warning: str, moved: dict[str, str]) -> str:
    rows = "|".join(re.escape(place) for place in moved if place[-1].isdigit())
    return re.sub(rf"({rows})(?!\d)", lambda old: moved[old[0]], warning) if rows else warning


def _index_to_json(index: FittedIndex) -> dict[str, Any]:
    correction = index.correction
    return {
        "quotes": [index.market.quotes.index(quote) for quote in index.quotes],
        "bases": [[each.times, each.factors] for each in (index.basis, index.searched) if each],
        "correction": correction
        and [correction.knots.tolist(), correction.weights.tolist(), correction.seeding],
    }


def _index_from_json(market: Market, stored: dict[str, Any]) -> FittedIndex:
    quotes = tuple(market.quotes[row] for row in stored["quotes"])
    basis, *searched = (Basis(*map(tuple, each)) for each in stored["bases"])
    if stored["correction"] is None:
        return FittedIndex(market, quotes, basis)
    knots, weights, seeding = stored["correction"]
    correction = Correction(np.array(knots), np.array(weights), Seeding(*seeding))
    return FittedIndex(market, quotes, basis, correction, *searched)
