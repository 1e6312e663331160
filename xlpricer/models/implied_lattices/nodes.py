"""A lattice node by node, for people to read."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from xlpricer.market.dates import year_fraction
from xlpricer.market.pool import Pool
from xlpricer.models.implied_lattices.lattice import ImpliedLattice
from xlpricer.models.parameters import Values
from xlpricer.models.reference import loss_shares


@dataclass(frozen=True)
class Node:
    """Defaults are those of the pool's average name, given that the lattice reaches this node."""

    step: int
    end: date
    number: int
    """From 1 at the top."""
    probability: float
    up_probability: float | None
    default_probability: float
    intensity: float
    """The survivors' average default rate over the step, a year."""


def lattice_nodes(model: ImpliedLattice, values: Values, pool: Pool) -> list[Node]:
    """Every node that can be reached."""
    dates = (pool.valuation, *model.key_dates)
    solved, states = model.solved(values, model.curves(pool, dates)), model.states
    up, weights = solved.up[0], solved.weights[0, 1:]
    survived = weights * (np.exp(-solved.hazards[0, 1:]) @ loss_shares(pool))
    nodes = []
    for step in range(model.steps + 1):
        began = survived[step - 1] @ states.transition(up, step - 1) if step else weights[0]
        years = year_fraction(dates[step], dates[step + 1])
        totals = (
            np.bincount(states.nodes[step], by) for by in (weights[step], began, survived[step])
        )
        for node, (chance, before, after) in enumerate(zip(*totals, strict=True)):
            if chance > 0:
                onward = float(up[step, node]) if step < model.steps else None
                defaulted = max(float(1 - after / chance), 0.0)
                intensity = float(np.log(max(before, 1e-300) / max(after, 1e-300))) / years
                nodes.append(
                    Node(
                        step, dates[step + 1], node + 1, float(chance), onward, defaulted, intensity
                    )
                )
    return nodes
