"""Small made-up chips with all kinds of damage: is any chain longer than busclique's?"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np

from benchmarks import common
from benchmarks.costs import busclique_costs, compare, our_costs
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.made_up import made_up_chip

_CHIPS = (
    *("chimera:1", "chimera:2", "chimera:4", "chimera:5,9,3", "chimera:8"),
    *("pegasus:2", "pegasus:3", "pegasus:4", "pegasus:6"),
    *("zephyr:1", "zephyr:2", "zephyr:3,2", "zephyr:4"),
)
# The shares of broken qubits and couplers, and whether a region is dead.
_DAMAGE = (
    *((0, 0, False), (0.005, 0.0002, False), (0.02, 0, False), (0.05, 0.01, False)),
    *((0.1, 0, False), (0, 0.02, False), (0, 0, True), (0.02, 0, True)),
)


def with_dead_region(graph: WorkingGraph, seed: int) -> WorkingGraph:
    """Without the qubits in a disc that is a third as wide as the chip."""
    topology, layout = graph.topology, graph.topology.layout
    along = layout.start + (topology.span - 1) / 2
    places = np.where(layout.orientation, (along, layout.across), (layout.across, along)).T
    centre = np.random.default_rng(seed).uniform(0.2, 0.8, 2) * topology.cells - 0.5
    distances = np.linalg.norm(places - centre, axis=1)
    return graph.without(np.flatnonzero(distances < min(topology.cells) / 6))


def comparisons(chips: tuple[str, ...], seed: int) -> Iterator[common.Row]:
    for chip in chips:
        for qubits, couplers, dead in _DAMAGE:
            graph = made_up_chip(chip, qubits, couplers, seed)
            if dead and graph.topology.cells == (1, 1):
                continue  # nothing would be left
            graph = with_dead_region(graph, seed) if dead else graph
            run = common.search(graph)
            yield {
                "chip": chip,
                "broken qubits": qubits,
                "broken couplers": couplers,
                "dead region": dead,
                **compare(our_costs(run.template), busclique_costs(graph)),
                "our seconds": round(run.seconds, 1),
            }


@click.command(help=__doc__)
@click.argument("chips", nargs=-1)
@click.option("--seed", default=0, help="Decides which parts break.")
@common.output_option
def main(chips: tuple[str, ...], seed: int, output: Path) -> None:
    common.load_search()
    rows = list(map(common.shown, comparisons(chips or _CHIPS, seed)))
    common.write_csv(output / "made-up.csv", rows)
    print(f"Behind on {sum(row['sizes behind'] > 0 for row in rows)} of {len(rows)} chips")


if __name__ == "__main__":
    main()
