"""Templates as JSON documents. ``docs/formats.rst`` describes the fields."""

from __future__ import annotations

import itertools
import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from dwave_lcge.embeddings.certificate import Certificate
from dwave_lcge.embeddings.cliques import Chains, Clique
from dwave_lcge.hardware.graph import WorkingGraph, to_checked_indices
from dwave_lcge.hardware.labels import LABEL_STYLES
from dwave_lcge.hardware.topology import MAX_COUPLERS, Topology

FORMAT = "dwave-lcge-template"
VERSION = 1
CACHE_FORMAT = "dwave-lcge-cache"  # a cache entry, which holds a template
CACHE_VERSION = 1
# No chip holds a clique of more chains, since each pair of them needs a coupler.
_MAX_CHAINS = math.isqrt(2 * MAX_COUPLERS) + 1


class NewerFormatError(ValueError):
    """A later release wrote this document."""


def require_format(document: object, name: str, version: int) -> None:
    """Check that a document is of the named format, in this version or an earlier one."""
    if not isinstance(document, dict) or document.get("format") != name:
        raise ValueError(f"this is not a file of the format {name!r}")
    found = read_field(document, "version", int)
    if found > version:
        raise NewerFormatError(
            f"format version {found} is newer than this release's {version}: upgrade dwave-lcge"
        )
    if found < 1:
        raise ValueError(f"there is no format version {found}")


def unwrap(document: object) -> Any:
    """Return the template in a cache entry, or any other document as it is."""
    if isinstance(document, dict) and document.get("format") == CACHE_FORMAT:
        require_format(document, CACHE_FORMAT, CACHE_VERSION)
        return document.get("template")
    return document


def read_field(document: object, key: str, *kinds: type) -> Any:
    """Return the value under ``key``, which must have exactly one of these types.

    A missing key reads as None, so ``type(None)`` among them makes it optional.
    """
    value = document.get(key) if isinstance(document, dict) else None
    if type(value) not in kinds:
        raise ValueError(f"{key!r} is missing or of the wrong type")
    return value


def to_document(
    graph: WorkingGraph, cliques: list[Clique], certificate: Certificate | None
) -> dict[str, Any]:
    """Return a template as plain data for JSON."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "chip_id": graph.name,
        "topology": graph.topology.as_properties(),
        "labels": graph.style,
        "certificate": certificate and asdict(certificate),
        "absent_qubits": graph.absent_qubits.tolist(),
        "broken_couplers": graph.broken_couplers.tolist(),
        "cliques": [_clique_to_entry(clique) for clique in cliques],
    }


def _clique_to_entry(clique: Clique) -> dict[str, object]:
    entry: dict[str, object] = {"chains": clique.chains, "needed_from": clique.needed_from}
    if clique.made_for:
        entry["made_for"] = clique.made_for
    return entry


def read_graph(document: object) -> WorkingGraph:
    """Return the working graph that the template was made for."""
    require_format(document, FORMAT, VERSION)
    topology = Topology.from_properties(read_field(document, "topology", dict))
    style = read_field(document, "labels", str)
    if style not in LABEL_STYLES or (style == "nice" and topology.family != "pegasus"):
        raise ValueError(f"{style!r:.40} is not a kind of label for {topology}")
    absent = to_checked_indices(topology, "int", read_field(document, "absent_qubits", list))
    pairs = read_int_rows(document, "broken_couplers")
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("'broken_couplers' must hold pairs of qubits")
    broken = to_checked_indices(topology, "int", _flatten(pairs)).reshape(-1, 2)
    qubits = np.arange(topology.num_indices)
    whole = WorkingGraph(topology, qubits, topology.couplers_among(qubits), style)
    name = read_field(document, "chip_id", str, type(None))
    return replace(whole.without(absent).without_couplers(broken), name=name)


def read_cliques(document: object, graph: WorkingGraph) -> list[Clique]:
    """Return the template's cliques. They are well formed, but not yet checked against a graph."""
    require_format(document, FORMAT, VERSION)
    return [_read_clique(entry, graph.topology) for entry in read_field(document, "cliques", list)]


def _read_clique(entry: object, topology: Topology) -> Clique:
    """Return one clique, after checking that its numbers are in range and agree."""
    chains = read_int_rows(entry, "chains")
    needed_from = read_int_rows(entry, "needed_from")
    if not chains or not all(chains):
        raise ValueError("a clique has no chains, or a chain has no qubits")
    if min(map(min, chains)) < 0 or max(map(max, chains)) >= topology.num_indices:
        to_checked_indices(topology, "int", _flatten(chains))  # raises, and names the qubit
    if sum(map(len, chains)) > topology.num_indices or len(chains) > _MAX_CHAINS:
        raise ValueError(f"a clique of {len(chains)} such chains can't fit {topology}")
    # The nth chain joins at size n, and then gains its qubits in order.
    if list(map(len, needed_from)) != list(map(len, chains)) or not all(
        row[0] == size and row[-1] <= len(chains) and row == sorted(row)
        for size, row in enumerate(needed_from, start=1)
    ):
        raise ValueError(f"'needed_from' doesn't match the clique of size {len(chains)}")
    return Clique(chains, needed_from, read_field(entry, "made_for", int, type(None)))


def read_certificate(document: object, largest_size: int) -> Certificate | None:
    """Return the template's certificate, if any. It may not claim more than the largest clique."""
    entry = read_field(document, "certificate", dict, type(None))
    if entry is None:
        return None
    certificate = Certificate(
        model=read_field(entry, "model", str),
        size=read_field(entry, "size", int),
        bound=read_field(entry, "bound", int),
        max_rectangle_ratio=read_field(entry, "max_rectangle_ratio", float, int, type(None)),
    )
    if certificate.model not in ("E", "H") or not (
        0 <= certificate.size <= min(largest_size, certificate.bound)
    ):
        raise ValueError("the certificate doesn't match the cliques")
    return certificate


def read_int_rows(document: object, key: str) -> Chains:
    """Return the value under ``key``, which must be a list of lists of whole numbers."""
    rows: Chains = read_field(document, key, list)
    if not set(map(type, rows)) <= {list} or not set(map(type, _flatten(rows))) <= {int}:
        raise ValueError(f"{key!r} must hold lists of whole numbers")
    return rows


def _flatten(rows: Chains) -> list[int]:
    return list(itertools.chain.from_iterable(rows))
