"""What ``tune`` returns. Pickles name this module."""

from __future__ import annotations

from dataclasses import dataclass

from dwave_lcge.samplesets import AsNumber
from dwave_lcge.support.pickling import Versioned


@dataclass(frozen=True, repr=False)
class TunedStrength(AsNumber, Versioned):
    """This is a value for ``chain_strength``. It scales with the model's couplings.

    Attributes:
        trials: For each submission: the greatest strength, the share of broken chains, and the
            mean energy.
        qpu_access_time: Of all submissions together, in microseconds, or None if the child
            doesn't tell.
    """

    setting: tuple[float, float, float | None]  # the fields of a ``Setting``
    greatest: float  # on the model that was tuned
    trials: tuple[tuple[float, float, float], ...] = ()
    qpu_access_time: float | None = 0.0

    def __float__(self) -> float:
        return self.greatest

    def __call__(self, *_: object, **__: object) -> float:
        """Ocean's composites take anything that can be called for a rule."""
        raise TypeError(
            "the result of tune is for CliqueTemplateComposite, since it depends on that one's "
            "chains and on how it shares out the biases. For a plain number, pass float(strength)"
        )

    def __repr__(self) -> str:
        if not self.trials:
            return "Nothing pulls on a chain, so any strength will do. Nothing was submitted."
        lines = [f"{'strength':>10} {'broken':>8} {'mean energy':>13}"]
        for trial in sorted(self.trials):
            strength, broken, energy = trial
            notes = ["auto"] * (trial is self.trials[0]) + ["chosen"] * (strength == self.greatest)
            lines.append(f"{strength:10.4g} {broken:8.1%} {energy:13.6g}  {', '.join(notes)}")
        time = self.qpu_access_time
        cost = "of unknown QPU time" if time is None else f"{time / 1e3:.0f} ms of QPU time"
        lines.append(f"{len(self.trials)} submission{'s' * (len(self.trials) > 1)}, {cost}")
        return "\n".join(line.rstrip() for line in lines)
