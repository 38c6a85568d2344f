"""Move an embedding as a whole, by the symmetries of an ideal chip.

A *shift* turns or mirrors the chains, and slides them over the grid. Each *strip*, which is a row
or a column of cells, may also rotate its *tracks*: the lanes whose qubits lie level with each
other. On an ideal chip shifted chains meet just as they did before.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.support.arrays import FloatArray, IntArray


class _Shift(NamedTuple):
    cost: float
    qubits: IntArray


class Shifter:
    """Finds the cheapest shifts on one topology.

    A *site* is an orientation with the first cell that a qubit covers. It holds one qubit for each
    track, or none.
    """

    def __init__(self, topology: Topology) -> None:
        layout = topology.layout
        self._span = topology.span
        self._cells = np.array(topology.cells)
        self._orientation = layout.orientation
        self._corner = np.where(
            layout.orientation, (layout.start, layout.across), (layout.across, layout.start)
        ).T
        lanes_per_track = 2 if topology.family == "zephyr" else 1  # its twins are staggered
        self._track = layout.line % topology.lanes // lanes_per_track
        self._tracks = topology.lanes // lanes_per_track
        self._qubit_at = np.full((2 * self._cells.prod(), self._tracks), -1)  # [site, track]
        sites = self._number_sites(self._orientation, self._corner)
        self._qubit_at[sites, self._track] = np.arange(topology.num_indices)
        self._has_qubits = self._qubit_at[:, 0] >= 0

    def find_cheapest(self, chains: Chains, prices: FloatArray, count: int) -> list[Chains]:
        """Return the shifts whose qubits cost least, each in another turn, and the best first.

        There is at least one, since the chains may stay where they are.
        """
        qubits = np.concatenate(chains)
        orientation = self._orientation[qubits]
        across = self._corner[qubits, orientation]
        _, samples, strip = np.unique(
            2 * across + orientation, return_index=True, return_inverse=True
        )
        rotated = np.add.outer(self._track[qubits], np.arange(self._tracks)) % self._tracks
        price_at = prices.astype(np.float32)[self._qubit_at].T.ravel()  # by track and then by site
        track_starts = rotated * len(self._qubit_at)

        shifts = []
        for sites, slides in self._list_turns(qubits, samples):
            costs = np.zeros((len(samples), self._tracks, len(slides)), np.float32)
            for own_strip, places in zip(strip, track_starts + sites[:, None], strict=True):
                costs[own_strip] += price_at.take(places[:, None] + slides)
            totals = costs.min(axis=1).sum(axis=0)
            best = totals.argmin()
            rotation = costs[:, :, best].argmin(axis=1)[strip]
            tracks = rotated[np.arange(len(qubits)), rotation]
            shifts.append(_Shift(totals[best], self._qubit_at[sites + slides[best], tracks]))
        shifts.sort(key=lambda shift: shift.cost)
        ends = np.cumsum([len(chain) for chain in chains[:-1]], dtype=int)
        return [[one.tolist() for one in np.split(shift.qubits, ends)] for shift in shifts[:count]]

    def _list_turns(
        self, qubits: IntArray, samples: IntArray
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Yield each turn's sites in the grid's corner, and the steps that slide them onto qubits.

        Args:
            samples: The position in ``qubits`` of one from each strip. Where it lands on a qubit,
                so do the others of its strip.
        """
        orientation, corner = self._orientation[qubits], self._corner[qubits]
        extent = np.where(orientation[:, None] == np.arange(2), 1, self._span)  # [qubit, axis]
        for transposes, *mirrors in itertools.product((False, True), repeat=3):
            low = np.where(mirrors, -corner - extent, corner)
            low -= low.min(axis=0)
            size = (low + extent).max(axis=0)
            if transposes:
                low, size = low[:, ::-1], size[::-1]
            sites = self._number_sites(orientation ^ transposes, low)
            columns, rows = self._cells - size + 1
            slides = np.add.outer(np.arange(columns) * self._cells[1], np.arange(rows)).ravel()
            for site in sites[samples]:
                slides = slides[self._has_qubits[site + slides]]
            if len(slides):
                yield sites, slides

    def _number_sites(self, orientation: IntArray, corner: IntArray) -> IntArray:
        columns, rows = self._cells
        sites: IntArray = (orientation * columns + corner[:, 0]) * rows + corner[:, 1]
        return sites
