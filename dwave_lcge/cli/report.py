"""What ``precompute`` and ``show`` say about a template."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dwave_lcge.embeddings.template import CliqueTemplate


def report(
    template: CliqueTemplate,
    files: list[str],
    *,
    complete: bool = True,
    peer: dict[int, int] | None = None,
) -> tuple[dict[str, Any], list[str]]:
    """The same facts for JSON and for people."""
    graph, certificate = template.graph, template.certificate
    size = template.largest_clique_size
    longest = template.frontier.longest(size)
    rows = _size_table(template.sizes_by_length, peer)
    data = {
        "chip_id": graph.name,
        "topology": graph.topology.as_properties(),
        "working_qubits": len(graph.qubits),
        "working_couplers": len(graph.couplers),
        "broken_qubits": len(graph.broken_qubits),
        "broken_couplers": len(graph.broken_couplers),
        "largest_clique_size": size,
        "upper_bound": graph.ceiling,
        "sizes": rows,
        "certificate": certificate and asdict(certificate) | {"optimal": certificate.optimal},
        "complete": complete,
        "files": files,
    }
    proofs = [f"{certificate} (crosses only)"] if certificate else []
    proofs.append(f"no clique on this chip has more than {graph.ceiling} variables")
    lines = [
        f"Chip:     {graph.name or 'unnamed'} ({graph.topology})",
        f"Qubits:   {len(graph.qubits)} working, {len(graph.broken_qubits)} broken",
        f"Couplers: {len(graph.couplers)} working, "
        f"{len(graph.broken_couplers)} broken between working qubits",
        "",
        "Longest chain  Clique size" + ("" if peer is None else "  busclique"),
        *(
            "  ".join(
                f"{cell:>{width}}" for cell, width in zip(row.values(), (13, 11, 9), strict=False)
            )
            for row in rows
        ),
        "",
        f"Largest:  {size} variables, with chains of up to {longest} qubits",
        *(f"Proved:   {proof}" for proof in proofs),
        *([] if complete else ["Note:     the search is unfinished; precompute goes on from here"]),
        *(f"Template: {file}" for file in files or ["not saved"]),
    ]
    return data, lines


def _size_table(ours: dict[int, int], peer: dict[int, int] | None) -> list[dict[str, int]]:
    columns = {"clique_size": ours} | ({} if peer is None else {"busclique": peer})
    return [
        {"longest_chain": longest}
        | {
            name: max((size for length, size in sizes.items() if length <= longest), default=0)
            for name, sizes in columns.items()
        }
        for longest in sorted({*ours, *(peer or ())})
    ]
