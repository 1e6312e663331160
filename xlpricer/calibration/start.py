"""Where a calibration's search begins: plain numbers, which can be stored as an input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from xlpricer.calibration.exact.index_level import IndexLevels
from xlpricer.models.parameters import Values
from xlpricer.valuation.calibrated import CalibratedModel, FittedIndex

_DIGITS = 8
"""Fewer than rounding can touch, so that the same model always gives the same start."""

LevelMoves = Mapping[tuple[str, date], float]
"""How far the tranches move each index's level, by its label and maturity."""


def level_moves(indices: Sequence[FittedIndex]) -> LevelMoves:
    moves: dict[tuple[str, date], float] = {}
    for index in (each for each in indices if each.quotes):
        levels = IndexLevels(index.market, index.quotes)
        keys = [(index.market.label, quote.maturity) for quote in levels.quotes]
        moves |= zip(keys, levels.moves_to(index.searched or index.basis).tolist(), strict=True)
    return moves


@dataclass(frozen=True)
class Start:
    """What it leaves out begins at its typical value."""

    values: Values
    moves: LevelMoves | None = None
    model: str = ""
    """The name of the model whose parameters these are."""

    @classmethod
    def of(cls, model: CalibratedModel) -> "Start":
        fitted = {n: _rounded(x) for n, x in model.values.items() if model.sources[n] == "fitted"}
        moves = {key: _rounded(move) for key, move in level_moves(model.indices).items()}
        return cls(fitted, moves, model.name)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Start":
        moves = {(label, date.fromisoformat(day)): move for label, day, move in stored["moves"]}
        return cls(stored["values"], moves, stored["model"])

    def to_json(self) -> dict[str, Any]:
        moves = [
            [label, day.isoformat(), move] for (label, day), move in (self.moves or {}).items()
        ]
        return {"model": self.model, "values": dict(self.values), "moves": moves}


def _rounded(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}")
