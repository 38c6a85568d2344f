"""Helper processes, for work that can't be stopped at short notice inside this one."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_CREATE_NEW_PROCESS_GROUP = 0x200  # subprocess names it on Windows alone


@contextmanager
def python_module(name: str, *arguments: str, **streams: Any) -> Iterator[subprocess.Popen[str]]:
    """Run a module with this process's import path, and kill it on leaving the block."""
    path = [os.path.abspath(entry) for entry in sys.path]
    program = (
        f"import sys; sys.path[:] = {path!a}; "
        f"import runpy; runpy.run_module({name!r}, run_name='__main__')"
    )
    process = subprocess.Popen(
        [sys.executable, "-c", program, *arguments], text=True, **_shield(sys.platform), **streams
    )
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def _shield(platform: str) -> dict[str, Any]:
    """What spares a process the terminal's Ctrl-C, so that its parent decides."""
    if platform == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}
