"""Peng's lattices straight from the thesis, path by path, sharing no code with the models."""

import itertools

import numpy as np
from scipy.optimize import brentq


def lattice_paths(name, values, steps, step_of_date, survival):
    """Each path's moves (1 is down), probability, and cumulative hazard by date and name.

    `survival` is by date and name. The dates hold every key date and end on the last.
    """
    moves = np.array(list(itertools.product((0, 1), repeat=steps)))
    nodes = np.pad(moves.cumsum(axis=1), ((0, 0), (1, 0)))
    chance = np.ones(len(moves))
    for step in range(steps):
        up = np.array([values[f"up_probability_{step + 1}_{node + 1}"] for node in nodes[:, step]])
        chance *= np.where(moves[:, step], 1 - up, up)
    build = _markov if name == "markov-lattice" else _on_factor
    by_name = [build(name, values, nodes, chance, step_of_date, curve) for curve in survival.T]
    return moves, chance, np.stack(by_name, axis=-1)


def _fitted(chance, base, slope, survival):
    found = brentq(lambda x: chance @ np.exp(-base - x * slope) - survival, 0, 1e4, xtol=1e-15)
    return base + found * slope


def _on_factor(name, values, nodes, chance, step_of_date, survival):
    size, hazards = values["move_size"], np.zeros((len(chance), len(survival)))
    for day in range(1, len(survival)):
        step = step_of_date[day]
        factor = (1 + size) ** (step - nodes[:, step]) * (1 - size) ** nodes[:, step]
        base = hazards[:, day - 1] if name == "dynamic-lattice" else 0.0
        hazards[:, day] = _fitted(chance, base, factor, survival[day])
    return hazards


def _markov(name, values, nodes, chance, step_of_date, survival):
    hazards = np.zeros((len(chance), len(survival)))
    hazards[:, 1] = -np.log(survival[1])
    for step in range(1, nodes.shape[1]):
        days = np.flatnonzero(step_of_date == step)
        start = hazards[:, days[0] - 1]
        at_node = {node: start[nodes[:, step - 1] == node][0] for node in range(step)}
        base = np.array([at_node[max(node - 1, 0)] for node in nodes[:, step]])
        slope = base * np.where(nodes[:, step] == 0, values[f"up_multiple_{step}"], 1.0)
        end = _fitted(chance, base, slope, survival[days[-1]])
        for day in days:
            hazards[:, day] = _fitted(chance, start, end - start, survival[day])
    return hazards
