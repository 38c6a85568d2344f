"""What ``precompute`` and ``show`` say about a template."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING

from dwave_lcge.cli.output import Report

if TYPE_CHECKING:
    from dwave_lcge.embeddings.clique_set import CliqueSet

_COLUMN_WIDTHS = 13, 11, 9  # those of the headings


def report_template(
    cliques: CliqueSet,
    files: list[str],
    *,
    is_complete: bool = True,
    peer: dict[int, int] | None = None,
) -> Report:
    """Describe the chip and its cliques, with busclique's sizes as the ``peer``."""
    graph, certificate, size = cliques.graph, cliques.certificate, cliques.frontier.size
    longest = cliques.frontier.longest_chain(size)
    rows = _tabulate_sizes(cliques.frontier.sizes_by_length(), peer)
    data = {
        "chip_id": graph.name,
        "topology": graph.topology.as_properties(),
        "working_qubits": len(graph.qubits),
        "working_couplers": len(graph.couplers),
        "broken_qubits": len(graph.broken_qubits),
        "broken_couplers": len(graph.broken_couplers),
        "largest_clique_size": size,
        "upper_bound": graph.clique_bound,
        "sizes": rows,
        "certificate": certificate and asdict(certificate) | {"optimal": certificate.optimal},
        "complete": is_complete,
        "files": files,
    }
    proofs = [f"{certificate} (crosses only)"] if certificate else []
    proofs.append(f"no clique on this chip has more than {graph.clique_bound} variables")
    lines = [
        f"Chip:     {graph.name or 'unnamed'} ({graph.topology})",
        f"Qubits:   {len(graph.qubits)} working, {len(graph.broken_qubits)} broken",
        f"Couplers: {len(graph.couplers)} working, "
        f"{len(graph.broken_couplers)} broken between working qubits",
        "",
        "Longest chain  Clique size" + ("" if peer is None else "  busclique"),
        *map(_format_row, rows),
        "",
        f"Largest:  {size} variables, with chains of up to {longest} qubits",
        *(f"Proved:   {proof}" for proof in proofs),
    ]
    if not is_complete:
        lines.append("Note:     the search is unfinished; precompute goes on from here")
    lines += [f"Template: {file}" for file in files or ["not saved"]]
    return Report(data, lines)


def _format_row(row: dict[str, int]) -> str:
    cells = zip(row.values(), _COLUMN_WIDTHS, strict=False)
    return "  ".join(f"{cell:>{width}}" for cell, width in cells)


def _tabulate_sizes(ours: dict[int, int], peer: dict[int, int] | None) -> list[dict[str, int]]:
    columns = {"clique_size": ours} | ({} if peer is None else {"busclique": peer})
    return [
        {"longest_chain": longest}
        | {
            name: max((size for length, size in sizes.items() if length <= longest), default=0)
            for name, sizes in columns.items()
        }
        for longest in sorted({*ours, *(peer or ())})
    ]
