"""Where a request's chains came from. The keepers note it, for whoever listens further up."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from dwave_lcge.embeddings.requests import ORIGIN_KINDS, Origin

_heard: ContextVar[list[Origin] | None] = ContextVar("heard", default=None)


@contextmanager
def listen_for_origins() -> Iterator[list[Origin]]:
    """Give a list that gets the origin of each answer that this thread is served meanwhile."""
    heard: list[Origin] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)


def note_origin(origin: Origin) -> None:
    if (heard := _heard.get()) is not None:
        heard.append(origin)


def join_origins(origins: list[Origin]) -> Origin:
    """Return the origin of chains that took all these answers."""
    kind = max((origin.kind for origin in origins), key=ORIGIN_KINDS.index, default="given")
    seconds = [origin.seconds for origin in origins if origin.seconds is not None]
    return Origin(kind, round(sum(seconds), 3) if seconds else None)
