"""``encode_cqm``: a constrained model as a binary one, and its samples as the model's own."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Mapping
from typing import Any

import dimod
import numpy as np

from dwave_lcge.constraints.bits import Bits
from dwave_lcge.constraints.plain_data import from_plain_data, to_plain_data
from dwave_lcge.constraints.program import Program
from dwave_lcge.constraints.tuning import feasible_share, tuned
from dwave_lcge.constraints.weights import Pair, given_weights, named_weights
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.sampling.physics import Physics, physics_of
from dwave_lcge.support.arguments import whole_number
from dwave_lcge.support.notices import warn
from dwave_lcge.support.pickling import Versioned

_NAMED_FAILURES = 3
_FEW_FEASIBLE = 0.005  # the share of reads below which a submission may well have none


class Encoding(Versioned):
    """It holds a constrained model as a binary one, and decodes that one's samples.

    Attributes:
        bqm: The objective plus the penalties, over binary variables.
        weights: For each constraint's label, the weights of g**2 and g in its penalty, or ``None``
            if it needs no penalty. ``encode_cqm`` takes them for another instance.
    """

    _REBUILT = ("_cqm", "bits", "variables")

    def __init__(
        self, cqm: Any, bits: Bits, bqm: Any, weights: dict[Hashable, Pair | None]
    ) -> None:
        self._cqm, self.bits, self.variables = copy.deepcopy(cqm), bits, cqm.variables.copy()
        self.bqm, self.weights = bqm, weights

    def decode(self, sampleset: Any) -> Any:
        """Return each row in the model's own variables, as Ocean's CQM samplers do.

        No row is repaired, dropped or moved. If none is feasible, this warns.
        """
        if not isinstance(sampleset, dimod.SampleSet):
            raise TypeError(f"decode takes a SampleSet, not {type(sampleset).__name__}")
        labels = self.bits.labels if len(sampleset) else []
        if missing := [label for label in labels if label not in sampleset.variables]:
            raise ValueError(f"the samples lack {missing[0]!r}: decode takes samples of this bqm")
        columns = [sampleset.variables.index(label) for label in labels]
        bits = sampleset.record.sample[:, columns] > 0
        values = self.bits.values(bits.reshape(len(sampleset), len(self.bits.labels)))
        own = dimod.SampleSet.from_samples_cqm(
            (values, self._cqm.variables), self._cqm, sort_labels=False
        )
        decoded = type(sampleset).from_samples(
            (values, self._cqm.variables),
            own.vartype,
            info=sampleset.info | own.info,
            sort_labels=False,
            **sampleset.data_vectors
            | {name: own.record[name] for name in ("energy", "is_satisfied", "is_feasible")},
        )
        if len(decoded) and not decoded.record.is_feasible.any():
            warn(self._advice(decoded.record))
        return decoded

    def _state(self) -> dict[str, Any]:
        worth = self.bits.worth.tocoo()
        bits = {
            "labels": self.bits.labels,
            "lowest": self.bits.lowest.tolist(),
            "worth": [worth.data.tolist(), worth.row.tolist(), worth.col.tolist()],
        }
        return {"cqm": to_plain_data(self._cqm), "bits": bits}

    def _rebuild(self, state: dict[str, Any]) -> None:
        self._cqm = cqm = from_plain_data(state["cqm"])
        bits = state["bits"]
        self.bits = Bits.from_entries(bits["labels"], bits["lowest"], *bits["worth"])
        self.variables = cqm.variables.copy()

    def _advice(self, record: Any) -> str:
        shares = np.average(~record.is_satisfied, 0, record.num_occurrences)
        failures = [
            (label, share)
            for (label, comparison), share in zip(
                self._cqm.constraints.items(), shares, strict=True
            )
            if share and not comparison.lhs.is_soft()
        ]
        worst = sorted(failures, key=lambda failure: -failure[1])[:_NAMED_FAILURES]
        named = ", ".join(f"{label!r} in {share:.0%}" for label, share in worst)
        return (
            f"none of the {record.num_occurrences.sum()} reads is feasible. The constraints that "
            f"fail most often are {named}. Take more reads, give those constraints larger "
            "weights={label: number} than the job's encoding.weights shows, or make them soft; "
            "and check that they can all hold together"
        )


def encode_cqm(
    cqm: Any,
    weights: Mapping[Hashable, Any] | None = None,
    *,
    seed: int = 0,
    target: Any = None,
) -> Encoding:
    """Encode a constrained model as a binary one that is made for sampling on a QPU.

    Each constraint g <= 0 or g = 0 costs ``quadratic * g**2 + linear * g``, with no slack
    variables. The lowest state of the result needn't be feasible, or the optimum.

    Args:
        cqm: Its variables are binary, spin or bounded integers, and its constraints are linear.
        weights: By a constraint's label, a number for the weight of g**2, or a pair from
            ``Encoding.weights``. Short classical anneals tune the rest. A number is always kept,
            and pairs are kept unless they leave those anneals almost no feasible read.
        seed: Decides those anneals.
        target: A structured sampler or a chip's graph, for whose generation the weights are
            tuned. The default is Advantage.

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
    if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
        raise TypeError(f"cqm must be a ConstrainedQuadraticModel, not a {type(cqm).__name__}")
    seed = whole_number("seed", seed, least=0)
    family = "pegasus" if target is None else working_graph(target).topology.family
    bits = Bits.of(cqm)
    program = Program.of(cqm, bits)
    named = named_weights(weights, list(cqm.constraints))
    quadratic, linear = _chosen(program, named, physics_of(family), seed)

    model, edges = program.penalised(quadratic, linear), program.edges()
    couplings = model.couplings[edges] if len(edges[0]) else []
    bqm = dimod.BQM.from_numpy_vectors(
        model.linear, (*edges, couplings), model.offset, "BINARY", variable_order=bits.labels
    )
    pairs = zip(program.constraints, quadratic.tolist(), linear.tolist(), strict=True)
    chosen = {constraint.label: (mu, lam) for constraint, mu, lam in pairs}
    return Encoding(cqm, bits, bqm, {label: chosen.get(label) for label in cqm.constraints})


def _chosen(program: Program, named: dict[Hashable, Pair], physics: Physics, seed: int) -> Any:
    """Pairs that were tuned for another instance may not suit this one, so they are tried first."""
    weights = tuned(program, given_weights(named, program.constraints), physics, seed)
    numbers = {label: pair for label, pair in named.items() if np.isnan(pair[1])}
    if len(numbers) == len(named) or not program.constraints:
        return weights
    if (share := feasible_share(program, weights, physics, seed)) >= _FEW_FEASIBLE:
        return weights
    fresh = tuned(program, given_weights(numbers, program.constraints), physics, seed)
    if feasible_share(program, fresh, physics, seed) <= share:
        return weights
    warn(
        f"the pairs in weights don't suit this model, and were tuned afresh: with them {share:.1%} "
        "of the reads in classical anneals were feasible"
    )
    return fresh
