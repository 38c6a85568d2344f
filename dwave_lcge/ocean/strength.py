"""``chain_strength="auto"``: balanced biases, and the weakest chains that hold.

A short classical anneal of the embedded model, scaled as the QPU would scale it, shows how many
chains break. It decides the strength and nothing else: its samples go no further.
"""

from __future__ import annotations

import math
from typing import Any

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from dwave_lcge.ocean.ranges import Ranges
from dwave_lcge.ocean.wiring import LaidModel, Wiring

OPT = dict(broken=0.03, split=0, per=0, sweeps=300, floor=0.0, mean=1)
_BETA_RANGE = (0.1, 8)


def tuned(spins: Any, wiring: Wiring, ranges: Ranges) -> tuple[float, Any]:
    linear, (rows, columns, quadratic), offset = spins.to_numpy_vectors(wiring.variables)
    model = LaidModel.of(wiring, linear, np.column_stack([rows, columns]), quadratic)
    sa = SimulatedAnnealingSampler()
    mean = OPT["mean"] * sa.sample(spins, num_reads=20, num_sweeps=20, seed=0).record.sample.mean()
    pull = mean * model.per_qubit(model.couplings)
    share = model.per_qubit(np.abs(model.couplings)) ** OPT["split"]
    share = share + 1e-9 * share.max()
    fields = (linear[wiring.owner] + model.per_chain(pull)) * share / model.per_chain(share) - pull
    torque = np.sqrt(model.per_chain(model.per_qubit(model.couplings**2)))[model.links[:, 0]]
    profile = (torque / torque.max()) ** OPT["per"]
    if OPT.get("cut"):
        import networkx as nx

        G = nx.Graph()
        G.add_edges_from(model.links.tolist())
        w = model.per_qubit(model.couplings**2)
        tot = model.per_chain(w)
        side = {}
        for comp in nx.connected_components(G):
            acc = {q: w[q] for q in comp}
            for a, b in reversed(list(nx.bfs_edges(G, next(iter(comp))))):
                acc[a] += acc[b]
                side[a, b] = side[b, a] = max(0, acc[b] * (tot[b] - acc[b])) / tot[b] ** 2 * 4
        profile = (
            profile
            * np.array([max(0.1, side.get((a, b), 1)) for a, b in model.links.tolist()])
            ** OPT["cut"]
        )
    pairs = np.concatenate([model.links, model.crossings])

    def build(strength, scaled):
        J = np.concatenate([-strength * profile, model.couplings])
        load = ranges.load(wiring.graph.topology, wiring.qubits[pairs], fields, J) if scaled else 1
        return dimod.BQM.from_numpy_vectors(
            fields / load,
            (*pairs.T, J / load),
            (offset + (strength * profile).sum()) / load,
            "SPIN",
            variable_order=None if scaled else wiring.labels,
        )

    usual = math.sqrt(2 * (quadratic**2).sum() / len(linear))
    low, high = 0.1 * usual, 16 * usual
    for _ in range(7):
        strength = math.sqrt(low * high)
        s = sa.sample(
            build(strength, True),
            num_reads=max(6, 6000 // len(fields)),
            num_sweeps=OPT["sweeps"],
            beta_range=_BETA_RANGE,
            seed=0,
        ).record.sample
        torn = s[:, model.links[:, 0]] != s[:, model.links[:, 1]]
        r, l = np.nonzero(torn)
        broken = (
            len(np.unique(r * len(linear) + wiring.owner[model.links[l, 0]])) / len(s) / len(linear)
        )
        low, high = (strength, high) if broken > OPT["broken"] else (low, strength)
    return high, build(high, False)
