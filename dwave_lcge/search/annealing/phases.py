"""The annealers' settings in fitting, tuned on made-up and published problems.

``Phase`` gives the unit of each field, and what it trades.
"""

from __future__ import annotations

from dwave_lcge.search.annealing.problem_annealer import Phase, Ramp

# Arranges chains with room to spare: cheap edges whose weights rise and fall quickly leave the
# chains mobile.
GENTLE = Phase(
    moves_crosses=True,
    temperature=Ramp(1.8, 0.24),
    edge_price=Ramp(2.5, 4),
    convexity=0.35,
    rise=0.19,
    moves_per_rise=40,
    rises_per_decay=5,
    focus=55,
)
# The same from a biclique's straight chains, which are well arranged already.
GENTLE_FROM_STRAIGHT_LINES = GENTLE._replace(temperature=Ramp(0.8, 0.24), jog_chance=128)

# Arranges chains near the chip's capacity. There GENTLE thrashes, and dear edges whose weights
# fall slowly do better.
FIRM = Phase(
    moves_crosses=True,
    temperature=Ramp(3, 0.4),
    edge_price=Ramp(4, 10),
    convexity=0.15,
    rise=0.03,
    moves_per_rise=50,
    rises_per_decay=21,
    focus=32,
)

# Meets the last few edges, with chains of any shape.
CLOSING = Phase(
    moves_crosses=False,
    temperature=Ramp(0.2, 0.12),
    edge_price=Ramp(4, 14),
    convexity=0.25,
    rise=0.1,
    moves_per_rise=30,
    rises_per_decay=40,
    focus=64,
)

# These two work on edges that CLOSING has left unmet, with crosses and then in any shape.
RETRYING_CROSSES = FIRM._replace(
    temperature=Ramp(0.9, 0.4), edge_price=Ramp(8, 14), rise=0.06, focus=128, jog_chance=128
)
# On a crowded chip, weights that rise any faster undo hundreds of edges to meet one.
RETRYING_SHAPES = CLOSING._replace(edge_price=Ramp(14, 30), convexity=0.05, rise=0.02)

# Shortens the longest chain. The caller sets the ``target_length``.
SQUEEZING = Phase(
    moves_crosses=True,
    temperature=Ramp(0.42, 0.24),
    edge_price=Ramp(3.5, 5),
    convexity=0.2,
    rise=0.19,
    moves_per_rise=30,
    rises_per_decay=8,
    focus=80,
)

# Saves qubits below a fixed longest chain, with crosses.
THINNING = Phase(
    moves_crosses=True,
    temperature=Ramp(0.33, 0.16),
    edge_price=Ramp(3, 6),
    convexity=0,
    rise=0.19,
    moves_per_rise=40,
    rises_per_decay=6,
    focus=55,
)

# Saves more qubits after THINNING, with chains of any shape.
POLISHING = Phase(
    moves_crosses=False,
    temperature=Ramp(0.2, 0.09),
    edge_price=Ramp(3, 10),
    convexity=0,
    rise=0.06,
    moves_per_rise=60,
    rises_per_decay=20,
    focus=40,
)

# Like POLISHING with dear edges, for chains that would seldom all meet again once they have parted.
CAREFUL = Phase(
    moves_crosses=False,
    temperature=Ramp(0.3, 0.09),
    edge_price=Ramp(8, 30),
    convexity=0.02,
    rise=0.2,
    moves_per_rise=4,
    rises_per_decay=20,
    focus=100,
)
# The same but cooler, as the last attempt to save qubits.
CAREFUL_POLISHING = CAREFUL._replace(temperature=Ramp(0.16, 0.06), convexity=0)

# Seeks valid chains at almost any cost in qubits, as the search for cliques does.
REACHING = Phase(
    moves_crosses=True,
    temperature=Ramp(2, 1.5),
    edge_price=Ramp(14, 14),
    convexity=0,
    rise=0.25,
    moves_per_rise=6,
    rises_per_decay=4,
    focus=160,
    jog_chance=208,
)

# Fits one new copy of a problem. Tolls on the qubits shape its chains.
PACKING = Phase(
    moves_crosses=True,
    temperature=Ramp(1.5, 0.3),
    edge_price=Ramp(3, 8),
    convexity=0,
    rise=0.19,
    moves_per_rise=20,
    rises_per_decay=10,
    focus=55,
    jog_chance=128,
)
# Anneals a new copy together with the copies next to it.
REPACKING = PACKING._replace(temperature=Ramp(0.9, 0.25), edge_price=Ramp(4, 8))
# Ends either of those two, with chains of any shape.
SETTLING = CLOSING._replace(temperature=Ramp(0.35, 0.1), convexity=0)

# For a part whose couplings may be dropped. No weight rises, so each edge keeps the price that the
# size of its coupling gives it.
DROPPING = Phase(
    moves_crosses=True,
    temperature=Ramp(3, 0.3),
    edge_price=Ramp(5, 20),
    convexity=0,
    rise=0,
    moves_per_rise=10**9,
    rises_per_decay=1,
    focus=0,
)
# Meets further edges after DROPPING, with chains of any shape.
TOPPING_UP = DROPPING._replace(
    moves_crosses=False, temperature=Ramp(1, 0.2), edge_price=Ramp(30, 30)
)
