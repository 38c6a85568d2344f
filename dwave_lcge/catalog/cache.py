"""Results on disk, found by the content of the working graph.

Each entry is one JSON file, named after hashes of the graph and of the recipe. Solvers' names are
inside the files only, so no name can lead anywhere. No failure here stops a caller: it warns.
"""

from __future__ import annotations

import contextlib
import fnmatch
import hashlib
import json
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import platformdirs

from dwave_lcge.catalog.records import Effort, TemplateRecord
from dwave_lcge.embeddings.template import CliqueTemplate
from dwave_lcge.embeddings.template_format import (
    CACHE_FORMAT,
    CACHE_VERSION,
    NewerFormatError,
    field,
    require_format,
)
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import chip_name
from dwave_lcge.support.textfiles import StrPath, parse_json, plain, read_text, write_atomically

_OUR_FILES = re.compile(
    r"[0-9a-f]{32}[-.][0-9a-z]+\.json(\.invalid|\.[0-9a-f]{8}\.tmp|\.\w+\.lock)?"
)
_WRITE_LOCK_SECONDS = 10
_CHECKSUM_KEY = ',"checksum":'  # the last one, for all the text before it


class CacheWarning(UserWarning):
    """The cache could not be used as usual."""


class Entry(NamedTuple):
    path: Path
    solvers: list[str]
    recipe: dict[str, Any]
    record: TemplateRecord
    written: float


def default_folder() -> Path:
    moved = os.environ.get("DWAVE_LCGE_CACHE_DIR")
    return Path(moved) if moved else platformdirs.user_cache_path("dwave-lcge", appauthor=False)


def open_cache(cache: bool | StrPath | None) -> Cache | None:
    if cache is False or cache is None:
        return None
    if cache is not True and not isinstance(cache, (str, os.PathLike)):
        raise TypeError(f"cache must be True, False or a folder, not {cache!r}")
    return Cache(None if cache is True else cache)


class Cache:
    """The one store is a folder with templates in it. Fits have a ``shelf``, a folder below it."""

    def __init__(self, folder: StrPath | None = None) -> None:
        self.folder = Path(os.path.expanduser(folder or default_folder())).absolute()
        self.usable = True  # until storing fails
        self._warned: set[str] = set()

    def path(self, graph: WorkingGraph, recipe: dict[str, Any], shelf: str = "") -> Path:
        return self.folder / shelf / f"{graph.fingerprint[:32]}-{recipe_key(recipe)}.json"

    def files(self, pattern: str = "*", shelf: str = "") -> list[Path]:
        """Return those of our files that match, the last used first."""
        found = []
        with contextlib.suppress(OSError):
            for name in filter(
                _OUR_FILES.fullmatch, fnmatch.filter(os.listdir(self.folder / shelf), pattern)
            ):
                with contextlib.suppress(OSError):
                    found.append(((path := self.folder / shelf / name).stat().st_mtime_ns, path))
        return [path for _, path in sorted(found, reverse=True)]

    def entries(self, graph: WorkingGraph | None = None) -> list[Entry]:
        """Return the valid entries, of all graphs or of this one, the oldest first."""
        paths = self.files(f"{graph.fingerprint[:32] if graph else ''}*-*.json")
        return list(filter(None, (self.read(path, graph) for path in reversed(paths))))

    def history(self, solver: str, recipe: dict[str, Any], shelf: str = "") -> Iterator[Path]:
        """Yield the files for this recipe that mention the solver's chip, the newest first."""
        name = json.dumps(chip_name(solver))[:-1].encode()
        for path in self.files(f"*-{recipe_key(recipe)}.json", shelf):
            with contextlib.suppress(OSError):
                if name in path.read_bytes():
                    yield path

    def read(self, path: Path, graph: WorkingGraph | None = None) -> Entry | None:
        with self.reading(path):
            return self._read(path, graph)
        return None

    @contextlib.contextmanager
    def reading(self, path: Path) -> Iterator[None]:
        """An entry that can't be read for now ends this block with a warning."""
        try:
            yield
        except NewerFormatError as error:
            self.warn(f"the cache entry {path} is left as it is: {error}")
        except OSError as error:
            self.warn(f"cannot read the cache entry {path}: {error.strerror}")

    @contextlib.contextmanager
    def checking(self, path: Path) -> Iterator[None]:
        """An entry that is absent ends this block, and so does a bad one, which is set aside."""
        try:
            yield
        except (FileNotFoundError, NotADirectoryError):
            pass
        except NewerFormatError:
            raise
        except ValueError as error:
            with contextlib.suppress(OSError):
                path.replace(f"{path}.invalid")
            self.warn(f"the cache entry {path} is set aside, to be recomputed: {error}")

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """A failure to store ends this block with a warning."""
        try:
            yield
        except NewerFormatError:
            self.usable = False  # reading it has warned
        except (OSError, NotImplementedError) as error:
            self.usable = False
            cause = getattr(error, "strerror", None) or error
            self.warn(f"cannot write to the cache in {self.folder}, so going on without: {cause}")

    def store(self, recipe: dict[str, Any], record: TemplateRecord) -> TemplateRecord:
        """Merge the result into its entry, and return what is now the best."""
        graph = record.template.graph
        path, solvers = self.path(graph, recipe), [graph.name] if graph.name else []
        with self.writing():
            self.folder.mkdir(parents=True, exist_ok=True)
            with filelock.FileLock(f"{path}.write.lock", timeout=_WRITE_LOCK_SECONDS):
                for abandoned in self.folder.glob(f"{path.name}.*.tmp"):
                    abandoned.unlink(missing_ok=True)
                if stored := self._read(path, graph):
                    record, solvers = stored.record.joined(record), stored.solvers + solvers
                write_atomically(path, _entry_text(sorted(set(solvers)), recipe, record))
        return record

    def lock(self, graph: WorkingGraph, recipe: dict[str, Any], shelf: str = "") -> Path:
        """Return the file that a process holds while it searches for this entry."""
        return Path(f"{self.path(graph, recipe, shelf)}.search.lock")

    def _read(self, path: Path, graph: WorkingGraph | None) -> Entry | None:
        with self.checking(path):
            written = path.stat().st_mtime
            entry = _parse_entry(path, read_text(path), graph, written)
            if self.path(entry.record.template.graph, entry.recipe) != path:
                raise ValueError("it is stored under another entry's name")
            return entry
        return None

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(plain(message), CacheWarning, stacklevel=2)


def _entry_text(solvers: list[str], recipe: dict[str, Any], record: TemplateRecord) -> str:
    content = {
        "format": CACHE_FORMAT,
        "version": CACHE_VERSION,
        "graph": record.template.graph.fingerprint,
        "solvers": solvers,
        "recipe": recipe,
        "effort": record.effort._asdict(),
        "template": record.template.to_document(),
    }
    return sealed(content)


def sealed(content: dict[str, Any]) -> str:
    """Return JSON that ends in a checksum of itself."""
    body = json.dumps(content, separators=(",", ":")).removesuffix("}")
    return f'{body}{_CHECKSUM_KEY}"{digest(body)}"}}\n'


def require_seal(content: dict[str, Any], text: str) -> None:
    if content.get("checksum") != digest(text.rpartition(_CHECKSUM_KEY)[0]):
        raise ValueError("it has been changed since it was written")


def _parse_entry(path: Path, text: str, graph: WorkingGraph | None, written: float) -> Entry:
    content = parse_json(text)
    require_format(content, CACHE_FORMAT, CACHE_VERSION)
    template = CliqueTemplate.from_document(field(content, "template", dict), graph)
    require_seal(content, text)
    if content.get("graph") != template.graph.fingerprint:
        raise ValueError("it is for another graph")
    effort = Effort(
        *(field(content.get("effort"), key, type(v)) for key, v in Effort._field_defaults.items())
    )
    solvers = [str(name) for name in field(content, "solvers", list)]
    return Entry(
        path, solvers, field(content, "recipe", dict), TemplateRecord(template, effort), written
    )


def is_of_chip(graph: WorkingGraph, solvers: list[str]) -> bool:
    return chip_name(graph.name or "") in map(chip_name, solvers)


def recipe_key(recipe: dict[str, Any]) -> str:
    return digest(json.dumps(recipe, sort_keys=True))[:12]


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()
