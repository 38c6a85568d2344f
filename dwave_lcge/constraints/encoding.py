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
from dwave_lcge.constraints.plain_data import from_plain_data, to_plain_data
from dwave_lcge.constraints.program import BitProgram, Qubo
from dwave_lcge.constraints.tuning import estimate_feasible_share, tune_weights
from dwave_lcge.constraints.weights import (
    GivenWeight,
    PartialWeights,
    Weight,
    Weights,
    read_weights,
)
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.sampling.physics import Physics, fitted_physics
from dwave_lcge.support.arguments import check_whole_number
from dwave_lcge.support.arrays import IntArray
from dwave_lcge.support.notices import warn
from dwave_lcge.support.pickling import Versioned

_NAMED_FAILURES = 3  # the most constraints that the warning about infeasible reads names
# The share of feasible reads below which a submission may well have none. More replaces the
# caller's pairs of weights more readily.
_FEW_FEASIBLE = 0.005


class Encoding(Versioned):
    """A constrained model as a binary one, with the way back for that one's samples.

    Get one from :func:`encode_cqm` or from ``job.encoding``: the constructor is not public. An
    encoding can be copied and pickled.

    Attributes:
        bqm: The objective plus the penalties, as a binary quadratic model over bits. A binary or
            spin variable keeps its label, and the bits of an integer ``n`` are ``"n[0]"``,
            ``"n[1]"`` and so on.
        weights: For each constraint's label, the weights of g**2 and of g in its penalty, or
            ``None`` if it needs no penalty. :func:`encode_cqm` takes them for another instance.

    Examples:
        >>> n = dimod.Integer("n", upper_bound=3)
        >>> cqm = dimod.ConstrainedQuadraticModel()
        >>> cqm.set_objective(-n)
        >>> _ = cqm.add_constraint(n == 2, label="two")
        >>> encoding = encode_cqm(cqm, weights={"two": 5})
        >>> list(encoding.bqm.variables), encoding.weights
        (['n[0]', 'n[1]'], {'two': (5.0, 0.0)})
        >>> reads = dimod.ExactSolver().sample(encoding.bqm).truncate(1)
        >>> int(encoding.decode(reads).first.sample["n"])
        2
    """

    _REBUILT = ("_cqm", "_bits")

    def __init__(
        self,
        cqm: dimod.ConstrainedQuadraticModel,
        bits: Bits,
        bqm: dimod.BinaryQuadraticModel,
        weights: dict[Hashable, tuple[float, float] | None],
    ) -> None:
        """Not public: call :func:`encode_cqm`."""
        self._cqm = copy.deepcopy(cqm)
        self._bits = bits
        self.bqm = bqm
        self.weights = weights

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
        samples = self._read_values(sampleset), self._cqm.variables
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

    def _read_values(self, sampleset: dimod.SampleSet) -> IntArray:
        """Return the values of the model's own variables, as [read, variable]."""
        labels = self._bits.labels if len(sampleset) else []  # an empty set may have no variables
        for label in labels:
            if label not in sampleset.variables:
                raise ValueError(f"the samples lack {label!r}: decode takes samples of this bqm")
        columns = [sampleset.variables.index(label) for label in labels]
        is_set = sampleset.record.sample[:, columns] > 0
        return self._bits.decode(is_set.reshape(len(sampleset), len(self._bits.labels)))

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
            "and check that they can all hold together"
        )

    def _state(self) -> dict[str, object]:
        entries = self._bits.place_values.tocoo()
        bits = {
            "labels": self._bits.labels,
            "lowest": self._bits.lowest.tolist(),
            "worth": [entries.data.tolist(), entries.row.tolist(), entries.col.tolist()],
        }
        return {"cqm": to_plain_data(self._cqm), "bits": bits}

    def _rebuild(self, state: dict[str, Any]) -> None:
        self._cqm = from_plain_data(state["cqm"])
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

    Each constraint g <= 0 or g = 0 costs ``quadratic * g**2 + linear * g``, with no slack
    variables. The lowest state of the result needn't be feasible, or the optimum.

    Args:
        cqm: A model whose variables are binary, spins or bounded integers, and whose constraints
            are linear. They may be soft.
        weights: By a constraint's label, a number for the weight of g**2, or a pair from
            ``Encoding.weights``. Short classical anneals tune the rest. A number is always kept.
            Pairs that leave those anneals almost no feasible read are replaced, with a warning,
            if fresh weights do better.
        seed: The seed of those anneals.
        target: A structured sampler or a chip's graph, for whose generation the weights are
            tuned. The default is Advantage.

    Returns:
        An :class:`Encoding`, with the binary model in ``bqm``, and ``decode`` for its samples.

    Raises:
        TypeError: ``cqm`` is no constrained model, or ``weights`` or ``seed`` has the wrong type.
        ValueError: A variable is real or unbounded, a bias isn't finite, a constraint is
            quadratic, a hard one can never hold, or a weight is negative or names no constraint.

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
    _require_cqm(cqm)
    seed = check_whole_number("seed", seed, least=0)
    family = "pegasus" if target is None else working_graph(target).topology.family
    bits = Bits.from_cqm(cqm)
    program = BitProgram.from_cqm(cqm, bits)
    given = read_weights(weights, list(cqm.constraints))
    chosen = _choose_weights(program, given, fitted_physics(family), seed)
    bqm = _to_bqm(program.add_penalties(chosen.quadratic, chosen.linear), program, bits)

    by_label: dict[Hashable, tuple[float, float] | None] = dict.fromkeys(cqm.constraints)
    for index, constraint in enumerate(program.constraints):
        by_label[constraint.label] = float(chosen.quadratic[index]), float(chosen.linear[index])
    return Encoding(cqm, bits, bqm, by_label)


def encoded_graph(cqm: dimod.ConstrainedQuadraticModel) -> LabelledProblem:
    """Return the graph of ``encode_cqm(cqm).bqm``. No weight changes it, so none is tuned.

    Raises:
        TypeError, ValueError: ``encode_cqm`` refuses this model, with the same message.
    """
    _require_cqm(cqm)
    bits = Bits.from_cqm(cqm)
    program = BitProgram.from_cqm(cqm, bits)
    return LabelledProblem.from_problem_like(_to_bqm(program.objective, program, bits))


def encoded_bits(encoding: Encoding) -> Bits:
    """Return how the encoding writes the model's variables in bits."""
    return encoding._bits


def _require_cqm(cqm: object) -> None:
    if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
        raise TypeError(f"cqm must be a ConstrainedQuadraticModel, not a {type(cqm).__name__}")


def _to_bqm(model: Qubo, program: BitProgram, bits: Bits) -> dimod.BinaryQuadraticModel:
    """Return the model in dimod's form with all of the program's edges, even those of zero."""
    rows, columns = program.edges()
    couplings = model.couplings[rows, columns] if len(rows) else []
    return dimod.BQM.from_numpy_vectors(
        model.linear,
        (rows, columns, couplings),
        model.offset,
        dimod.BINARY,
        variable_order=bits.labels,
    )


def _choose_weights(
    program: BitProgram, given: dict[Hashable, GivenWeight], physics: Physics, seed: int
) -> Weights:
    """Tune the weights that aren't given, and replace given pairs that don't suit this model.

    Pairs may have been tuned for another instance, so they get a short trial.
    """

    def tune_around(kept: dict[Hashable, GivenWeight]) -> Weights:
        partial = PartialWeights.from_given(kept, program.constraints)
        return tune_weights(program, partial, physics, seed)

    weights = tune_around(given)
    without_pairs = {label: weight for label, weight in given.items() if weight.linear is None}
    if len(without_pairs) == len(given) or not program.constraints:
        return weights
    share = estimate_feasible_share(program, weights, physics, seed)
    if share >= _FEW_FEASIBLE:
        return weights
    fresh = tune_around(without_pairs)
    if estimate_feasible_share(program, fresh, physics, seed) <= share:
        return weights
    warn(
        f"the pairs in weights don't suit this model, and were tuned afresh: with them {share:.1%} "
        "of the reads in classical anneals were feasible"
    )
    return fresh
