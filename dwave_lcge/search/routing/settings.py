"""The placer's and the router's settings. Costs are in qubits, and a pair runs from first to last.

They were tuned on lattices and random graphs of 50 to 2,000 variables, on Zephyr and Pegasus.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from dwave_lcge.search.routing.kernels.wires import Prices


class Placing(NamedTuple):
    # To start from, in mean edges: cool keeps a drawing's order, and hot finds a new one.
    temperature: float
    power: float = 1.5  # of an edge's length in its cost: a shorter longest edge, or less wire
    moves: int = 3000  # for each variable, at full effort


class Routing(NamedTuple):
    temperature: tuple[float, float] = (0.85, 0.19)  # mobility, against few qubits
    overlap: tuple[float, float] = (1.1, 12)  # for each other chain on a qubit: valid, or mobile
    rise: float = 0.15  # of a contested qubit's history cost, in overlaps: parts chains, or stirs
    decay: float = 0.011  # of that cost while the qubit is used: forgets, or repeats old fights
    idle_decay: float = 0.05  # the same while it is free
    astar_weight: float = 1.35  # on the way still to go: quicker searches, or cheaper paths
    sharing: float = 0.45  # off a qubit that meets a further partner: fewer qubits, or straight
    focus: float = 3  # extra moves for each chain in trouble: validity, against saving qubits
    branching: float = 0.3  # the share of moves that keep a long chain's trunk: cheap, or thorough
    convexity: float = 0.2  # on the square of a length above the usual: even chains, or few qubits
    steepest: float = 3  # the most that this adds to a qubit, so that a hub may grow
    pressure_rise: float = 0.14  # each sweep, on a chain past the aim: a shorter longest, or qubits
    most_pressure: float = 12  # where that stops, so that a hopeless aim does little harm
    squeezing: tuple[float, float] = (0.4, 0.8)  # the part of the run that aims below its best
    evenness: float = 0  # times the mean length: how low a hot run aims. With 0 it has no such aim

    def prices(self, progress: float, usual: float, aim: int, limit: int) -> Prices:
        """After this share of a run."""
        changing = {
            "temperature": between(self.temperature, progress),
            "overlap": between(self.overlap, progress**2),
            "convexity": self.convexity / max(1, usual - 1),
        }
        given = self._asdict() | changing
        costs: list[Any] = [float(given[name]) for name in Prices._fields[:-3]]
        return Prices._make([*costs, float(usual), aim, limit])


class PartRouting(NamedTuple):
    """For a problem that doesn't fit."""

    routing: Routing = Routing(
        temperature=(0.6, 0.15), overlap=(1.8, 28), rise=0.2, decay=0.03, convexity=0
    )
    worth: float = 3  # of a variable, and of a mean coupling: more is kept, or less is crowded
    fine: tuple[float, float] = (6, 40)  # for an unmet edge, unless couplings may be dropped
    leaving: int = 200  # the chance, out of 256, that a variable thinks of leaving in a sweep


def between(ends: tuple[float, float], share: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** share)


PART_ROUTING = PartRouting()
# From a pattern, which heat and overlaps would melt: with a few overlaps, and with none.
WINNING_BACK = (
    PartRouting(
        Routing(temperature=(0.4, 0.15), overlap=(3, 28), rise=0.2, decay=0.03, convexity=0), 4
    ),
    PartRouting(Routing(temperature=(0.5, 0.2), overlap=(100, 100), convexity=0), 6),
)
PLACINGS = Placing(temperature=0.25), Placing(temperature=1.5)
FILLS = 0.6, 0.72  # the share of its area that a problem should use: more room, or shorter paths
ROUTING = Routing(evenness=1.2)
DRAFTING = Routing(temperature=(0.6, 0.25), overlap=(1.5, 14), rise=0.25, squeezing=(1, 1))
PERSISTING = Routing(temperature=(0.6, 0.25), overlap=(1.5, 20), focus=6, squeezing=(1, 1))
# For the last few chains that are longer than the rest.
SQUEEZING = Routing(
    temperature=(0.3, 0.2), overlap=(3, 6), focus=20, pressure_rise=0.3, squeezing=(0, 1)
)
# From chains that are good already: an earlier graph's, or the caller's.
REPAIRING = Routing(temperature=(0.22, 0.12), overlap=(4, 12), squeezing=(0, 0.6))
FROM_PATTERN = Routing(temperature=(0.35, 0.14), overlap=(2, 14), focus=6, squeezing=(0.2, 0.8))
SETTLING = Routing(temperature=(0.3, 0.15), overlap=(1.5, 3), squeezing=(1, 1))
