"""The placer's and the router's settings.

Prices and temperatures are in qubits. A comment that ends in "A, or B" names a trade: a higher
value gives more of A, and a lower one more of B. The values were tuned on lattices and random
graphs of 50 to 2,000 variables, on Zephyr and Pegasus.
"""

from __future__ import annotations

from typing import NamedTuple

from dwave_lcge.search.routing.kernels.state import Prices


class Ramp(NamedTuple):
    """A value that changes geometrically during a run."""

    first: float
    last: float

    def at(self, share: float) -> float:
        return float(self.first * (self.last / self.first) ** share)


class PlacementSettings(NamedTuple):
    """How the variables' sites on a grid are annealed."""

    # The first temperature, in mean edge costs: finds a new order, or keeps the drawing's.
    temperature: float
    # An edge costs its length to this power: a shorter longest edge, or less wire in all.
    power: float = 1.5
    # Moves for each variable, at full effort: less wire, or a shorter wait.
    moves: int = 3000


class RoutingSettings(NamedTuple):
    """The schedule and the prices of one run of the router."""

    # Of the Metropolis rule: mobile chains, or few qubits.
    temperature: Ramp = Ramp(0.85, 0.19)

    # A qubit's price for each other chain on it: valid chains, or mobile ones.
    overlap: Ramp = Ramp(1.1, 12)
    # What a sweep adds to a contested qubit's history cost, in overlap prices: parts chains sooner,
    # or stirs them less.
    history_rise: float = 0.15
    # The share of that cost which a used qubit loses in a sweep: forgets old contests, or avoids
    # repeating them. A chain's pressure falls at the same rate.
    history_decay: float = 0.011
    # The same for a free qubit.
    idle_decay: float = 0.05

    # The factor on A*'s estimate of the rest of a path: quicker searches, or cheaper paths.
    astar_weight: float = 1.35
    # Taken off a qubit that touches a further neighbour: fewer qubits, or straighter paths.
    sharing_discount: float = 0.45
    # Moves in a sweep for each chain that overlaps or is too long: valid chains, or fewer qubits.
    extra_moves: float = 3
    # The share of moves that keep a long chain's trunk: cheap moves, or thorough ones.
    branch_share: float = 0.3

    # The price on the square of a length's excess over the mean: even chains, or few qubits.
    convexity: float = 0.2
    # The most that this adds to one qubit, so that a hub can still grow.
    max_convex_price: float = 3
    # What a sweep adds to the price of qubits past the target length: a shorter longest chain, or
    # fewer qubits.
    pressure_rise: float = 0.14
    # Where that price stops, so that a hopeless target does little harm.
    max_pressure: float = 12
    # Between these shares of the run, the target length is below the best longest chain so far.
    squeeze_from: float = 0.4
    squeeze_until: float = 0.8
    # Before that, the target may fall to this many mean lengths. With 0 it stays at the best.
    evenness: float = 0

    def prices_at(
        self, progress: float, mean_length: float, target_length: int, max_length: int
    ) -> Prices:
        """Return the prices after this share of a run."""
        # Each field always has the same type, or numba would compile the kernels again.
        return Prices(
            temperature=self.temperature.at(progress),
            overlap=self.overlap.at(progress**2),
            history_rise=float(self.history_rise),
            history_decay=float(self.history_decay),
            idle_decay=float(self.idle_decay),
            astar_weight=float(self.astar_weight),
            sharing_discount=float(self.sharing_discount),
            extra_moves=float(self.extra_moves),
            branch_share=float(self.branch_share),
            convexity=float(self.convexity / max(1, mean_length - 1)),
            max_convex_price=float(self.max_convex_price),
            pressure_rise=float(self.pressure_rise),
            max_pressure=float(self.max_pressure),
            mean_length=float(mean_length),
            target_length=target_length,
            max_length=max_length,
        )


class PartRoutingSettings(NamedTuple):
    """The settings for a problem that doesn't fit, of which the router keeps a part."""

    routing: RoutingSettings
    # Of a variable, and of a mean coupling, in qubits: more is kept, or the chip is less crowded.
    worth: float
    # For an unmet edge between kept variables, unless couplings may be dropped.
    fine: Ramp = Ramp(6, 40)
    # The chance, out of 256, that a variable considers leaving in a sweep.
    leaving_chance: int = 200


# Placements are annealed once cool and once hot, and the one with less wire is taken.
PLACEMENT_RUNS = PlacementSettings(temperature=0.25), PlacementSettings(temperature=1.5)
# The share of its window that a problem's chains should fill: shorter paths, or more room. The runs
# take these in turn.
WINDOW_FILLS = 0.6, 0.72

# The main run.
ROUTING = RoutingSettings(evenness=1.2)
# A quick first answer, by which the problem is judged.
DRAFTING = RoutingSettings(
    temperature=Ramp(0.6, 0.25),
    overlap=Ramp(1.5, 14),
    history_rise=0.25,
    squeeze_from=1,
    squeeze_until=1,
)
# Further rounds for a run that ended with overlaps.
RETRYING = RoutingSettings(
    temperature=Ramp(0.6, 0.25),
    overlap=Ramp(1.5, 20),
    extra_moves=6,
    squeeze_from=1,
    squeeze_until=1,
)
# For the last few chains that are longer than the rest.
SQUEEZING = RoutingSettings(
    temperature=Ramp(0.3, 0.2),
    overlap=Ramp(3, 6),
    extra_moves=20,
    pressure_rise=0.3,
    squeeze_from=0,
    squeeze_until=1,
)
# From chains that are good already: an earlier graph's, or the caller's.
REPAIRING = RoutingSettings(
    temperature=Ramp(0.22, 0.12),
    overlap=Ramp(4, 12),
    squeeze_from=0,
    squeeze_until=0.6,
)
# From a pattern, whose chains need leading round the faults.
FROM_PATTERN = RoutingSettings(
    temperature=Ramp(0.35, 0.14),
    overlap=Ramp(2, 14),
    extra_moves=6,
    squeeze_from=0.2,
    squeeze_until=0.8,
)
# From a draft that has nearly one qubit for each variable, to reach exactly one.
SETTLING = RoutingSettings(
    temperature=Ramp(0.3, 0.15),
    overlap=Ramp(1.5, 3),
    squeeze_from=1,
    squeeze_until=1,
)

# A part, from a placement.
PART_ROUTING = PartRoutingSettings(
    RoutingSettings(
        temperature=Ramp(0.6, 0.15),
        overlap=Ramp(1.8, 28),
        history_rise=0.2,
        history_decay=0.03,
        convexity=0,
    ),
    worth=3,
)
# A part, from a pattern that heat and overlaps would melt. One run allows a few overlaps, and the
# other next to none.
PART_FROM_PATTERN = (
    PartRoutingSettings(
        RoutingSettings(
            temperature=Ramp(0.4, 0.15),
            overlap=Ramp(3, 28),
            history_rise=0.2,
            history_decay=0.03,
            convexity=0,
        ),
        worth=4,
    ),
    PartRoutingSettings(
        RoutingSettings(temperature=Ramp(0.5, 0.2), overlap=Ramp(100, 100), convexity=0), worth=6
    ),
)
