"""``encode_cqm``: a constrained model as a binary one, and its samples as the model's own.

Pickles name this module.
"""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from typing import Any

import dimod
import numpy as np

from dwave_lcge.constraints.bits import Bits
from dwave_lcge.constraints.plain_data import (
    formula_from_plain_data,
    formula_to_plain_data,
    from_plain_data,
    to_plain_data,
)
from dwave_lcge.constraints.rewriting.formulas import Formula, apply_formulas
from dwave_lcge.constraints.translation import Translation, translate
from dwave_lcge.constraints.trials import Choice, choose_weights, try_given_weights
from dwave_lcge.constraints.weights import Weight, report_weights
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.sampling.physics import fitted_physics
from dwave_lcge.support.arguments import check_whole_number
from dwave_lcge.support.arrays import FloatArray, IntArray
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.notices import warn
from dwave_lcge.support.pickling import Versioned

_NAMED_FAILURES = 3  # the most constraints that the warning about infeasible reads names


class Encoding(Versioned):
    """A constrained model as a binary one, with the way back for that one's samples.

    Get one from :func:`encode_cqm` or from ``job.encoding``: the constructor is not public. An
    encoding can be copied and pickled.

    Attributes:
        bqm: The objective plus the penalties, as a binary quadratic model over bits. A binary or
            spin variable keeps its label, and the bits of any other variable ``n`` are ``"n[0]"``,
            ``"n[1]"`` and so on. A variable whose value follows from the others has none.
        weights: For each constraint's label, the weights of g**2 and of g in its penalty, or
            ``None`` if it needs no penalty. :func:`encode_cqm` takes them for another instance.
            An exact penalty has one weight w, which is shown as ``(-0.0, w)``.
        classical_best: The best feasible state that the classical anneals met while they chose the
            weights, as a value for each variable, or ``None`` if they met none. It never enters the
            result of :meth:`decode`, so it shows what the QPU added.
        feasible_share: The share of feasible reads in classical anneals that are as warm as the
            QPU. It is a rough forecast.

    Examples:
        >>> n, x = dimod.Integer("n"), dimod.Binary("x")
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(-n)
        >>> _ = cqm.add_constraint(n + 2 * x == 2, label="two")
        >>> encoding = encode_cqm(cqm, weights={"two": 5})
        >>> list(encoding.bqm.variables), encoding.weights
        (['n[0]', 'n[1]', 'x'], {'two': (5.0, 0.0)})
        >>> reads = dimod.ExactSolver().sample(encoding.bqm).truncate(1)
        >>> int(encoding.decode(reads).first.sample["n"])
        2
        >>> encoding.classical_best
        {'n': 2, 'x': 0}
    """

    _REBUILT = ("_cqm", "_bits", "_formulas")

    def __init__(self, translation: Translation, choice: Choice) -> None:
        """Not public: call :func:`encode_cqm`."""
        self._cqm = copy.deepcopy(translation.cqm)
        self._bits = translation.bits
        self._formulas: list[Formula] = translation.formulas
        program = translation.program
        self.bqm = translation.to_bqm(program.add_penalties(*choice.weights))
        self.weights: dict[Hashable, tuple[float, float] | None] = dict.fromkeys(translation.labels)
        self.weights |= report_weights(choice.weights, program.penalties, translation.scale)
        self.feasible_share = choice.feasible_share
        self.classical_best = self._label_if_feasible(choice.best_values)

    def decode(self, sampleset: dimod.SampleSet) -> dimod.SampleSet:
        """Turn samples of ``bqm`` into samples of the constrained model.

        No read is repaired, dropped or moved. If none is feasible, a warning names the constraints
        that fail most often.

        Args:
            sampleset: Samples of ``bqm`` from any sampler, as bits or as spins.

        Returns:
            What Ocean's CQM samplers return: the model's own variables, the objective plus any soft
            penalties as the energy, ``is_feasible``, ``is_satisfied`` and
            ``info["constraint_labels"]``. The other data and ``info`` of ``sampleset`` are kept.

        Raises:
            TypeError: ``sampleset`` is not a ``dimod.SampleSet``.
            ValueError: The samples lack a variable of ``bqm``.
        """
        if not isinstance(sampleset, dimod.SampleSet):
            raise TypeError(f"decode takes a SampleSet, not {type(sampleset).__name__}")
        samples = self._narrow_type(self._read_values(sampleset)), self._cqm.variables
        judged = dimod.SampleSet.from_samples_cqm(samples, self._cqm, sort_labels=False)
        verdicts = {name: judged.record[name] for name in ("energy", "is_satisfied", "is_feasible")}
        decoded: dimod.SampleSet = type(sampleset).from_samples(
            samples,
            judged.vartype,
            info=sampleset.info | judged.info,
            sort_labels=False,
            **(sampleset.data_vectors | verdicts),
        )
        if len(decoded) and not decoded.record.is_feasible.any():
            warn(self._explain_infeasible_reads(decoded))
        return decoded

    def _read_values(self, sampleset: dimod.SampleSet) -> FloatArray:
        """Return the values of the model's own variables, as [read, variable]."""
        labels = self._bits.labels if len(sampleset) else []  # an empty set may have no variables
        for label in labels:
            if label not in sampleset.variables:
                raise ValueError(f"the samples lack {label!r}: decode takes samples of this bqm")
        columns = [sampleset.variables.index(label) for label in labels]
        is_set = sampleset.record.sample[:, columns] > 0
        values = self._bits.decode(is_set.reshape(len(sampleset), len(self._bits.labels)))
        apply_formulas(self._formulas, values)
        return values

    def _narrow_type(self, values: FloatArray) -> FloatArray | IntArray:
        """Return the values as integers, unless the model has a real variable."""
        has_reals = dimod.REAL in map(self._cqm.vartype, self._cqm.variables)
        return values if has_reals else values.astype(np.int64)

    def _label_if_feasible(self, values: FloatArray | None) -> dict[Hashable, float] | None:
        """Return the values by variable, if dimod agrees that they are feasible."""
        if values is None:
            return None
        reads = np.array([values])
        apply_formulas(self._formulas, reads)
        sample, variables = self._narrow_type(reads), self._cqm.variables
        if not dimod.SampleSet.from_samples_cqm((sample, variables), self._cqm).record.is_feasible:
            return None
        return dict(zip(variables, sample[0].tolist(), strict=True))

    def _explain_infeasible_reads(self, decoded: dimod.SampleSet) -> str:
        """Return the warning that names the hard constraints which fail most often."""
        record = decoded.record
        shares = np.average(~record.is_satisfied, 0, record.num_occurrences)
        constraints = self._cqm.constraints
        failures = {
            label: share
            for label, share in zip(constraints, shares, strict=True)
            if share and not constraints[label].lhs.is_soft()
        }
        worst = sorted(failures, key=lambda label: -failures[label])[:_NAMED_FAILURES]
        named = ", ".join(f"{label!r} in {failures[label]:.0%}" for label in worst)
        return (
            f"none of the {record.num_occurrences.sum()} reads is feasible. The constraints that "
            f"fail most often are {named}. Take more reads, give those constraints larger "
            "weights={label: number} than the job's encoding.weights shows, or make them soft; "
            "narrow any loose bounds of integers; and check that the constraints can all hold "
            "together"
        )

    def _state(self) -> dict[str, object]:
        entries = self._bits.place_values.tocoo()
        bits = {
            "labels": self._bits.labels,
            "lowest": self._bits.lowest.tolist(),
            "worth": [entries.data.tolist(), entries.row.tolist(), entries.col.tolist()],
        }
        formulas = list(map(formula_to_plain_data, self._formulas))
        return {"cqm": to_plain_data(self._cqm), "bits": bits, "formulas": formulas}

    def _rebuild(self, state: dict[str, Any]) -> None:
        self._cqm = from_plain_data(state["cqm"])
        self._formulas = list(map(formula_from_plain_data, state["formulas"]))
        bits = state["bits"]
        self._bits = Bits.from_entries(
            self._cqm.variables, bits["labels"], bits["lowest"], *bits["worth"]
        )


def encode_cqm(
    cqm: dimod.ConstrainedQuadraticModel,
    weights: Mapping[Any, Weight] | None = None,
    *,
    seed: int = 0,
    target: object = None,
) -> Encoding:
    """Encode a constrained model as a binary one that is made for sampling on a QPU.

    A linear constraint g <= 0 or g = 0 costs ``quadratic * g**2 + linear * g``, with no slack
    variables. Small and quadratic constraints get an exact penalty where they have one. The lowest
    state of the result needn't be feasible, or the optimum.

    Args:
        cqm: Its constraints may be linear or quadratic, and hard or soft. An integer needs bounds
            of its own or from the constraints. A real must follow from the other variables.
        weights: By a constraint's label, a pair from ``Encoding.weights``, or a number: the weight
            of a linear constraint's g**2, or of a quadratic one's penalty. Short classical anneals
            tune the rest. A number is always kept. Pairs that leave those anneals almost no
            feasible read are replaced, with a warning, if fresh weights do better.
        seed: The seed of those anneals.
        target: A structured sampler or a chip's graph, for whose generation the weights are
            tuned. The default is Advantage.

    Returns:
        An :class:`Encoding`, with the binary model in ``bqm``, and ``decode`` for its samples.

    Raises:
        TypeError: ``cqm`` is no constrained model, or ``weights`` or ``seed`` has the wrong type.
        ValueError: A variable stays continuous or unbounded or has no value, a bias isn't finite, a
            hard constraint can never hold, a weight is negative or names no constraint, or the
            binary model would have more than 4,000,000 couplings.

    Examples:
        >>> x, y = dimod.Binaries("xy")
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(-2 * x - y)
        >>> _ = cqm.add_constraint(x + y <= 1, label="one")
        >>> encoding = encode_cqm(cqm)
        >>> reads = encoding.decode(dimod.ExactSolver().sample(encoding.bqm))
        >>> float(reads.filter(lambda read: read.is_feasible).first.energy)
        -2.0
    """
    seed = check_whole_number("seed", seed, least=0)
    family = "pegasus" if target is None else working_graph(target).topology.family
    return finish_encoding(translate(cqm, weights), family, seed, Budget())


def finish_encoding(translation: Translation, family: str, seed: int, budget: Budget) -> Encoding:
    """Choose the weights for a chip of this family."""
    return Encoding(translation, choose_weights(translation, fitted_physics(family), seed, budget))


def encode_with_given_weights(translation: Translation, family: str, seed: int) -> Encoding | None:
    """Return the encoding with no tuning, or None if a weight is still to be tuned."""
    choice = try_given_weights(translation, fitted_physics(family), seed)
    return None if choice is None else Encoding(translation, choice)
