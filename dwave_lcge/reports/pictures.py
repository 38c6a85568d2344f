"""Pictures of embeddings and templates. They need matplotlib, from the extra ``plot``."""

from __future__ import annotations

import colorsys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from dwave_lcge.catalog.cache import Cache
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.template import CliqueTemplate, get_cliques
from dwave_lcge.hardware.graph import WorkingGraph, to_checked_indices
from dwave_lcge.hardware.targets import Target, working_graph
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.ocean.part import Part
from dwave_lcge.reports.busclique import busclique_sizes
from dwave_lcge.support.arrays import FloatArray, IntArray
from dwave_lcge.support.textfiles import escape_unprintable

try:
    from matplotlib import pyplot
    from matplotlib.axes import Axes
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("plots need matplotlib: pip install matplotlib") from error

_Chains = Mapping[Any, Sequence[Hashable]]  # a mapping's type of key must match exactly
Drawable = _Chains | Sequence[_Chains] | Part

_OURS = "#1565c0"
_PEER = "#e07b00"
_BROKEN = "#d50000"
_UNUSED = "#dddddd"
_GOLDEN_ANGLE = 0.381966  # between the hues of consecutive chains, so that neighbours differ


def plot_clique(
    template: CliqueTemplate, size: int | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw a clique on its chip: every qubit as a segment, every chain in a colour.

    Args:
        template: The template.
        size: The number of chains. The default is the largest clique.
        ax: The matplotlib axes to draw on. The default is a new figure's.

    Returns:
        The axes.

    Raises:
        NoEmbeddingError: The template has no clique of that size.
    """
    chains = get_cliques(template).frontier.chains(
        len(template.largest_clique() if size is None else template.clique(size))
    )
    return _draw_chains(ax, get_cliques(template).graph, [chains])


def plot_embedding(embedding: Drawable, target: Target, *, ax: Axes | None = None) -> Axes:
    """Draw an embedding on its chip, or a list of copies with a colour for each copy.

    Args:
        embedding: ``{variable: chain}``, a list of those, or the result of ``embed_part``.
        target: The sampler or graph that it was made for.
        ax: The matplotlib axes to draw on. The default is a new figure's.

    Returns:
        The axes.

    Raises:
        ValueError: A qubit is not of that chip's topology.
    """
    graph, part = working_graph(target), None
    if isinstance(embedding, Part):
        part, embedding = embedding, embedding.embedding
    copies = [
        [to_checked_indices(graph.topology, graph.style, list(c)).tolist() for c in copy.values()]
        for copy in ([embedding] if isinstance(embedding, Mapping) else embedding)
    ]
    ax = _draw_chains(ax, graph, copies)
    if part:
        _draw_missing(ax, graph, part, copies[0])
    return ax


def _draw_missing(ax: Axes, graph: WorkingGraph, part: Part, chains: Chains) -> None:
    """Ring each vacancy amid its neighbours, and dot the missing couplings."""
    middles = _qubit_segments(graph.topology).mean(axis=1)
    place = {
        v: middles[chain].mean(axis=0) for v, chain in zip(part.embedding, chains, strict=True)
    }
    vacancies = [
        np.mean([place[v] for v in neighbours], axis=0) for neighbours in part.vacancies.values()
    ]
    x, y = np.reshape(vacancies, (-1, 2)).T
    label = f"vacancy ({len(vacancies)})"
    ax.scatter(x, y, 70, label=label, facecolors="none", edgecolors=_BROKEN, lw=1.5, zorder=5)
    lines = [(place[u], place[v]) for u, v in part.missing_couplings]
    ax.add_collection(
        LineCollection(
            lines,
            colors=_BROKEN,
            lw=1,
            linestyles="dotted",
            zorder=5,
            label=f"missing coupling ({len(lines)})",
        )
    )
    size = len(chains) + len(part.missing_variables)
    kept, longest = len(chains), max(map(len, chains), default=0)
    _set_title(
        ax,
        graph,
        f"{kept} of {size} variables, chains of up to {longest} qubits",
    )
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)


def _draw_chains(ax: Axes | None, graph: WorkingGraph, copies: list[Chains]) -> Axes:
    chains = [chain for copy in copies for chain in copy]
    ax = ax or pyplot.subplots(figsize=(10, 10.5), layout="constrained")[1]
    segments = _qubit_segments(graph.topology)
    lines_across = max(graph.topology.cells) * graph.topology.lanes
    points_across = (
        72 * min(np.multiply(ax.get_position().size, ax.figure.bbox.size)) / ax.figure.dpi
    )
    width = min(5.0, 0.5 * points_across / lines_across)

    def draw(lines: Any, colours: Any, thickness: float, label: str | None = None) -> None:
        ax.add_collection(LineCollection(lines, colors=colours, lw=thickness * width, label=label))

    owner = np.full(graph.topology.num_indices, -1)
    for index, chain in enumerate(chains):
        owner[chain] = index
    hues = [index for index, copy in enumerate(copies) for _ in copy]
    palette = np.array(list(map(_chain_colour, hues if len(copies) > 1 else range(len(chains)))))
    palette = palette.reshape(-1, 3)
    used = np.flatnonzero(owner >= 0)
    links = graph.couplers[np.equal(*owner[graph.couplers].T) & (owner[graph.couplers[:, 0]] >= 0)]
    joints = _coupler_joints(segments, links)
    draw(segments[graph.qubits[owner[graph.qubits] < 0]], _UNUSED, 0.6, "unused qubit")
    draw(segments[used], palette[owner[used]], 1)
    draw(joints, palette[owner[links[:, 0]]], 1)
    corners = np.not_equal(*graph.topology.layout.orientation[links].T)
    x, y = joints[corners, 0].T
    ax.scatter(x, y, (2.2 * width) ** 2, palette[owner[links[corners, 0]]], lw=0, zorder=3)
    draw(segments[graph.broken_qubits], "black", 1.2, f"broken qubit ({len(graph.broken_qubits)})")
    x, y = _coupler_joints(segments, graph.broken_couplers).mean(axis=1).T
    ax.scatter(
        x,
        y,
        s=max(16, (2.5 * width) ** 2),
        c=_BROKEN,
        marker="x",
        lw=max(0.9, width / 2.5),
        zorder=4,
        label=f"broken coupler ({len(graph.broken_couplers)})",
    )

    columns, rows = graph.topology.cells
    ax.set(xlim=(-0.2, columns + 0.2), ylim=(rows + 0.2, -0.2), aspect="equal")
    ax.set_axis_off()
    longest = max(map(len, chains), default=0)
    subject = f"{len(copies[0]) if copies else 0} variables"
    if len(copies) > 1:
        subject = f"{len(copies)} copies of {subject}"
    _set_title(ax, graph, f"{subject}, chains of up to {longest} qubits")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False)
    return ax


def plot_sizes(template: CliqueTemplate, *, compare: bool = True, ax: Axes | None = None) -> Axes:
    """Draw clique size against chain length.

    Args:
        template: The template.
        compare: Add busclique's sizes. The first time, that can take minutes on Pegasus.
        ax: The matplotlib axes to draw on. The default is a new figure's.

    Returns:
        The axes.
    """
    ax = ax or pyplot.subplots(figsize=(7, 5), layout="constrained")[1]
    peer = busclique_sizes(get_cliques(template).graph, Cache()) if compare else None
    draw_curves(ax, template.sizes_by_length, peer)
    _set_title(ax, get_cliques(template).graph, "clique size by chain length")
    return ax


def make_template_figure(
    template: CliqueTemplate, kind: str, size: int | None, compare: bool
) -> Figure:
    """Return the picture of ``dwave-lcge plot``, which needs no screen."""
    widths = {"both": [10, 6], "clique": [10], "sizes": [7]}[kind]
    figure = Figure(figsize=(sum(widths), 5 if kind == "sizes" else 10.5), layout="constrained")
    axes = figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0]
    if kind != "sizes":
        plot_clique(template, size, ax=axes[0])
    if kind != "clique":
        plot_sizes(template, compare=compare, ax=axes[-1]).set_box_aspect(
            1 if kind == "both" else None
        )
    return figure


def make_embedding_figure(embedding: Drawable, graph: WorkingGraph) -> Figure:
    """Return the picture of ``dwave-lcge embed``, which needs no screen."""
    figure = Figure(figsize=(10, 10.5), layout="constrained")
    plot_embedding(embedding, graph, ax=figure.subplots())
    return figure


def draw_curves(ax: Axes, ours: Mapping[int, int], peer: Mapping[int, int] | None) -> None:
    end = max([1, *ours, *(peer or ())])
    for label, sizes, colour in (("dwave-lcge", ours, _OURS), ("busclique", peer, _PEER)):
        if sizes:
            top = max(sizes.values())
            ax.step([*sizes, end], [*sizes.values(), top], where="post", color=colour, lw=1.5)
            marker = "o" if sizes is ours else "+"
            ax.plot(
                *zip(*sizes.items(), strict=True),
                marker,
                color=colour,
                ms=5,
                label=f"{label} (up to {top})",
            )
    ax.set(xlabel="longest chain (qubits)", ylabel="variables", xlim=(0, end + 1), ylim=(0, None))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.grid(color="#eeeeee")
    if ours or peer:
        ax.legend(loc="lower right")


def _set_title(ax: Axes, graph: WorkingGraph, subject: str) -> None:
    chip = (
        f"{escape_unprintable(graph.name)[:60]} ({graph.topology})"
        if graph.name
        else str(graph.topology)
    )
    ax.set_title(f"{chip}\n{subject}", parse_math=False, usetex=False)


def _chain_colour(index: int) -> tuple[float, float, float]:
    return colorsys.hls_to_rgb(index * _GOLDEN_ANGLE % 1, 0.62 if index % 2 else 0.45, 0.75)


def _qubit_segments(topology: Topology) -> FloatArray:
    """Return [qubit, end] -> (x, y), in cells."""
    layout, lanes = topology.layout, topology.lanes
    margin = 0.15 if topology.span == 1 else 0.0  # sets Chimera's unit cells apart
    across = layout.across + margin + (1 - 2 * margin) * (layout.line % lanes + 0.5) / lanes
    gap = margin / 2 or 0.2 / lanes
    along = layout.start[:, None] + np.array([gap, topology.span - gap])
    points = np.stack(np.broadcast_arrays(across[:, None], along), axis=2)
    return np.where(layout.orientation[:, None, None], points[..., ::-1], points)


def _coupler_joints(segments: FloatArray, couplers: IntArray) -> FloatArray:
    """Return [coupler, end] -> the point of each of its qubits that is nearest to the other."""
    one, two = segments[couplers[:, 0]], segments[couplers[:, 1]]
    between = (np.maximum(one[:, 0], two[:, 0]) + np.minimum(one[:, 1], two[:, 1])) / 2
    return np.stack([np.clip(between, ends[:, 0], ends[:, 1]) for ends in (one, two)], axis=1)
