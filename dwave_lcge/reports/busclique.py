"""What ``minorminer.busclique``, the search behind ``DWaveCliqueSampler``, finds on a graph."""

from __future__ import annotations

import contextlib
import json
import subprocess
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from dwave_lcge.catalog.cache import Cache
from dwave_lcge.embeddings import template_format
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.processes import run_python_module
from dwave_lcge.support.textfiles import parse_json, read_text, write_atomically

FORMAT = "dwave-lcge-busclique"
VERSION = 1


def busclique_search(graph: WorkingGraph, seed: int = 0) -> Any:
    """Return its ``busgraph_cache``, kept from reading or writing any file."""
    from minorminer import busclique

    class WithoutDiskCache(busclique.busgraph_cache):
        def _fetch_cache(self, _name: str, compute: Callable[[], object], **_: object) -> object:
            return compute()

    return WithoutDiskCache(graph.to_networkx(), seed=seed)


def busclique_cliques(graph: WorkingGraph, seed: int = 0) -> list[Chains]:
    """Return busclique's clique of each size, from size 1."""
    found = busclique_search(graph, seed)
    sizes = range(1, len(found.largest_clique()) + 1)
    return [list(map(list, found.find_clique_embedding(size).values())) for size in sizes]


def busclique_sizes(graph: WorkingGraph, cache: Cache | None) -> dict[int, int]:
    """Return its largest size by chain length. That is cached, since it can take minutes."""
    path = cache and cache.folder / f"{graph.fingerprint[:32]}.busclique.json"
    stamp = {"format": FORMAT, "version": VERSION, "minorminer": version("minorminer")}
    if path:
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
            stored = parse_json(read_text(path))
            if all(stored[key] == value for key, value in stamp.items()):
                return {int(longest): int(size) for longest, size in stored["sizes"]}
    sizes = _ask_busclique(graph)
    if path:
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, json.dumps(stamp | {"sizes": list(sizes.items())}))
    return sizes


def _ask_busclique(graph: WorkingGraph) -> dict[int, int]:
    """Run it in a process of its own, because it ignores Ctrl-C."""
    if sys.stderr is not None and sys.stderr.isatty():
        print("Running busclique, which can take minutes on Pegasus", file=sys.stderr)
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with run_python_module(__name__, **pipes) as process:
        output, errors = process.communicate(
            json.dumps(template_format.to_document(graph, [], None))
        )
    if process.returncode:
        cause = errors.strip().rpartition("\n")[2] or f"status {process.returncode}"
        raise ValueError(f"busclique failed on this graph ({cause}): leave out the comparison")
    return {max(map(len, chains)): len(chains) for chains in json.loads(output)}


if __name__ == "__main__":
    json.dump(busclique_cliques(template_format.read_graph(json.load(sys.stdin))), sys.stdout)
