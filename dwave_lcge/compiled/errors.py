"""Clear errors for a numba that can't build the kernels. This module works without numba."""

from __future__ import annotations

import importlib
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata

KNOWN_TO_WORK = "0.68.1"  # the version of numba that was tried
_MAX_CAUSE_LENGTH = 200  # characters of numba's own message that ours quotes
_MODULES_USING_NUMBA = tuple(f"{__package__}.{name}" for name in ("jit", "intrinsics", "lanes"))


class NumbaError(ImportError):
    """The search can't run with numba as it is installed or set up."""


@contextmanager
def explain_numba_errors() -> Iterator[None]:
    """Turn an error from numba's code, or from our use of its internals, into ``NumbaError``.

    Its message names the installed version and one that works. Other errors pass unchanged.
    """
    try:
        yield
    except (NumbaError, MemoryError, OSError):
        raise
    except Exception as error:
        frames = traceback.walk_tb(error.__traceback__)
        modules = [frame.f_globals.get("__name__", "") for frame, _ in frames]
        prefixes = ("numba.", "llvmlite.", *_MODULES_USING_NUMBA)
        if not any(name.startswith(prefixes) for name in modules):
            raise
        first_line, _, _ = str(error).strip().partition("\n")
        cause = first_line[:_MAX_CAUSE_LENGTH]
        raise NumbaError(
            f"the search does not compile with numba {_installed_version()} "
            f"({type(error).__name__}: {cause}). Version {KNOWN_TO_WORK} is known to work: "
            f"pip install numba=={KNOWN_TO_WORK}"
        ) from error


def require_numba() -> None:
    """Import the modules that use numba's internals, or raise ``NumbaError``."""
    with explain_numba_errors():
        for name in _MODULES_USING_NUMBA:
            importlib.import_module(name)


def _installed_version() -> str:
    try:
        return metadata.version("numba")
    except metadata.PackageNotFoundError:
        return "missing"
