"""Pickles that hold plain data under a version, so that moving a class costs nothing."""

from __future__ import annotations

from typing import Any, ClassVar

from dwave_lcge.earlier_names import as_versioned

SavedState = dict[str, Any]  # plain data

_VERSION = 1


class Versioned:
    """A subclass says what its state is, and how it is rebuilt from that. Other attributes stay."""

    _REBUILT: ClassVar[tuple[str, ...]] = ()  # its attributes that the state stands for

    def _state(self) -> SavedState:
        return {}

    def _rebuild(self, state: SavedState) -> None:
        pass

    def __getstate__(self) -> SavedState:
        others = {name: value for name, value in vars(self).items() if name not in self._REBUILT}
        return {"pickle_version": _VERSION, "state": self._state(), "attributes": others}

    def __setstate__(self, saved: SavedState) -> None:
        if "pickle_version" not in saved:  # earlier releases pickled the attributes themselves
            saved = as_versioned(saved)
        if saved["pickle_version"] > _VERSION:
            raise ValueError("this was pickled by a later release: upgrade dwave-lcge")
        vars(self).update(saved["attributes"])
        self._rebuild(saved["state"])
