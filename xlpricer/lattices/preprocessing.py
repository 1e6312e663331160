"""Tables of equity-driven defaults on the tree, made once for a generator and then cached.

They depend on no market data. A name's start and the jump probability both fall between the
tables' nodes, and are blended by cubic B-splines so that prices are smooth in both.
"""

import functools
import time
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from xlpricer.arrays import Floats
from xlpricer.cache import SOURCE_VERSION, DiskCache, MemoryCache, digest
from xlpricer.lattices.conditioning import conditional_default_rates, five_year_default
from xlpricer.lattices.device import DeviceArray, require_device, run_on_device
from xlpricer.lattices.generator import Generator, propagator
from xlpricer.lattices.tree import VERTICES, destinations, move_probabilities
from xlpricer.progress import Progress, silent
from xlpricer.threads import CORES, one_blas_thread, parallel_map

QUARTER = 0.25
JUMP_NODES = np.geomspace(3e-5, 3e-2, 6)
START_NODES = np.geomspace(1e-4, 0.5, 12)
"""The five-year equity-driven default probabilities of the tabulated starts."""

_HORIZONS = (44, 124)  # Quarters: a ten-year index, and the thirty-year limit.

memory = MemoryCache["EquityDefaults"](8)
disk = DiskCache("kernels", 1, max_bytes=100_000_000)


@dataclass(frozen=True, eq=False)
class EquityDefaults:
    """A live name's default probability by jump node, start node, step, vertex and move."""

    rates: Floats
    source: str
    """Where the tables came from: "cpu", "gpu" or "disk"."""
    seconds: float
    warnings: tuple[str, ...] = ()

    def at_jump_probability(self, jump: Floats) -> Floats:
        """The table by step, start node, vertex and move, given each step's jump probability."""
        by_step = self._by_step[: len(jump)]
        blended = spline_weights(jump, JUMP_NODES)[:, None, :] @ by_step
        return blended.reshape(len(jump), len(START_NODES), VERTICES, 3)

    @functools.cached_property
    def _by_step(self) -> Floats:
        jumps, _, steps = self.rates.shape[:3]
        return self.rates.transpose(2, 0, 1, 3, 4).reshape(steps, jumps, -1)


def spline_weights(values: Floats, nodes: Floats) -> Floats:
    """Non-negative weights on geometric nodes: a row for each value, adding up to one."""
    spacing = np.log(nodes[1] / nodes[0])
    position = np.log(np.maximum(values, 1e-300) / nodes[0]) / spacing
    distance = abs(np.clip(position, -1, len(nodes))[:, None] - np.arange(-2, len(nodes) + 2))
    weights: Floats = np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3
    weights[:, 2] += weights[:, 0] + weights[:, 1]
    weights[:, -3] += weights[:, -1] + weights[:, -2]
    return weights[:, 2:-2] / 6


def equity_defaults(
    generator: Generator,
    steps: int,
    crisis: bool,
    device: str,
    progress: Progress = silent,
    jumps: Floats = JUMP_NODES,
) -> EquityDefaults:
    """Tables that cover at least `steps` quarters, from memory, from disk or newly made."""
    require_device(device)
    steps = next((horizon for horizon in _HORIZONS if horizon >= steps), steps)
    key = digest(_generator_digest(generator), steps, crisis, jumps, SOURCE_VERSION)

    def load_or_make() -> EquityDefaults:
        started = time.perf_counter()
        if stored := disk.get(key):
            shape = len(jumps), len(START_NODES), steps, VERTICES, 3
            rates = np.frombuffer(stored, dtype="<f8").reshape(shape)
            return EquityDefaults(rates, "disk", time.perf_counter() - started)
        with one_blas_thread():  # The last digits would otherwise depend on who asked first.
            made = run_on_device(
                device, lambda xp: preprocess(generator, steps, crisis, xp, progress, jumps)
            )
        disk.put(key, made.values.astype("<f8").tobytes())
        return EquityDefaults(
            made.values, made.device, time.perf_counter() - started, made.warnings
        )

    return memory.get_or_make(key, load_or_make)


def preprocess(
    generator: Generator,
    steps: int,
    crisis: bool,
    xp: ModuleType,
    progress: Progress = silent,
    jumps: Floats = JUMP_NODES,
) -> DeviceArray:
    """Exponentiate, order the sites, and condition on the tree at each jump probability."""
    progress("Preprocessing kernels", 0.0)
    kernel = propagator(generator.rates, QUARTER, xp)
    risk = np.array(five_year_default(kernel, xp).tolist())
    starts = _start_distributions(generator, risk)
    order = xp.asarray(np.append(0, 1 + np.argsort(-risk[1:], kind="stable")))
    kernel, starts = kernel[order][:, order], xp.asarray(starts)[:, order]
    reached = destinations(steps, crisis)

    def condition(moves: Floats) -> DeviceArray:
        return conditional_default_rates(kernel, starts, moves, reached, xp)

    # A GPU takes all the nodes at once. For BLAS the products are too small to share out well,
    # so each core takes whole nodes.
    nodes = move_probabilities(jumps)
    batches = nodes[:, None] if xp is np else nodes[None]
    tables: list[DeviceArray] = []
    for first in range(0, len(batches), CORES):
        tables += parallel_map(condition, batches[first : first + CORES])
        progress("Preprocessing kernels", len(tables) / len(batches))
    return xp.concatenate(tables)


def _start_distributions(generator: Generator, risk: Floats) -> Floats:
    """For each start node, the mix of two adjacent entry sites that has its default risk."""
    sites = np.arange(1, len(risk)) if generator.entry_sites is None else generator.entry_sites
    sites = sites[np.argsort(risk[sites], kind="stable")]
    position = np.interp(START_NODES, risk[sites], np.arange(len(sites)))
    starts = np.zeros((len(START_NODES), len(risk)))
    starts[:, sites] = np.maximum(1 - abs(position[:, None] - np.arange(len(sites))), 0)
    return starts


@functools.lru_cache(maxsize=4)
def _generator_digest(generator: Generator) -> str:
    return digest(generator)
