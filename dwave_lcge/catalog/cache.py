"""The one store on disk: JSON files that end in a checksum of themselves.

Each file is named after hashes of the working graph and of its cache key. Solvers' names are inside
the files only, so no name can lead anywhere. No failure here stops a caller: it warns.
"""

from __future__ import annotations

import contextlib
import fnmatch
import hashlib
import json
import os
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import platformdirs

from dwave_lcge.embeddings.template_format import NewerFormatError
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import chip_name
from dwave_lcge.support.textfiles import StrPath, escape_unprintable

CacheKey = dict[str, Any]  # all that decides a result on a graph. Files have it as "recipe"

# The share of its qubits in which a chip may differ from an earlier graph whose chains are then
# repaired. Beyond it, it is another chip and not a recalibration.
_MOST_CHANGED_SHARE = 0.05
_OUR_FILES = re.compile(
    r"[0-9a-f]{32}[-.][0-9a-z]+\.json(\.invalid|\.[0-9a-f]{8}\.tmp|\.\w+\.lock)?"
)
_CHECKSUM_KEY = ',"checksum":'  # the last one, for all the text before it


class CacheWarning(UserWarning):
    """The cache could not be used as usual."""


def default_folder() -> Path:
    moved = os.environ.get("DWAVE_LCGE_CACHE_DIR")
    return Path(moved) if moved else platformdirs.user_cache_path("dwave-lcge", appauthor=False)


def open_cache(cache: bool | StrPath | None) -> Cache | None:
    """Return the cache that a caller's ``cache`` argument stands for."""
    if cache is False or cache is None:
        return None
    if cache is not True and not isinstance(cache, (str, os.PathLike)):
        raise TypeError(f"cache must be True, False or a folder, not {cache!r}")
    return Cache(None if cache is True else cache)


class Cache:
    """A folder of entries. Each kind of entry may have a ``subfolder`` of it."""

    def __init__(self, folder: StrPath | None = None) -> None:
        self.folder = Path(os.path.expanduser(folder or default_folder())).absolute()
        self.usable = True  # until storing fails
        self._warned: set[str] = set()

    def path(self, graph: WorkingGraph, key: CacheKey, subfolder: str = "") -> Path:
        return self.folder / subfolder / f"{graph.fingerprint[:32]}-{_short_digest(key)}.json"

    def lock_path(self, graph: WorkingGraph, key: CacheKey, subfolder: str = "") -> Path:
        """Return the file that a process holds while it searches for this entry."""
        return Path(f"{self.path(graph, key, subfolder)}.search.lock")

    def list_files(self, pattern: str = "*", subfolder: str = "") -> list[Path]:
        """Return those of our files that match, the last used first."""
        folder, found = self.folder / subfolder, []
        with contextlib.suppress(OSError):
            for name in filter(_OUR_FILES.fullmatch, fnmatch.filter(os.listdir(folder), pattern)):
                with contextlib.suppress(OSError):
                    found.append(((folder / name).stat().st_mtime_ns, folder / name))
        return [path for _, path in sorted(found, reverse=True)]

    def list_history(self, solver: str, key: CacheKey, subfolder: str = "") -> Iterator[Path]:
        """Yield the files with this key that mention the solver's chip, the newest first."""
        name = json.dumps(chip_name(solver))[:-1].encode()
        for path in self.list_files(f"*-{_short_digest(key)}.json", subfolder):
            with contextlib.suppress(OSError):
                if name in path.read_bytes():
                    yield path

    @contextlib.contextmanager
    def guard_reading(self, path: Path) -> Iterator[None]:
        """End the block with a warning if the entry can't be read for now."""
        try:
            yield
        except NewerFormatError as error:
            self._warn(f"the cache entry {path} is left as it is: {error}")
        except OSError as error:
            self._warn(f"cannot read the cache entry {path}: {error.strerror}")

    @contextlib.contextmanager
    def guard_checking(self, path: Path) -> Iterator[None]:
        """End the block if the entry is absent, or if it is bad, and then set it aside."""
        try:
            yield
        except (FileNotFoundError, NotADirectoryError):
            pass
        except NewerFormatError:
            raise
        except ValueError as error:
            with contextlib.suppress(OSError):
                path.replace(f"{path}.invalid")
            self._warn(f"the cache entry {path} is set aside, to be recomputed: {error}")

    @contextlib.contextmanager
    def guard_writing(self) -> Iterator[None]:
        """End the block with a warning if storing fails."""
        try:
            yield
        except NewerFormatError:
            self.usable = False  # reading it has warned
        except (OSError, NotImplementedError) as error:
            self.usable = False
            cause = getattr(error, "strerror", None) or error
            self._warn(f"cannot write to the cache in {self.folder}, so going on without: {cause}")

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(escape_unprintable(message), CacheWarning, stacklevel=2)


def seal(content: Mapping[str, object]) -> str:
    """Return JSON that ends in a checksum of itself."""
    body = json.dumps(content, separators=(",", ":")).removesuffix("}")
    return f'{body}{_CHECKSUM_KEY}"{digest(body)}"}}\n'


def require_seal(content: Mapping[str, object], text: str) -> None:
    if content.get("checksum") != digest(text.rpartition(_CHECKSUM_KEY)[0]):
        raise ValueError("it has been changed since it was written")


def is_of_chip(graph: WorkingGraph, solvers: list[str]) -> bool:
    return chip_name(graph.name or "") in map(chip_name, solvers)


def most_changes(graph: WorkingGraph) -> float:
    """Return in how many parts an earlier graph may differ, for its chains to be repaired."""
    return max(1, _MOST_CHANGED_SHARE * len(graph.qubits))


def key_text(key: CacheKey) -> str:
    return json.dumps(key, sort_keys=True)


def digest(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def _short_digest(key: CacheKey) -> str:
    return digest(key_text(key))[:12]
