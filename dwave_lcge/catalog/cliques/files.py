"""Templates on disk, found by the working graph and the options.

An entry has ``format`` ("dwave-lcge-cache"), ``version``, ``graph`` (the full hash), ``solvers``
(their names), ``recipe`` (its key: the method, seed and model options), ``effort``, ``template``
and a ``checksum``, the SHA-256 of the text before that key's comma.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import filelock

from dwave_lcge.catalog.cache import Cache, CacheKey, is_of_chip, most_changes, require_seal, seal
from dwave_lcge.catalog.cliques.record import CliqueRecord, WorkDone
from dwave_lcge.embeddings.clique_set import CliqueSet
from dwave_lcge.embeddings.template_format import (
    CACHE_FORMAT,
    CACHE_VERSION,
    read_field,
    require_format,
)
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.textfiles import parse_json, read_text, write_atomically

_WRITE_LOCK_SECONDS = 10  # far longer than a write takes: after it, storing is given up


class CliqueEntry(NamedTuple):
    path: Path
    solvers: list[str]
    key: CacheKey
    record: CliqueRecord
    written: float


def list_entries(cache: Cache, graph: WorkingGraph | None = None) -> list[CliqueEntry]:
    """Return the valid entries, of all graphs or of this one, the oldest first."""
    paths = cache.list_files(f"{graph.fingerprint[:32] if graph else ''}*-*.json")
    return list(filter(None, (load(cache, path, graph) for path in reversed(paths))))


def load(cache: Cache, path: Path, graph: WorkingGraph | None = None) -> CliqueEntry | None:
    """Return the entry, checked against this graph or else against its own."""
    with cache.guard_reading(path):
        return _read_checked(cache, path, graph)
    return None


def store(cache: Cache, key: CacheKey, record: CliqueRecord) -> CliqueRecord:
    """Merge the record into its entry, and return what is now the best."""
    graph = record.cliques.graph
    path = cache.path(graph, key)
    solvers = {graph.name} if graph.name else set()
    with cache.guard_writing():
        cache.folder.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(f"{path}.write.lock", timeout=_WRITE_LOCK_SECONDS):
            for abandoned in cache.folder.glob(f"{path.name}.*.tmp"):
                abandoned.unlink(missing_ok=True)
            if stored := _read_checked(cache, path, graph):
                record = stored.record.merge(record)
                solvers.update(stored.solvers)
            content = {
                "format": CACHE_FORMAT,
                "version": CACHE_VERSION,
                "graph": graph.fingerprint,
                "solvers": sorted(solvers),
                "recipe": key,
                "effort": record.work_done._asdict(),
                "template": record.cliques.to_document(),
            }
            write_atomically(path, seal(content))
    return record


def find_outdated(cache: Cache, graph: WorkingGraph, key: CacheKey) -> CliqueSet | None:
    """Return this solver's latest finished cliques for a similar graph, if there are any."""
    for path in cache.list_history(graph.name or "", key):
        entry = load(cache, path)
        if entry and entry.record.work_done.finished and is_of_chip(graph, entry.solvers):
            old = entry.record.cliques.graph
            if old.topology == graph.topology and graph.count_changes_from(old) <= most_changes(
                graph
            ):
                return entry.record.cliques
    return None


def _read_checked(cache: Cache, path: Path, graph: WorkingGraph | None) -> CliqueEntry | None:
    with cache.guard_checking(path):
        entry = _parse(path, graph)
        if cache.path(entry.record.cliques.graph, entry.key) != path:
            raise ValueError("it is stored under another entry's name")
        return entry
    return None


def _parse(path: Path, graph: WorkingGraph | None) -> CliqueEntry:
    written, text = path.stat().st_mtime, read_text(path)
    content = parse_json(text)
    require_format(content, CACHE_FORMAT, CACHE_VERSION)
    cliques = CliqueSet.from_document(read_field(content, "template", dict), graph)
    require_seal(content, text)
    if content.get("graph") != cliques.graph.fingerprint:
        raise ValueError("it is for another graph")
    work = {
        name: read_field(content.get("effort"), name, type(default))
        for name, default in WorkDone._field_defaults.items()
    }
    solvers = [str(name) for name in read_field(content, "solvers", list)]
    record = CliqueRecord(cliques, WorkDone(**work))
    return CliqueEntry(path, solvers, read_field(content, "recipe", dict), record, written)
