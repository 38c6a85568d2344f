"""What a run of one of the paper's models has proved."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Certificate:
    """Bounds on a model's optimum. They are about crosses: other chains may do better.

    Attributes:
        model: ``"E"`` or ``"H"``.
        size: The most crosses found.
        bound: No solution of the model has more.
        max_rectangle_ratio: The m of model (H), or None.
    """

    model: str
    size: int
    bound: int
    max_rectangle_ratio: float | None = None

    @property
    def optimal(self) -> bool:
        """Whether ``size`` is proved to be the optimum of this model."""
        return self.size == self.bound

    def __str__(self) -> str:
        ratio = self.max_rectangle_ratio
        model = f"model ({self.model})" + ("" if ratio is None else f" with m = {ratio:g}")
        if self.optimal:
            return f"{self.size} is optimal for {model}"
        return f"{model} has a solution of {self.size} and none above {self.bound}"
