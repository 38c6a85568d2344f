"""Fitted embeddings on disk, found by the working graph and the request.

They have a folder of their own within the cache, which earlier releases don't look into. The least
recently used go when it is full.
"""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.catalog.cache import Cache, recipe_key, require_seal, sealed
from dwave_lcge.catalog.plan import Plan
from dwave_lcge.catalog.records import Fit
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.template_format import field, require_format, whole_rows
from dwave_lcge.hardware.graph import WorkingGraph, checked_indices
from dwave_lcge.hardware.targets import chip_name
from dwave_lcge.support.textfiles import parse_json, read_text, write_atomically

FORMAT, VERSION = "dwave-lcge-fit", 1
MOST_FILES, MOST_BYTES = 1000, 64 << 20

_OUR_FILES = re.compile(r"[0-9a-f]{32}-[0-9a-f]{12}\.json(\.invalid|\.[0-9a-f]{8}\.tmp)?")
_EARLIER_GRAPHS_TRIED = 8
_FILES_BETWEEN_CHECKS = 50


class FitEntry(NamedTuple):
    path: Path
    solvers: list[str]
    topology: str
    absent_qubits: list[int]
    recipe: dict[str, Any]
    fit: Fit  # not yet checked against any graph
    used: float


def lock(cache: Cache, graph: WorkingGraph, recipe: dict[str, Any]) -> Path:
    return Path(f"{_path(cache, graph, recipe)}.search.lock")


def load(cache: Cache, graph: WorkingGraph, plan: Plan, recipe: dict[str, Any]) -> Fit:
    """Return the stored answer, checked against the graph and the problem, or an empty one."""
    path = _path(cache, graph, recipe)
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
        _folder(cache).mkdir(parents=True, exist_ok=True)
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
        write_atomically(_path(cache, graph, recipe), text, durable=False)
        _make_room(cache, len(text))
    return fit


def outdated(
    cache: Cache, graph: WorkingGraph, recipe: dict[str, Any], most_changes: float
) -> Chains:
    """Return this solver's latest finished answer for a similar graph, or nothing."""
    paths = [path for path, _ in _by_recency(cache, f"-{recipe_key(recipe)}.json")]
    for entry in _entries(cache, paths[:_EARLIER_GRAPHS_TRIED]):
        same = (entry.topology, entry.recipe) == (str(graph.topology), recipe)
        if (
            same
            and graph.name
            and chip_name(graph.name) in map(chip_name, entry.solvers)
            and entry.fit.finished
        ):
            changes = len(np.setxor1d(entry.absent_qubits, graph.absent_qubits))
            with cache.checking(entry.path):
                _require_indices(entry.fit, graph)
                if changes <= most_changes:
                    return entry.fit.chains
    return []


def entries(cache: Cache) -> list[FitEntry]:
    """Return the well-formed entries, the last used first."""
    return list(_entries(cache, [path for path, _ in _by_recency(cache, ".json")]))


def clear(cache: Cache, solver: str | None = None) -> int:
    """Remove our own files, or one solver's entries, and return the number of entries."""
    if solver is None:
        paths = [path for path, _ in _by_recency(cache)]
    else:
        paths = [entry.path for entry in entries(cache) if solver in entry.solvers]
    for path in [*paths, *_folder(cache).glob("*.json.search.lock")]:
        path.unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        _folder(cache).rmdir()
    return sum(path.match("*.json") for path in paths)


def _checked(
    cache: Cache, graph: WorkingGraph, plan: Plan, recipe: dict[str, Any]
) -> FitEntry | None:
    path = _path(cache, graph, recipe)
    with cache.checking(path):
        entry = _parse(path)
        if entry.recipe != recipe:
            raise ValueError("it is stored under another entry's name")
        _require_indices(entry.fit, graph)
        plan.check(entry.fit.chains, graph)
        return entry._replace(fit=entry.fit._replace(value=plan.value(entry.fit.chains, graph)))
    return None


def _entries(cache: Cache, paths: list[Path]) -> Iterator[FitEntry]:
    for path in paths:
        with cache.reading(path), cache.checking(path):
            yield _parse(path)


def _by_recency(cache: Cache, ending: str = "") -> list[tuple[Path, int]]:
    """Return our files and their sizes, the last used first."""
    found = []
    with contextlib.suppress(OSError), os.scandir(_folder(cache)) as files:
        for file in files:
            if not (file.name.endswith(ending) and _OUR_FILES.fullmatch(file.name)):
                continue
            with contextlib.suppress(OSError):
                found.append((file.stat().st_mtime_ns, file.path, file.stat().st_size))
    return [(Path(path), size) for _, path, size in sorted(found, reverse=True)]


def _make_room(cache: Cache, added: int) -> None:
    """Looking at every file outlasts a small search, so that is done only now and then."""
    files = len(os.listdir(_folder(cache)))
    if files <= MOST_FILES and files % _FILES_BETWEEN_CHECKS and added * MOST_FILES < MOST_BYTES:
        return
    total, most = 0, MOST_FILES - MOST_FILES // 20
    for count, (path, size) in enumerate(_by_recency(cache), start=1):
        total += size
        if count > most or total > MOST_BYTES:
            with contextlib.suppress(OSError):
                path.unlink()


def _folder(cache: Cache) -> Path:
    return cache.folder / "fits"


def _path(cache: Cache, graph: WorkingGraph, recipe: dict[str, Any]) -> Path:
    return _folder(cache) / cache.path(graph, recipe).name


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
