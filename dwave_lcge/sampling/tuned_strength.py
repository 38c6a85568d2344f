"""What ``tune`` returns. Pickles name this module."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NoReturn

from dwave_lcge.samplesets import AsNumber, Multipliable
from dwave_lcge.sampling.strength.setting import KeptStrength, StrengthSetting
from dwave_lcge.support.pickling import Versioned


@dataclass(frozen=True, repr=False)
class TunedStrength(AsNumber, Multipliable, Versioned):
    """The chain strength that ``CliqueTemplateComposite.tune`` found on a sampler.

    Give it to that composite as ``chain_strength``. It scales with the couplings, so it also suits
    the same graph with other biases of the same kind, and can be multiplied by a number. Ocean's
    own composites refuse it with a ``TypeError``. They split each linear bias evenly over its
    chain, and then ``float(strength)`` can be far too weak.

    It prints as a table of what was tried, and can be pickled. Only ``tune`` makes one: the
    constructor is not public.

    Attributes:
        trials: For each submission, in their order: the greatest strength, the share of broken
            chains, and the mean energy. It is empty if no chain can break.
        qpu_access_time: The QPU access time of all submissions in microseconds, or None if the
            child doesn't tell.

    Examples:
        >>> import dimod
        >>> from dwave_lcge import CliqueTemplateComposite
        >>> from dwave_lcge.testing import mock_sampler
        >>> sampler = CliqueTemplateComposite(mock_sampler("chimera:2", simulate=True), cache=False)
        >>> bqm = dimod.generators.ran_r(1, 6, seed=1)
        >>> strength = sampler.tune(bqm)
        >>> len(strength.trials)
        6
        >>> len(sampler.sample(bqm, chain_strength=strength).variables)
        6
    """

    _setting: tuple[float, float, float | None]  # the fields of a ``StrengthSetting``
    _greatest: float  # of the strengths on the model that was tuned
    trials: tuple[tuple[float, float, float], ...] = ()
    qpu_access_time: float | None = 0.0
    _times: float = 1.0  # by which the caller multiplied it

    def __float__(self) -> float:
        """Return the greatest strength of a chain on the model that was tuned."""
        return self._times * self._greatest

    def _multiply(self, times: float) -> TunedStrength:
        return replace(self, _times=times * self._times)

    def __call__(self, *_: object, **__: object) -> NoReturn:
        """Tell those who give this to Ocean's composites what to do instead.

        Those call any ``chain_strength`` that can be called.

        Raises:
            TypeError: Always.
        """
        raise TypeError(
            "the result of tune is for CliqueTemplateComposite, since it depends on that one's "
            "chains and on how it shares out the biases. With Ocean's even split, "
            "float(strength) can be far too weak: leave chain_strength out there"
        )

    def __repr__(self) -> str:
        """Return the table of trials, by rising strength."""
        if not self.trials:
            return "Nothing pulls on a chain, so any strength will do. Nothing was submitted."
        lines = [f"{'strength':>10} {'broken':>8} {'mean energy':>13}"]
        for trial in sorted(self.trials):
            strength, broken, energy = trial
            notes = []
            if trial is self.trials[0]:
                notes.append("auto")
            if strength == self._greatest:
                notes.append("chosen")
            lines.append(f"{strength:10.4g} {broken:8.1%} {energy:13.6g}  {', '.join(notes)}")
        time = self.qpu_access_time
        cost = "of unknown QPU time" if time is None else f"{time / 1e3:.0f} ms of QPU time"
        noun = "submissions" if len(self.trials) > 1 else "submission"
        lines.append(f"{len(self.trials)} {noun}, {cost}")
        if self._times != 1:
            lines.append(f"This is the chosen strength times {self._times:.4g}")
        return "\n".join(line.rstrip() for line in lines)

    def __getstate__(self) -> dict[str, Any]:
        """Return plain data, in which the private fields have the names of earlier releases."""
        saved = super().__getstate__()
        others = saved["attributes"]
        hidden = {"setting": tuple(others.pop("_setting")), "greatest": others.pop("_greatest")}
        if (times := others.pop("_times")) != 1:
            hidden["times"] = times
        return saved | {"attributes": hidden | others}

    def _rebuild(self, state: dict[str, object]) -> None:
        attributes = vars(self)
        attributes["_setting"] = attributes.pop("setting")
        attributes["_greatest"] = attributes.pop("greatest")
        attributes["_times"] = attributes.pop("times", 1.0)


def keep_tuned_strength(strength: TunedStrength) -> KeptStrength:
    """Return the setting that ``tune`` found, with the caller's factor."""
    return KeptStrength(StrengthSetting(*strength._setting), strength._times)
