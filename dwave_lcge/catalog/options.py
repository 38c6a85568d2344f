"""What a search is asked to do."""

from __future__ import annotations

import math
from dataclasses import dataclass

from dwave_lcge.support.arguments import check_real_number, check_whole_number

SEARCHES = ("auto", "largest")
MODELS = ("exact", "heuristic", "branching")
METHODS = SEARCHES + MODELS
_CHIMERA_ONLY = ("heuristic", "branching")
_MODEL_SECONDS = 60.0  # for a solver, by default: a likelier proof, against a longer wait


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    max_rectangle_ratio: float = 0.0
    warm_start: bool = True
    time_limit: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise ValueError(f"unknown method {self.method!r}: use one of {', '.join(METHODS)}")
        if not 0 <= check_real_number("max_rectangle_ratio", self.max_rectangle_ratio) <= 1:
            raise ValueError(
                f"max_rectangle_ratio must be from 0 to 1, not {self.max_rectangle_ratio}"
            )
        limit = self.time_limit
        if limit is not None and not 0 < check_real_number("time_limit", limit) < math.inf:
            raise ValueError(f"time_limit must be a positive number of seconds, not {limit}")
        check_whole_number("seed", self.seed, least=0)

    def require_topology(self, family: str) -> None:
        if self.method in _CHIMERA_ONLY and family != "chimera":
            working = ", ".join(method for method in METHODS if method not in _CHIMERA_ONLY)
            raise ValueError(
                f"method {self.method!r} is for Chimera only: "
                f"on {family.title()} use one of {working}"
            )

    @property
    def seconds(self) -> float | None:
        """The time limit in force. Without one, a search does a fixed amount of work."""
        if self.time_limit is not None:
            return float(self.time_limit)
        return _MODEL_SECONDS if self.method in MODELS else None

    @property
    def cache_key(self) -> dict[str, object]:
        """The options that decide the result, apart from the time."""
        key: dict[str, object] = {"method": self.method, "seed": int(self.seed)}
        if self.method in MODELS:
            key["warm_start"] = bool(self.warm_start)
        if self.method == "heuristic":
            key["max_rectangle_ratio"] = abs(float(self.max_rectangle_ratio))
        return key
