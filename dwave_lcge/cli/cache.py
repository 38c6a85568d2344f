"""``dwave-lcge cache``."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Any

import click

from dwave_lcge.cli.output import emit, json_option
from dwave_lcge.support.textfiles import plain

if TYPE_CHECKING:
    from dwave_lcge.catalog.cache import Entry


@click.group()
def cache() -> None:
    """Look at the cached templates, or remove them."""


@cache.command("list")
@json_option
def list_entries(as_json: bool) -> None:
    """List the entries, by solver."""
    from dwave_lcge.catalog.cache import Cache

    stored = Cache()
    rows = [_row(name, entry) for entry in stored.entries() for name in entry.solvers or ["-"]]
    rows.sort(key=lambda row: row["solver"])
    table = [["Solver", "Topology", "Graph", "Method", "Largest", "Written"], *map(_cells, rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]
    emit(as_json, rows, lines if rows else [f"The cache in {stored.folder} is empty"])


@cache.command()
@json_option
def path(as_json: bool) -> None:
    """Print the cache's folder. DWAVE_LCGE_CACHE_DIR moves it."""
    from dwave_lcge.catalog.cache import Cache

    folder = str(Cache().folder)
    emit(as_json, {"path": folder}, [folder])


@cache.command()
@click.option("--solver", metavar="NAME", help="Only this solver's entries.")
@json_option
def clear(solver: str | None, as_json: bool) -> None:
    """Remove the entries. Other files in the folder stay."""
    from dwave_lcge.catalog.cache import Cache

    stored = Cache()
    removed = stored.clear(solver)
    if solver is not None and not removed:
        raise ValueError(f"{solver!r} is not a cached solver: see 'dwave-lcge cache list'")
    noun = "entry" if removed == 1 else "entries"
    emit(as_json, {"removed": removed}, [f"Removed {removed} {noun} from {stored.folder}"])


def _row(solver: str, entry: Entry) -> dict[str, Any]:
    template = entry.result.template
    written = datetime.datetime.fromtimestamp(entry.written).astimezone()
    return {
        "solver": solver,
        "topology": str(template.graph.topology),
        "graph": template.graph.fingerprint[:8],
        "options": entry.recipe,
        "largest_clique_size": template.largest_clique_size,
        "complete": entry.result.complete,
        "written": written.isoformat(timespec="minutes"),
        "file": str(entry.path),
    }


def _cells(row: dict[str, Any]) -> list[str]:
    from dwave_lcge.catalog.options import Options

    options = dict(row["options"])
    method = [options.pop("method", "?")]
    method += [
        f"{key}={value}" for key, value in options.items() if value != getattr(Options, key, None)
    ]
    size = f"{row['largest_clique_size']}{'' if row['complete'] else ' so far'}"
    written = row["written"][:16].replace("T", " ")
    return list(
        map(plain, [row["solver"], row["topology"], row["graph"], " ".join(method), size, written])
    )
