"""A constrained model in bits: all of its encoding that takes no tuning."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

import dimod
import numpy as np

from dwave_lcge.constraints.bits import Bits
from dwave_lcge.constraints.model import Model
from dwave_lcge.constraints.penalties import Form, Penalty, choose_penalty, round_to_power_of_two
from dwave_lcge.constraints.program import BitProgram, Qubo
from dwave_lcge.constraints.rewriting.formulas import Formula
from dwave_lcge.constraints.rewriting.steps import rewrite
from dwave_lcge.constraints.weights import GivenWeight, KeptPenalty, read_weights
from dwave_lcge.embeddings.requests import NoEmbeddingError
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.arrays import IntArray

# Without a chip to count against. It is far more than any QPU has: more takes more memory.
MAX_COUPLINGS = 4_000_000


class Translation(NamedTuple):
    """The rewritten model with its way back, and the same in bits."""

    cqm: dimod.ConstrainedQuadraticModel  # the caller's own
    labels: list[Hashable]  # of its constraints, in the order in which they were read
    given: dict[Hashable, GivenWeight]
    model: Model
    formulas: list[Formula]
    bits: Bits
    program: BitProgram
    scale: float  # the power of two by which the program's objective was divided
    edges: IntArray  # [pair, end]: the bits that are coupled, whatever the weights

    def to_bqm(self, qubo: Qubo) -> dimod.BinaryQuadraticModel:
        """Return a function of the program in the model's units, with every edge, even of zero."""
        rows, columns = self.edges.T
        couplings = self.scale * qubo.couplings[rows, columns] if len(rows) else []
        return dimod.BQM.from_numpy_vectors(
            self.scale * qubo.linear,
            (rows, columns, couplings),
            self.scale * qubo.offset,
            dimod.BINARY,
            variable_order=self.bits.labels,
        )

    def name_forms(self, labels: Iterable[Hashable]) -> list[str | None]:
        """Return the form of each of these constraints' penalties, or None where there is none."""
        forms = {one.row.label: one.form.name.lower() for one in self.program.penalties}
        return [forms.get(label) for label in labels]

    def to_graph(self) -> dimod.BinaryQuadraticModel:
        """Return a model with the graph of the encoded one, for which chains can be sought."""
        rows, columns = self.edges.T
        return dimod.BQM.from_numpy_vectors(
            np.zeros(self.program.size),
            (rows, columns, np.ones(len(rows))),
            0,
            dimod.BINARY,
            variable_order=self.bits.labels,
        )


def translate(
    cqm: object,
    weights: object = None,
    chip: WorkingGraph | None = None,
    kept: Mapping[Hashable, KeptPenalty | None] | None = None,
) -> Translation:
    """Rewrite the model, write it in bits, and give each row the form of its penalty.

    Args:
        chip: The one that has to hold all of the model, if any.
        kept: An earlier run's penalty, or None, for every constraint. ``weights`` goes on top.
            Their order is kept: it decides the helpers and the rounding, and dimod's files lose it.

    Raises:
        TypeError, ValueError: As for ``encode_cqm``.
        NoEmbeddingError: The model has more couplings than the chip has couplers.
    """
    if not isinstance(cqm, dimod.ConstrainedQuadraticModel):
        raise TypeError(f"cqm must be a ConstrainedQuadraticModel, not a {type(cqm).__name__}")
    given = read_weights(weights, list(cqm.constraints))
    forms = {label: weight.form for label, weight in given.items()}
    for label, earlier in (kept or {}).items():
        if earlier is not None and label not in given:
            given[label] = earlier.weight
            forms[label] = None if earlier.form is Form.EXACT else earlier.form
    labels = list(kept or cqm.constraints)
    model = Model.from_cqm(cqm, labels)
    formulas = rewrite(model)
    bits = Bits.from_model(model)
    objective, *gs = bits.rewrite_in_bits([model.objective, *(row.g for row in model.rows)])

    max_couplings = MAX_COUPLINGS if chip is None else len(chip.couplers)
    helpers = itertools.count(len(bits.labels))
    penalties: list[Penalty] = []
    for row, g in zip(model.rows, gs, strict=True):
        form = forms.get(row.label)
        if penalty := choose_penalty(row, g, form, helpers.__next__, max_couplings):
            penalties.append(penalty)
    size = next(helpers)
    bits = bits.add_helpers(size - len(bits.labels))

    sizes = [*objective.coefficients, *(one.row.price * one.unit for one in penalties)]
    sizes += [value or 0.0 for weight in given.values() for value in weight]
    scale = round_to_power_of_two(np.abs(sizes).max(initial=0))
    program = BitProgram.from_parts(objective.times(1 / scale), penalties, size)
    edges = program.find_edges(max_couplings)
    if edges is None:
        raise _explain_too_many_couplings(program, max_couplings, chip is not None)
    return Translation(cqm, labels, given, model, formulas, bits, program, scale, edges)


def _explain_too_many_couplings(program: BitProgram, limit: int, is_for_chip: bool) -> ValueError:
    advice = ""
    if parabolas := list(itertools.compress(program.penalties, program.is_parabola)):
        widest = max(parabolas, key=lambda penalty: len(penalty.term.linear))
        advice = (
            f". A linear constraint couples all its bits, and {widest.row.label!r} has "
            f"{len(widest.term.linear)}: split the model, or fix some of its variables"
        )
    if is_for_chip:
        return NoEmbeddingError(
            f"cannot embed {program.size} variables: they need more than the {limit} couplers "
            f"that the chip has{advice}"
        )
    return ValueError(f"the binary model would have more than {limit:,} couplings{advice}")
