"""Chains for single requests on disk, found by the working graph and the plan's key.

They have a folder of their own within the cache, which the first release doesn't look into. The
least recently used go when it is full.

An entry has ``format`` ("dwave-lcge-fit"), ``version``, ``graph``, ``solvers``, ``topology``,
``absent_qubits``, ``recipe`` (its key), ``effort``, perhaps ``search_seconds``, ``chains`` and
``checksum``. The chains are in the sorted order of the variables, and in a batch model by model. A
variable that a part leaves out, or a model that found no room, has empty ones.

The key is the kind of request, a hash of the problem's graph, the limits and the seed. For a part
or a large problem it has ``lattice``, a hash of the numbers in the labels: an entry that lacks it
is searched again, unless it is a small part, and keeps its chains if they are better. A part's key
also has the couplings' sizes. A repaired recipe's has ``outdated``, a hash of its chains. A batch's
has ``members``, a hash of the chains that its models have alone, and ``qubits``, the most for all
together.
"""

from __future__ import annotations

import contextlib
import itertools
import os
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dwave_lcge.catalog.cache import Cache, CacheKey, is_of_chip, most_changes, require_seal, seal
from dwave_lcge.catalog.problems.plan import Plan
from dwave_lcge.catalog.problems.record import ProblemRecord
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.template_format import read_field, read_int_rows, require_format
from dwave_lcge.hardware.graph import WorkingGraph, to_checked_indices
from dwave_lcge.support.textfiles import parse_json, read_text, write_atomically

FORMAT = "dwave-lcge-fit"
VERSION = 1
SUBFOLDER = "fits"
MOST_FILES = 1000  # fewer searches, against a slower look at the folder
MOST_BYTES = 64 << 20

_GRAPHS_TRIED = 8  # of a solver's earlier ones: a likelier repair, against files read on each miss
_FILES_BETWEEN_CHECKS = 50  # of the folder's size: quick stores, against overshooting the limit


class ProblemEntry(NamedTuple):
    path: Path
    solvers: list[str]
    key: CacheKey
    record: ProblemRecord  # not yet checked against any graph
    used: float
    topology: str
    absent_qubits: list[int]


def list_entries(cache: Cache) -> list[ProblemEntry]:
    """Return the well-formed entries, the last used first."""
    found = []
    for path in cache.list_files("*.json", SUBFOLDER):
        with cache.guard_reading(path), cache.guard_checking(path):
            found.append(_parse(path))
    return found


def load(cache: Cache, graph: WorkingGraph, plan: Plan, key: CacheKey) -> ProblemRecord:
    """Return the stored record, checked against the graph and the problem, or an empty one."""
    path = cache.path(graph, key, SUBFOLDER)
    with cache.guard_reading(path):
        if entry := _read_checked(cache, graph, plan, key):
            if graph.name and graph.name not in entry.solvers:
                store(cache, graph, plan, key, entry.record)
            with contextlib.suppress(OSError):
                os.utime(path)
            return entry.record
    return ProblemRecord([])


def store(
    cache: Cache, graph: WorkingGraph, plan: Plan, key: CacheKey, record: ProblemRecord
) -> ProblemRecord:
    """Merge the record into its entry, and return what is now the best."""
    solvers = {graph.name} if graph.name else set()
    with cache.guard_writing():
        (cache.folder / SUBFOLDER).mkdir(parents=True, exist_ok=True)
        if stored := _read_checked(cache, graph, plan, key):
            record = stored.record.merge(record)
            solvers.update(stored.solvers)
        content = {
            "format": FORMAT,
            "version": VERSION,
            "graph": graph.fingerprint,
            "solvers": sorted(solvers),
            "topology": str(graph.topology),
            "absent_qubits": graph.absent_qubits.tolist(),
            "recipe": key,
            "effort": {"finished": record.finished, "seconds": float(record.seconds)},
            "search_seconds": record.search_seconds,
            "chains": record.chains,
        }
        text = seal(content)
        # Waiting for the disk would outlast a small search, and the seal shows any damage.
        write_atomically(cache.path(graph, key, SUBFOLDER), text, durable=False)
        _make_room(cache, len(text))
    return record


def find_outdated(cache: Cache, graph: WorkingGraph, key: CacheKey) -> Chains:
    """Return this solver's latest finished chains for a similar graph, or nothing."""
    history = cache.list_history(graph.name or "", key, SUBFOLDER)
    for path in itertools.islice(history, _GRAPHS_TRIED):
        with cache.guard_reading(path), cache.guard_checking(path):
            entry = _parse(path)
            is_same_request = entry.topology == str(graph.topology) and entry.key == key
            if is_same_request and entry.record.finished and is_of_chip(graph, entry.solvers):
                _require_indices(entry.record.chains, graph)
                changed = np.setxor1d(entry.absent_qubits, graph.absent_qubits)
                if len(changed) <= most_changes(graph):
                    return entry.record.chains
    return []


def _read_checked(
    cache: Cache, graph: WorkingGraph, plan: Plan, key: CacheKey
) -> ProblemEntry | None:
    path = cache.path(graph, key, SUBFOLDER)
    with cache.guard_checking(path):
        entry = _parse(path)
        if entry.key != key:
            raise ValueError("it is stored under another entry's name")
        chains = entry.record.chains
        _require_indices(chains, graph)
        plan.check(chains, graph)
        return entry._replace(record=entry.record._replace(value=plan.score(chains, graph)))
    return None


def _make_room(cache: Cache, added_bytes: int) -> None:
    """Remove the least recently used. Looking at every file outlasts a small search, so is rare."""
    files = len(os.listdir(cache.folder / SUBFOLDER))
    is_check_due = files % _FILES_BETWEEN_CHECKS == 0 or added_bytes * MOST_FILES >= MOST_BYTES
    if files <= MOST_FILES and not is_check_due:
        return
    kept_files = MOST_FILES - MOST_FILES // 20  # so that the next store needn't make room again
    total_bytes = 0
    for count, path in enumerate(cache.list_files("*[!k]", SUBFOLDER), start=1):  # not the locks
        with contextlib.suppress(OSError):
            total_bytes += path.stat().st_size
            if count > kept_files or total_bytes > MOST_BYTES:
                path.unlink()


def _parse(path: Path) -> ProblemEntry:
    used, text = path.stat().st_mtime, read_text(path)
    content = parse_json(text)
    require_format(content, FORMAT, VERSION)
    require_seal(content, text)
    work = read_field(content, "effort", dict)
    return ProblemEntry(
        path,
        solvers=[str(name) for name in read_field(content, "solvers", list)],
        topology=read_field(content, "topology", str),
        absent_qubits=read_field(content, "absent_qubits", list),
        key=read_field(content, "recipe", dict),
        record=ProblemRecord(
            read_int_rows(content, "chains"),
            finished=read_field(work, "finished", bool),
            seconds=read_field(work, "seconds", float),
            search_seconds=read_field(content, "search_seconds", float, type(None)),
        ),
        used=used,
    )


def _require_indices(chains: Chains, graph: WorkingGraph) -> None:
    to_checked_indices(graph.topology, "int", [qubit for chain in chains for qubit in chain])
