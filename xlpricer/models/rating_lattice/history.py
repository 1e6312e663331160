"""Section 3.1: fits the process to historical migration and default rates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from xlpricer.arrays import Floats
from xlpricer.models.rating_lattice.process import PROCESS_SETTINGS, QualityProcess

_LONGEST_DEFAULT_HORIZON = 5.0
_NEUTRAL = QualityProcess((0.08,) * 5, (0.0,) * 5, 7.5, 4.0)
"""Where every fit starts. The variance rates are the paper's."""
_PULL = 0.01
"""Toward the neutral process, which settles what a small table leaves open."""
_DIGITS = 4


@dataclass(frozen=True, eq=False)
class RatingHistory:
    """Observed transitions among names that stayed rated or defaulted."""

    ratings: tuple[str, ...]
    """From best to worst, without default."""
    years: Floats
    """The horizons, ascending."""
    matrices: Floats
    """By horizon, rating at the start, and rating at the end with default last."""

    @cached_property
    def fitted(self) -> NDArray[np.bool_]:
        """The cells to fit: the matrix nearest to one year, and defaults up to five years."""
        chosen = np.zeros(self.matrices.shape, dtype=bool)
        chosen[self.years <= _LONGEST_DEFAULT_HORIZON, :, -1] = True
        chosen[abs(np.log(self.years)).argmin()] = True
        return chosen

    def modelled(self, process: QualityProcess) -> Floats:
        """The process's own values for `matrices`."""
        return np.array([process.migration(len(self.ratings), years) for years in self.years])


def fit_history(history: RatingHistory) -> QualityProcess:
    """Least squares on the square roots of the probabilities, which evens out sampling errors.

    The result is rounded, so that its settings can be typed and give the very same process.
    """
    from scipy.optimize import least_squares  # Slow to import, and pricing never needs it.

    used = history.fitted.any(axis=(1, 2))
    history = RatingHistory(history.ratings, history.years[used], history.matrices[used])
    neutral = np.array([p.to_unbounded(_NEUTRAL.settings[p.name]) for p in PROCESS_SETTINGS])

    def settings(move: Floats) -> dict[str, float]:
        positions = zip(PROCESS_SETTINGS, (neutral + move).tolist(), strict=True)
        return {p.name: p.from_unbounded(position) for p, position in positions}

    def residuals(move: Floats) -> Floats:
        modelled = history.modelled(QualityProcess.of(settings(move)))
        misses = np.sqrt(modelled) - np.sqrt(history.matrices)
        return np.concatenate([misses[history.fitted], _PULL * move])

    found = settings(least_squares(residuals, np.zeros(len(neutral)), max_nfev=60).x)
    return QualityProcess.of({name: float(f"{x:.{_DIGITS}g}") for name, x in found.items()})
