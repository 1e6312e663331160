"""What the calibrator, the tranche pricer and the risk engine ask of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from datetime import date
from typing import ClassVar, NamedTuple, Protocol

from xlpricer.arrays import Floats
from xlpricer.errors import InputError, Place
from xlpricer.loss.factors import FactorLosses
from xlpricer.loss.surface import LossSurface
from xlpricer.market.grid import TimeGrid
from xlpricer.market.market import Market
from xlpricer.market.pool import Pool
from xlpricer.market.quotes import Quote
from xlpricer.market.settings import Settings
from xlpricer.models.parameters import Cases, Parameter, Values
from xlpricer.progress import Progress

Surrogate = Callable[[Values], LossSurface]


class Outlook(NamedTuple):
    """A pool at one of a grid's dates, with its spreads multiplied and then raised."""

    step: int
    factor: float = 1.0
    rise: float = 0.0


class Sketch(Protocol):
    """A cheap stand-in for a model, which gives the slopes of its losses with the losses."""

    def __call__(self, cases: Cases, scales: Floats) -> Floats:
        """Expected loss above each strike, by case, outlook and strike.

        `scales` multiply cumulative hazards, by case and date. Cases after the first must be near
        it, since they are right only to first order.
        """


class Model(ABC):
    """A model set up for some markets. It holds no parameter values and never changes.

    A surface at a date may not depend on how far the grid runs beyond that date, and its mean
    must be the pool's expected loss.
    """

    PARAMETERS: ClassVar[tuple[Parameter, ...]] = ()
    OPTIONS: ClassVar[tuple[str, ...]] = ()
    """Settings that the model reads and that are not fitted, besides `grid_refinement`."""
    DEFAULT_FIT: ClassVar[str] = "exact"
    PRICED_AS_IS: ClassVar[bool] = False
    """Without the exact fit, leave its surface alone even where losses fall with time."""
    READS_BASE_CORRELATIONS: ClassVar[bool] = False
    """It takes that table as it is. Other models are fitted to the prices that the table gives."""
    FITS_CLOSELY: ClassVar[bool] = False
    """It has the freedom to fit any ordinary market by itself. Its search then also settles the
    tranche basis and the shape of the tail, guided by its `sketch`."""
    READS_SECTOR_CORRELATION: ClassVar[bool] = False
    """It uses that column of a pool. Otherwise a pool that has it gets a warning."""
    MAPPINGS: ClassVar[tuple[str, ...]] = ()
    """The choices of its `mapping` setting: ways to carry one calibration to a bespoke pool."""

    def __init__(self, settings: Settings, markets: Sequence[Market]) -> None:
        self.settings = settings
        self.markets = tuple(markets)
        self.refinement = self.whole_number_option("grid_refinement", 1, 1, 16)
        """How many times finer than usual its numerical grids are to be."""

    @property
    def fit(self) -> str:
        """The `fit` setting, or else this model's usual one."""
        return self.settings.fit or self.DEFAULT_FIT

    @classmethod
    def create(cls, settings: Settings, markets: Sequence[Market]) -> "Model":
        """The model that the settings ask for, which may be an approximation to this one."""
        return cls(settings, markets)

    @classmethod
    def option_names(cls) -> tuple[str, ...]:
        return (*(parameter.name for parameter in cls.PARAMETERS), *cls.OPTIONS, "grid_refinement")

    def parameters(self) -> tuple[Parameter, ...]:
        """The parameters, with ranges that respect any values given in the settings."""
        return self.PARAMETERS

    def parameter(self, name: str) -> Parameter | None:
        """The parameter whose range holds for the value of this name."""
        return next((each for each in self.parameters() if each.name == name), None)

    def starts(self) -> Sequence[Values]:
        """Where calibration starts: each is a set of departures from the typical values."""
        return ({},)

    def own_fit(
        self, pools: Sequence[Pool], quotes: Sequence[Sequence[Quote]], progress: Progress
    ) -> Values | None:
        """Values found by the model's own method, or `None` for least squares on `parameters`.

        There is a pool and a list of quotes for each market. With `fit=none` the lists are empty.
        """
        return None

    def given_names(self) -> Collection[str]:
        """Which of the values from `own_fit` the user gave."""
        return self.settings.options.keys()

    def warnings(self, values: Values, pool: Pool) -> tuple[str, ...]:
        """What a user should know about these values on an index's pool."""
        return ()

    def bespoke_warnings(
        self, pool: Pool, surface: Callable[[], LossSurface], maturities: Collection[date]
    ) -> tuple[str, ...]:
        """What a user should know about a bespoke pool's prices. `surface` makes its surface."""
        return ()

    def maps(self, pool: Pool) -> bool:
        """Whether prices on this pool depend on the choice among `MAPPINGS`."""
        return False

    def prepare(self, grid: TimeGrid, progress: Progress) -> tuple[str, ...]:
        """Do any slow work that surfaces on this grid will need, and return its warnings."""
        return ()

    @abstractmethod
    def surface(self, values: Values, pool: Pool, grid: TimeGrid) -> LossSurface:
        """The pool's loss distribution at each date of a quarterly grid."""

    def surrogate(self, pool: Pool, grid: TimeGrid) -> Surrogate | None:
        """A cheap stand-in for `surface` to guide calibration, perhaps on fewer dates.

        Calibration corrects for its error, which only needs to vary slowly with the parameters.
        """
        return None

    def sketch(
        self,
        values: Values,
        pool: Pool,
        grid: TimeGrid,
        outlooks: Sequence[Outlook],
        strikes: Floats,
    ) -> Sketch:
        """For a model that `FITS_CLOSELY`. Cases differ from `values` only in what is fitted."""
        raise NotImplementedError

    @abstractmethod
    def more_correlated(self, values: Values, bump: float) -> Values:
        """The values with the model's main correlation raised by `bump`, which may be negative."""

    def whole_number_option(self, name: str, default: int, lower: int, upper: int) -> int:
        value = self.settings.options.get(name, default)
        if isinstance(value, str) or value != int(value) or not lower <= value <= upper:
            raise InputError(
                f"{value!r} is not a whole number from {lower} to {upper}.",
                place=Place("settings", column=name),
            )
        return int(value)


class FactorModel(Model):
    """A model in which names are independent given common factors."""

    @abstractmethod
    def factor_losses(self, values: Values, pool: Pool, grid: TimeGrid) -> FactorLosses:
        """Each name's losses given the factors. A name's own curve alone decides them."""

    def surface(self, values: Values, pool: Pool, grid: TimeGrid) -> LossSurface:
        losses = self.factor_losses(values, pool, grid)
        return LossSurface.of_pool(pool, grid, losses.points, losses.distribution())
