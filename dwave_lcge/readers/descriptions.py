"""Working graphs from JSON: a sampler's properties, or descriptions of solvers."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from dwave_lcge.hardware.graph import ForeignPartError, WorkingGraph
from dwave_lcge.hardware.topology import Topology


def graph_from_json(
    document: Any, text: str, topology: Topology | None, solver: str | None
) -> WorkingGraph:
    """The one QPU of the document, or the named one. ``text`` is for pointing at a line."""
    entries = document if isinstance(document, list) else [document]
    chips = [entry for entry in entries if "couplers" in _properties(entry)]
    if not chips:
        raise ValueError(
            "no QPU is described here: expected 'topology', 'qubits' and 'couplers', "
            "as in sampler.properties"
        )
    chosen = [chip for chip in chips if solver is None or solver in _names(chip)]
    if len(chosen) != 1:
        names = ", ".join(repr(next(iter(_names(chip)), "unnamed"))[:80] for chip in chips[:20])
        problem = "there are several solvers" if chosen else f"there is no solver {solver!r}"
        raise ValueError(f"{problem}; pick one of {names} with --solver (solver= in Python)")
    properties = _properties(chosen[0])
    try:
        return graph_from_properties(properties, next(iter(_names(chosen[0])), None), topology)
    except ForeignPartError as error:
        earlier = next(index for index, chip in enumerate(chips) if chip is chosen[0])
        line = _line_of(text, error.kind, earlier, error.position)
        raise ValueError(
            f"line {line}, entry {error.position + 1} of {error.kind}: {error}"
        ) from None


def graph_from_properties(
    properties: Mapping[str, Any], name: str | None, topology: Topology | None = None
) -> WorkingGraph:
    if properties.get("topology"):
        stated = Topology.from_properties(properties["topology"])
        if topology not in (None, stated):
            raise ValueError(f"the file's topology is {stated}, not {topology}")
        topology = stated
    if topology is None:
        raise ValueError(f"no topology is stated: {Topology.HOW_TO_GIVE}")
    qubits, couplers = properties.get("qubits"), properties.get("couplers")
    if not isinstance(qubits, list) or not isinstance(couplers, list):
        raise ValueError("'qubits' and 'couplers' must both be there, and be lists")
    for position, coupler in enumerate(couplers):
        if not isinstance(coupler, (list, tuple)) or len(coupler) != 2:
            raise ForeignPartError("a coupler must be a pair of qubits", "couplers", position)
    return WorkingGraph.from_labels(topology, qubits, couplers, name)


def _properties(entry: Any) -> Mapping[str, Any]:
    """Where the graph is: at the top, or else under a solver's or a composite's key."""
    while isinstance(entry, dict):
        inner = [
            key for key in ("properties", "child_properties", "qpu_properties") if key in entry
        ]
        if "couplers" in entry or not inner:
            return entry
        entry = entry[inner[0]]
    return {}


def _names(entry: Mapping[str, Any]) -> list[str]:
    identity = entry.get("identity")
    names = [identity.get("name") if isinstance(identity, dict) else None]
    names += [entry.get("id"), entry.get("name"), entry.get("chip_id")]
    names.append(_properties(entry).get("chip_id"))
    return [name for name in names if isinstance(name, str) and name]


def _line_of(text: str, key: str, earlier_lists: int, position: int) -> int:
    """The line of an entry in the list under this key."""
    starts = [match.end() for match in re.finditer(rf'"{key}"\s*:\s*\[', text)] or [0]
    offset, depth = starts[min(earlier_lists, len(starts) - 1)], 0
    for mark in re.compile(r"[\[\],]").finditer(text, offset):
        if not position:
            break
        depth += {"[": 1, "]": -1, ",": 0}[mark[0]]
        if mark[0] == "," and not depth:
            offset, position = mark.end(), position - 1
    entry = re.compile(r"\S").search(text, offset)
    return text.count("\n", 0, entry.start() if entry else offset) + 1
