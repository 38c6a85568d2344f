"""What a run of one of the paper's models has proved."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Certificate:
    """What a solver has proved about the optimum of one of the paper's models.

    The models are about crosses: chains of one horizontal and one vertical run. Chains of other
    shapes may give a larger clique than ``bound``.

    Attributes:
        model: ``"E"`` for the exact model, or ``"H"`` for the heuristic one, which leaves out some
            crossroads. A bound for (H) says nothing about (E).
        size: The number of crosses in the best solution that was found.
        bound: An upper bound: no solution of this model has more crosses.
        max_rectangle_ratio: The m of model (H), from 0 to 1, or None for model (E). The lower it
            is, the more crossroads the model leaves out.
        optimal: Whether ``size`` equals ``bound``, and so is proved to be this model's optimum.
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
        model = f"model ({self.model})"
        if self.max_rectangle_ratio is not None:
            model += f" with m = {self.max_rectangle_ratio:g}"
        if self.optimal:
            return f"{self.size} is optimal for {model}"
        return f"{model} has a solution of {self.size} and none above {self.bound}"
