"""What the published and the extended model share: from parameters to conditional losses."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
from scipy.special import expit

from xlpricer.arrays import Floats
from xlpricer.cache import MemoryCache
from xlpricer.lattices.equity import DEFAULT_SITES, equity_generator
from xlpricer.lattices.generator import Generator
from xlpricer.lattices.preprocessing import (
    QUARTER,
    EquityDefaults,
    equity_defaults,
)
from xlpricer.lattices.tree import (
    TreePair,
    least_jump_correlation,
    move_probabilities,
    on_rungs,
    on_short_steps,
    step_lengths,
)
from xlpricer.loss.factors import FactorLosses, sector_members
from xlpricer.loss.surface import LossSurface
from xlpricer.loss.units import choose_units
from xlpricer.market.grid import TimeGrid
from xlpricer.market.market import Market
from xlpricer.market.messages import listed
from xlpricer.market.names import label_key
from xlpricer.market.pool import Pool
from xlpricer.market.settings import Settings
from xlpricer.models.base import FactorModel
from xlpricer.models.conditioning.correlations import (
    CORRELATION_OPTIONS,
    USUAL,
    Correlations,
    Link,
    typical_links,
    with_shift,
)
from xlpricer.models.conditioning.generators import GENERATOR_OPTIONS, NameClasses, start_weights
from xlpricer.models.conditioning.names import ConditionedNames, SharedTrees
from xlpricer.models.conditioning.overlay import LOSS_LEVELS, TreeTerms
from xlpricer.models.conditioning.surrogate import Buckets, GrownTrees
from xlpricer.models.parameters import Parameter, Values
from xlpricer.progress import Progress, silent

_HIGHEST_FITTED_BOND = 0.95
"""Above this the economy's few vertices show through as spikes in the loss distribution."""
_RECOVERY_PARAMETERS = ("recovery_depth", "low_recovery_score")
_LOW_RECOVERY_WIDTH = 0.5

# All models share these, or each one that a sheet keeps would hold 8 MB of its search.
_trees = MemoryCache[tuple[TreePair, Floats]](16)
_shared = MemoryCache[SharedTrees](4)


class ConditioningModel(FactorModel):
    """Name, sector and global trees over a single-name generator, which may be any valid one."""

    OPTIONS = ("lattice_sites", *CORRELATION_OPTIONS, *GENERATOR_OPTIONS)
    READS_SECTOR_CORRELATION = True
    CRISIS_VERTEX: ClassVar[bool]
    RECOVERY_MODEL: ClassVar[str]
    EQUITY_CAP: ClassVar[float]

    def __init__(
        self, settings: Settings, markets: Sequence[Market], generator: Generator | None = None
    ) -> None:
        super().__init__(settings, markets)
        self._generator = generator
        self._classes = NameClasses(settings.options)
        self._correlations = Correlations(settings.options)
        self._sites = self.whole_number_option("lattice_sites", DEFAULT_SITES, 60, 4000)
        self._stochastic = (settings.recovery_model or self.RECOVERY_MODEL) == "stochastic"

    @abstractmethod
    def jumps(self, values: Values, grid: TimeGrid) -> tuple[Floats, Floats]:
        """By step: the chance of a jump in a quarter, and of each rung that it may land on."""

    @abstractmethod
    def by_state(self, values: Values, trees: TreePair, grid: TimeGrid) -> tuple[Floats, Floats]:
        """The `affinity` and the `recovery_shape` of `TreeTerms`."""

    def parameters(self) -> tuple[Parameter, ...]:
        """Narrow the search so that it stays valid beside any correlation that is given."""
        given = {
            parameter.name: parameter.checked(self.settings.options[parameter.name])
            for parameter in self.PARAMETERS
            if parameter.name in self.settings.options
        }
        bonds = [value for name, value in given.items() if name.startswith("bond_correlation")]
        jumps = [value for name, value in given.items() if name.startswith("jump_correlation")]
        jumps += self._correlations.jumps_beside_the_usual_bond()
        highest_bond = min(
            [_HIGHEST_FITTED_BOND, *(jump / (1 - jump) for jump in jumps if jump < 0.5)]
        )
        both_bonds_known = "bond_correlation" in given
        pools = [market.raw_pool for market in self.markets if market.names]
        lowest_jump = least_jump_correlation(
            max(bonds + self._correlations.bonds(pools)) if both_bonds_known else 1.0
        )
        narrowed = []
        for parameter in self._usual_parameters():
            if parameter.name.startswith("bond_correlation"):
                typical = min(parameter.typical, 0.9 * highest_bond)
                parameter = replace(
                    parameter, typical=typical, search=(0, max(highest_bond, 1e-12))
                )
            if parameter.name.startswith("jump_correlation"):
                parameter = replace(parameter, search=(lowest_jump, 1.0))
            if parameter.name not in _RECOVERY_PARAMETERS or self._stochastic:
                narrowed.append(parameter)
        return tuple(narrowed)

    def prepare(self, grid: TimeGrid, progress: Progress) -> tuple[str, ...]:
        tables = self._equity_defaults(grid, progress)
        return tuple(dict.fromkeys(warning for table in tables for warning in table.warnings))

    def warnings(self, values: Values, pool: Pool) -> tuple[str, ...]:
        known = {label_key(s) for m in self.markets if m.names for s in m.raw_pool.sectors}
        if unknown := [sector for sector in self._correlations.by_sector if sector not in known]:
            return (f"settings, economy_correlation_by_sector: no index has {listed(unknown)}.",)
        return ()

    def more_correlated(self, values: Values, bump: float) -> Values:
        """Raise every bond correlation, holding the chance that two trees jump together."""
        bumped = with_shift(values, bump)
        for end in ("", "_end"):
            before = values[f"bond_correlation{end}"]
            bond = min(max(before + bump, 0.0), 1.0)
            jump = 1 - (1 - values[f"jump_correlation{end}"]) * (1 + before) / (1 + bond)
            bumped |= {f"bond_correlation{end}": bond, f"jump_correlation{end}": jump}
        return bumped

    def factor_losses(self, values: Values, pool: Pool, grid: TimeGrid) -> FactorLosses:
        return self._conditioned(values, pool, grid).factor_losses()

    def surface(self, values: Values, pool: Pool, grid: TimeGrid) -> LossSurface:
        names = self._conditioned(values, pool, grid)
        return LossSurface.of_pool(pool, grid, names.units.points, names.distribution())

    def _stand_ins(
        self, pool: Pool, grid: TimeGrid, equity_share: float
    ) -> tuple[Callable[[Values], GrownTrees], Buckets]:
        """The trees of the pool's typical name and sector, and its names in buckets."""
        levels = (self._correlations.of_names(pool), self._correlations.of_sectors(pool))
        typical = [typical_links(links, pool.weights) for links in levels]

        def grown(values: Values) -> GrownTrees:
            trees, terms = self.tree_terms(values, grid)
            to_sector, to_economy = (
                trees.joint
                if list(shares) == [USUAL]
                else np.average(
                    [self._linked(values, grid, trees.moves, link).joint for link in shares],
                    axis=0,
                    weights=list(shares.values()),
                )
                for shares in typical
            )
            return GrownTrees(terms, to_sector, to_economy)

        return grown, Buckets(pool, grid, self.levels, self._classes.shares(pool), equity_share)

    @property
    def levels(self) -> int:
        return LOSS_LEVELS if self._stochastic else 1

    def tree_terms(self, values: Values, grid: TimeGrid) -> tuple[TreePair, TreeTerms]:
        jump, landing = self.jumps(values, grid)
        correlations = (item for item in values.items() if "_correlation" in item[0])
        trees, equity_rates = _trees.get_or_make(
            (self, grid, jump.tobytes(), *correlations),
            lambda: self._grow(values, jump, grid),
        )
        return trees, TreeTerms(
            trees.reached,
            trees.moves,
            landing,
            equity_rates,
            self.EQUITY_CAP,
            *self.by_state(values, trees, grid),
            values.get("recovery_depth", 0.0),
        )

    def _usual_parameters(self) -> Sequence[Parameter]:
        return self.PARAMETERS

    def _shared_trees(self, values: Values, grid: TimeGrid, key: object) -> SharedTrees:
        trees, terms = self.tree_terms(values, grid)
        every_date = np.arange(len(grid))
        occupation, usual = on_rungs(trees.joint, trees.moves, terms.landing, every_date)

        def conditional(link: Link) -> Floats:
            if link == USUAL:
                return usual
            joint = self._linked(values, grid, trees.moves, link).joint
            return on_rungs(joint, trees.moves, terms.landing, every_date)[1]

        return SharedTrees(key, terms, occupation, conditional)

    def _conditioned(self, values: Values, pool: Pool, grid: TimeGrid) -> ConditionedNames:
        values = dict(values)  # The trees outlive this call.
        key = self, grid, repr(values)
        equity_default = values["equity_share"] * pool.default_probability(5.0)
        return ConditionedNames(
            _shared.get_or_make(key, lambda: self._shared_trees(values, grid, key)),
            sector_members(pool.sectors),
            to_sector=self._correlations.of_names(pool),
            to_economy=self._correlations.of_sectors(pool),
            default=pool.default_probability(grid.times),
            starts=start_weights(equity_default, self._classes.shares(pool)),
            # A recovery of 0 never varies, so a fixed one is had by scaling what the name can lose.
            recovery=np.where(pool.has_fixed_recovery, 0.0, pool.recovery),
            units=choose_units(self._amounts(pool), self.refinement),
        )

    def _amounts(self, pool: Pool) -> Floats:
        """What each name loses at each level."""
        loss = pool.weights * (1 - pool.recovery)
        if not self._stochastic:
            return loss[:, None]
        most = np.where(pool.has_fixed_recovery, loss, pool.weights)
        return np.outer(most, np.arange(1, LOSS_LEVELS + 1) / LOSS_LEVELS)

    def _equity_defaults(self, grid: TimeGrid, progress: Progress = silent) -> list[EquityDefaults]:
        """For each class of names."""
        steps, device = len(grid) - 1, self.settings.device
        generators = (
            self._generator or equity_generator(self._sites, dynamics)
            for dynamics in self._classes.dynamics
        )
        return [equity_defaults(g, steps, self.CRISIS_VERTEX, device, progress) for g in generators]

    def _grow(self, values: Values, jump: Floats, grid: TimeGrid) -> tuple[TreePair, Floats]:
        """The trees, and the equity-driven default rates on them."""
        lengths, jumps = step_lengths(grid.times), jump * np.diff(grid.times) / QUARTER
        # With no crisis vertex, a leaning tree would leave its lowest vertex to the jumps alone.
        moves = move_probabilities(jumps, lengths if self.CRISIS_VERTEX else 1.0)
        trees = self._linked(values, grid, moves, USUAL)
        by_class = [table.at_jump_probability(jump) for table in self._equity_defaults(grid)]
        rates = by_class[0] if len(by_class) == 1 else np.concatenate(by_class, axis=1)
        if self.CRISIS_VERTEX:
            return trees, on_short_steps(rates, lengths)
        return trees, rates * lengths[:, None, None, None]

    def _linked(self, values: Values, grid: TimeGrid, moves: Floats, link: Link) -> TreePair:
        bond, jump = self._correlations.paths(values, grid, link)
        return TreePair.grow(moves, bond, jump, self.CRISIS_VERTEX)


def ordinary_recovery_shape(values: Values, trees: TreePair) -> Floats:
    """By step and ordinary vertex."""
    low_score = values.get("low_recovery_score", 0.0)
    return expit((trees.normal_scores[1:] - low_score) / _LOW_RECOVERY_WIDTH)
