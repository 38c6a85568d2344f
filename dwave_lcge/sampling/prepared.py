"""What preparing a request gives."""

from __future__ import annotations

from typing import Any, NamedTuple

import dimod

from dwave_lcge.sampling.strength.setting import CopyStrengths


class Prepared(NamedTuple):
    """A job's pickle has these fields by name."""

    model: dimod.BinaryQuadraticModel  # on the qubits
    parameters: dict[str, Any]  # for the child
    strengths: list[CopyStrengths]  # by copy, in the units of the user's biases
    factor: float  # by which the model was scaled down before sending
    scale: float  # a bias on the chip, over that bias in the user's model
    tuned_breaks: float | None  # the share of chains that "auto" expects to break, with a margin
    breaks_ties: bool  # whether the default vote gives a tie the value with the lower energy
    seconds: float  # that preparing took
    setting: tuple[float, float, float | None] | None = None  # the fields of a ``StrengthSetting``
    times: float = 1.0  # by which the caller multiplied that setting's strengths
    follows_setting: bool = False  # whether ``strengths`` are the setting's, times that
    is_bare_mapping: bool = False  # whether they were given by variable, with no setting
