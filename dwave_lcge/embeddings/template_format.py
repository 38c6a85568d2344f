"""Templates as JSON documents. ``docs/formats.rst`` describes the fields."""

from __future__ import annotations

import itertools
import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from dwave_lcge.embeddings.certificate import Certificate
from dwave_lcge.embeddings.cliques import Chains, Clique
from dwave_lcge.hardware.graph import WorkingGraph, checked_indices
from dwave_lcge.hardware.labels import LABEL_STYLES
from dwave_lcge.hardware.topology import MAX_COUPLERS, Topology

FORMAT, VERSION = "dwave-lcge-template", 1
CACHE_FORMAT, CACHE_VERSION = "dwave-lcge-cache", 1
_MOST_CHAINS = math.isqrt(2 * MAX_COUPLERS) + 1


class NewerFormatError(ValueError):
    """A later release wrote this document."""


def require_format(document: Any, name: str, version: int) -> None:
    if not isinstance(document, dict) or document.get("format") != name:
        raise ValueError(f"this is not a file of the format {name!r}")
    found = field(document, "version", int)
    if found > version:
        raise NewerFormatError(
            f"format version {found} is newer than this release's {version}: upgrade dwave-lcge"
        )
    if found < 1:
        raise ValueError(f"there is no format version {found}")


def unwrap(document: Any) -> Any:
    """The template in a file, which may be a cache entry."""
    if isinstance(document, dict) and document.get("format") == CACHE_FORMAT:
        require_format(document, CACHE_FORMAT, CACHE_VERSION)
        return document.get("template")
    return document


def field(document: Any, key: str, *kinds: type) -> Any:
    value = document.get(key) if isinstance(document, dict) else None
    if type(value) not in kinds:
        raise ValueError(f"{key!r} is missing or of the wrong type")
    return value


def to_document(
    graph: WorkingGraph, cliques: list[Clique], certificate: Certificate | None
) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "version": VERSION,
        "chip_id": graph.name,
        "topology": graph.topology.as_properties(),
        "labels": graph.style,
        "certificate": certificate and asdict(certificate),
        "absent_qubits": graph.absent_qubits.tolist(),
        "broken_couplers": graph.broken_couplers.tolist(),
        "cliques": [
            {"chains": c.chains, "needed_from": c.needed_from}
            | ({"made_for": c.made_for} if c.made_for else {})
            for c in cliques
        ],
    }


def read_graph(document: Any) -> WorkingGraph:
    """The working graph that the template was made for."""
    require_format(document, FORMAT, VERSION)
    topology = Topology.from_properties(field(document, "topology", dict))
    style = field(document, "labels", str)
    if style not in LABEL_STYLES or (style == "nice" and topology.family != "pegasus"):
        raise ValueError(f"{style!r:.40} is not a kind of label for {topology}")
    absent = checked_indices(topology, "int", field(document, "absent_qubits", list))
    pairs = whole_rows(document, "broken_couplers")
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("'broken_couplers' must hold pairs of qubits")
    broken = checked_indices(topology, "int", _joined(pairs)).reshape(-1, 2)
    qubits = np.arange(topology.num_indices)
    whole = WorkingGraph(topology, qubits, topology.couplers_among(qubits), style)
    name = field(document, "chip_id", str, type(None))
    return replace(whole.without(absent).without_couplers(broken), name=name)


def read_cliques(document: Any, graph: WorkingGraph) -> list[Clique]:
    """The cliques, well formed but not yet checked against any graph."""
    require_format(document, FORMAT, VERSION)
    cliques = []
    for entry in field(document, "cliques", list):
        chains, needs = whole_rows(entry, "chains"), whole_rows(entry, "needed_from")
        if not chains or not all(chains):
            raise ValueError("a clique has no chains, or a chain has no qubits")
        if min(map(min, chains)) < 0 or max(map(max, chains)) >= graph.topology.num_indices:
            checked_indices(graph.topology, "int", _joined(chains))  # names the qubit
        if sum(map(len, chains)) > graph.topology.num_indices or len(chains) > _MOST_CHAINS:
            raise ValueError(f"a clique of {len(chains)} such chains can't fit {graph.topology}")
        if list(map(len, needs)) != list(map(len, chains)) or not all(
            row[0] == size and row[-1] <= len(chains) and row == sorted(row)
            for size, row in enumerate(needs, start=1)
        ):
            raise ValueError(f"'needed_from' doesn't match the clique of size {len(chains)}")
        cliques.append(Clique(chains, needs, field(entry, "made_for", int, type(None))))
    return cliques


def read_certificate(document: Any, largest_size: int) -> Certificate | None:
    entry = field(document, "certificate", dict, type(None))
    if entry is None:
        return None
    certificate = Certificate(
        field(entry, "model", str),
        field(entry, "size", int),
        field(entry, "bound", int),
        field(entry, "max_rectangle_ratio", float, int, type(None)),
    )
    if certificate.model not in ("E", "H") or not (
        0 <= certificate.size <= min(largest_size, certificate.bound)
    ):
        raise ValueError("the certificate doesn't match the cliques")
    return certificate


def whole_rows(document: Any, key: str) -> Chains:
    rows: Chains = field(document, key, list)
    if not set(map(type, rows)) <= {list} or not set(map(type, _joined(rows))) <= {int}:
        raise ValueError(f"{key!r} must hold lists of whole numbers")
    return rows


def _joined(rows: Chains) -> list[int]:
    return list(itertools.chain.from_iterable(rows))
