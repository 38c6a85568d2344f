"""Fitted embeddings on disk, found by the working graph and the request.

They have a folder of their own within the cache, which earlier releases don't look into. The least
recently used go when it is full.
"""

from __future__ import annotations

import contextlib
import itertools
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.catalog.cache import Cache, is_of_chip, require_seal, sealed
from dwave_lcge.catalog.plan import Plan
from dwave_lcge.catalog.records import Fit
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.template_format import field, require_format, whole_rows
from dwave_lcge.hardware.graph import WorkingGraph, checked_indices
from dwave_lcge.support.textfiles import parse_json, read_text, write_atomically

FORMAT, VERSION, SHELF = "dwave-lcge-fit", 1, "fits"
MOST_FILES, MOST_BYTES = 1000, 64 << 20

_GRAPHS_TRIED = 8
_FILES_BETWEEN_CHECKS = 50


class FitEntry(NamedTuple):
    path: Path
    solvers: list[str]
    topology: str
    absent_qubits: list[int]
    recipe: dict[str, Any]
    fit: Fit  # not yet checked against any graph
    used: float


def load(cache: Cache, graph: WorkingGraph, plan: Plan, recipe: dict[str, Any]) -> Fit:
    """Return the stored answer, checked against the graph and the problem, or an empty one."""
    path = cache.path(graph, recipe, SHELF)
    with cache.reading(path):
        if entry := _checked(cache, graph, plan, recipe):
            if graph.name and graph.name not in entry.solvers:
                store(cache, graph, plan, recipe, entry.fit)
            with contextlib.suppress(OSError):
                os.utime(path)
            return entry.fit
    return Fit([])


def store(cache: Cache, graph: WorkingGraph, plan: Plan, recipe: dict[str, Any], fit: Fit) -> Fit:
    """Merge the answer into its entry, and return what is now the best."""
    solvers = {graph.name} if graph.name else set()
    with cache.writing():
        (cache.folder / SHELF).mkdir(parents=True, exist_ok=True)
        if stored := _checked(cache, graph, plan, recipe):
            fit, solvers = stored.fit.joined(fit), solvers | set(stored.solvers)
        content = {
            "format": FORMAT,
            "version": VERSION,
            "graph": graph.fingerprint,
            "solvers": sorted(solvers),
            "topology": str(graph.topology),
            "absent_qubits": graph.absent_qubits.tolist(),
            "recipe": recipe,
            "effort": {"finished": fit.finished, "seconds": float(fit.seconds)},
            "chains": fit.chains,
        }
        text = sealed(content)
        # Waiting for the disk would outlast a small search, and the seal shows any damage.
        write_atomically(cache.path(graph, recipe, SHELF), text, durable=False)
        _make_room(cache, len(text))
    return fit


def outdated(cache: Cache, graph: WorkingGraph, recipe: dict[str, Any], most: float) -> Chains:
    """Return this solver's latest finished answer for a graph with at most so many changes."""
    for path in itertools.islice(cache.history(graph.name or "", recipe, SHELF), _GRAPHS_TRIED):
        with cache.reading(path), cache.checking(path):
            entry = _parse(path)
            same = (entry.topology, entry.recipe) == (str(graph.topology), recipe)
            if same and entry.fit.finished and is_of_chip(graph, entry.solvers):
                _require_indices(entry.fit, graph)
                if len(np.setxor1d(entry.absent_qubits, graph.absent_qubits)) <= most:
                    return entry.fit.chains
    return []


def entries(cache: Cache) -> list[FitEntry]:
    """Return the well-formed entries, the last used first."""
    found = []
    for path in cache.files("*.json", SHELF):
        with cache.reading(path), cache.checking(path):
            found.append(_parse(path))
    return found


def _checked(
    cache: Cache, graph: WorkingGraph, plan: Plan, recipe: dict[str, Any]
) -> FitEntry | None:
    path = cache.path(graph, recipe, SHELF)
    with cache.checking(path):
        entry = _parse(path)
        if entry.recipe != recipe:
            raise ValueError("it is stored under another entry's name")
        _require_indices(entry.fit, graph)
        plan.check(entry.fit.chains, graph)
        return entry._replace(fit=entry.fit._replace(value=plan.value(entry.fit.chains, graph)))
    return None


def _make_room(cache: Cache, added: int) -> None:
    """Looking at every file outlasts a small search, so that is done only now and then."""
    files = len(os.listdir(cache.folder / SHELF))
    if files <= MOST_FILES and files % _FILES_BETWEEN_CHECKS and added * MOST_FILES < MOST_BYTES:
        return
    total, most = 0, MOST_FILES - MOST_FILES // 20
    for count, path in enumerate(cache.files("*[!k]", SHELF), start=1):  # all but the locks
        with contextlib.suppress(OSError):
            total += path.stat().st_size
            if count > most or total > MOST_BYTES:
                path.unlink()


def _parse(path: Path) -> FitEntry:
    used, text = path.stat().st_mtime, read_text(path)
    content = parse_json(text)
    require_format(content, FORMAT, VERSION)
    require_seal(content, text)
    effort = field(content, "effort", dict)
    return FitEntry(
        path,
        [str(name) for name in field(content, "solvers", list)],
        field(content, "topology", str),
        field(content, "absent_qubits", list),
        field(content, "recipe", dict),
        Fit(
            whole_rows(content, "chains"),
            field(effort, "finished", bool),
            field(effort, "seconds", float),
        ),
        used,
    )


def _require_indices(fit: Fit, graph: WorkingGraph) -> None:
    checked_indices(graph.topology, "int", [qubit for chain in fit.chains for qubit in chain])
