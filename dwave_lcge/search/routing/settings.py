"""The placer's and the router's settings. Costs are in qubits, and a pair runs from first to last.

They were tuned on lattices and random graphs of 50 to 2,000 variables, on Zephyr and Pegasus.
"""

from __future__ import annotations

from typing import NamedTuple


class Placing(NamedTuple):
    heat: (
        float  # to start from, in mean edges: cool keeps a drawing's order, and hot finds a new one
    )
    power: float = 1.5  # of an edge's length in its cost: a shorter longest edge, or less wire
    moves: int = 3000  # for each variable, at full effort


class Routing(NamedTuple):
    heat: tuple[float, float] = (0.85, 0.19)  # mobility, against few qubits
    overlap: tuple[float, float] = (
        1.1,
        12,
    )  # for each other chain on a qubit: valid, against mobile
    rise: float = 0.15  # of a contested qubit's price, in overlaps: parts chains, but stirs others
    decay: float = 0.011  # of that price while the qubit is used: forgets, or repeats old fights
    idle_decay: float = 0.05  # the same while it is free
    greed: float = 1.35  # the weight of the way still to go: quicker searches, or cheaper paths
    sharing: float = (
        0.45  # off a qubit that meets a further partner: fewer qubits, or straight paths
    )
    focus: float = 3  # extra moves for each chain in trouble: validity, against saving qubits
    branching: float = 0.3  # the share of moves that keep a long chain's trunk: cheap, or thorough
    convexity: float = 0.2  # on the square of a length above the usual: even chains, or few qubits
    steepest: float = 3  # the most that this adds to a qubit, so that a hub may grow
    pressure_rise: float = 0.14  # each sweep, on a chain past the aim: a shorter longest, or qubits
    most_pressure: float = 12  # where that stops, so that a hopeless aim does little harm
    squeezing: tuple[float, float] = (0.4, 0.8)  # the part of the run that aims below its best


PLACINGS = Placing(heat=0.25), Placing(heat=1.5)
FILLS = 0.6, 0.72  # the share of its area that a problem should use: more room, or shorter paths
ROUTING = Routing()
DRAFTING = Routing(heat=(0.6, 0.25), overlap=(1.5, 14), rise=0.25, squeezing=(1, 1))
PERSISTING = Routing(heat=(0.6, 0.25), overlap=(1.5, 20), focus=6, squeezing=(1, 1))
# From chains that are good already: an earlier graph's, or the caller's.
REPAIRING = Routing(heat=(0.22, 0.12), overlap=(4, 12), squeezing=(0, 0.6))
