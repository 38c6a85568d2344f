"""The annealers' settings in fitting, tuned on made-up and published problems."""

from __future__ import annotations

from dwave_lcge.search.annealing.problem_annealer import Phase

# With room to spare, cheap edges whose weights rise and fall quickly leave the chains mobile.
GENTLE = Phase(
    True, (1.8, 0.24), (2.5, 4), convexity=0.35, rise=0.19, patience=40, memory=5, focus=55
)
# Near the chip's capacity that thrashes, and dear edges with a long memory win.
FIRM = Phase(True, (3, 0.4), (4, 10), convexity=0.15, rise=0.03, patience=50, memory=21, focus=32)
# Meets the last few edges, with chains of any shape.
CLOSING = Phase(
    False, (0.2, 0.12), (4, 14), convexity=0.25, rise=0.1, patience=30, memory=40, focus=64
)
# For a shorter longest chain.
SQUEEZING = Phase(
    True, (0.42, 0.24), (3.5, 5), convexity=0.2, rise=0.19, patience=30, memory=8, focus=80
)
# For fewer qubits below a fixed longest chain, as crosses and then in any shape.
THINNING = Phase(
    True, (0.33, 0.16), (3, 6), convexity=0, rise=0.19, patience=40, memory=6, focus=55
)
POLISHING = Phase(
    False, (0.2, 0.09), (3, 10), convexity=0, rise=0.06, patience=60, memory=20, focus=40
)
# The same with dear edges, for chains that would seldom all meet again once they have parted.
CAREFUL = Phase(
    False, (0.3, 0.09), (8, 30), convexity=0.02, rise=0.2, patience=4, memory=20, focus=100
)
# Only validity counts, as for cliques.
REACHING = Phase(
    True, (2, 1.5), (14, 14), convexity=0, rise=0.25, patience=6, memory=4, focus=160, jogs=208
)
# For copies, where tolls shape the chains: a new one alone, then with its neighbours, and the end.
PACKING = Phase(
    True, (1.5, 0.3), (3, 8), convexity=0, rise=0.19, patience=20, memory=10, focus=55, jogs=128
)
REPACKING = PACKING._replace(heat=(0.9, 0.25), edge_price=(4, 8))
SETTLING = CLOSING._replace(heat=(0.35, 0.1), convexity=0)
# For a part whose couplings may be dropped: each edge keeps the price that its size gives it.
DROPPING = Phase(True, (3, 0.3), (5, 20), convexity=0, rise=0, patience=10**9, memory=1, focus=0)
TOPPING_UP = DROPPING._replace(crosses=False, heat=(1, 0.2), edge_price=(30, 30))
