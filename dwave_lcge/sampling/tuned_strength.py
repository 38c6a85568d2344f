"""What ``tune`` returns. Pickles name this module."""

from __future__ import annotations

from dataclasses import dataclass

from dwave_lcge.samplesets import AsNumber
from dwave_lcge.support.pickling import Versioned


@dataclass(frozen=True, repr=False)
class TunedStrength(AsNumber, Versioned):
    """A value for ``chain_strength``. It scales with the couplings of the model that it is used on.

    Attributes:
        trials: For each submission: the greatest strength, the share of broken chains, and the
            mean energy.
        qpu_access_time: Of all submissions together, in microseconds.
    """

    setting: tuple[float, float, float | None]  # the fields of a ``Setting``
    greatest: float  # on the model that was tuned
    trials: tuple[tuple[float, float, float], ...] = ()
    qpu_access_time: float = 0.0

    def __float__(self) -> float:
        return self.greatest

    def __repr__(self) -> str:
        if not self.trials:
            return "No chain can break, so any strength will do. Nothing was submitted."
        lines = [f"{'strength':>10} {'broken':>8} {'mean energy':>13}"]
        for trial in sorted(self.trials):
            strength, broken, energy = trial
            notes = ["auto"] * (trial is self.trials[0]) + ["chosen"] * (strength == self.greatest)
            lines.append(f"{strength:10.4g} {broken:8.1%} {energy:13.6g}  {', '.join(notes)}")
        lines.append(
            f"{len(self.trials)} submissions, {self.qpu_access_time / 1e3:.0f} ms of QPU time"
        )
        return "\n".join(line.rstrip() for line in lines)
