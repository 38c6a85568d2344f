"""Sample a part on the QPU, and merge its reads into the present state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import dimod
import hybrid
import numpy as np
from scipy.sparse.csgraph import connected_components

from dwave_lcge.embeddings.problems import LabelledProblem, Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.targets import qpu_properties
from dwave_lcge.hybrid.arguments import for_part
from dwave_lcge.hybrid.decomposer import PartDecomposer, best_first, composite_for, run_options
from dwave_lcge.ocean.fitting import checked_chains
from dwave_lcge.sampling.arguments import SampleOptions, require_model
from dwave_lcge.sampling.by_qubit import lists_by_qubit, require_same_chip
from dwave_lcge.sampling.job import Job
from dwave_lcge.sampling.parameters import Parameters, copy_containers
from dwave_lcge.sampling.preparation import prepare_job
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.rules import check_offsets_by_variable
from dwave_lcge.sampling.states import binary_values
from dwave_lcge.support.arguments import whole_number
from dwave_lcge.support.notices import Notices

_OPTIONS = ("chain_break_fraction", "return_embedding", "warnings")
_COMPOSITES = ("seed", "time_limit", "max_chain_length", "cache", "template", "fit")


class PartSampler(hybrid.traits.SubproblemSampler, hybrid.traits.SISO, hybrid.Runnable):
    """Submit ``subproblem`` once, and set ``subsamples`` to the best of ``samples`` with its gains.

    A subproblem from another decomposer gets chains here. If it is too large, a part of it is
    sampled. Without ``samples`` the merging starts from the best read.

    Args:
        qpu: A structured sampler, or a :class:`CliqueTemplateComposite` around one.
        sampling_params: More of ``parameters``. Like ``num_reads``, it can be a run option too.
        **parameters: Those of the composite's ``sample``, given for the whole problem.
    """

    def __init__(
        self, qpu: Any, num_reads: int = 100, sampling_params: Any = None, **parameters: Any
    ) -> None:
        whole_number("num_reads", num_reads, least=1)
        options = run_options(parameters)
        parameters, sampling_params = copy_containers((parameters, sampling_params))
        super().__init__()
        self.runopts = {"num_reads": num_reads, "sampling_params": sampling_params, **options}
        self._composite, self._parameters = composite_for(qpu, {}), parameters
        known = self._composite.parameters
        if misplaced := [name for name in parameters if name in _COMPOSITES and name not in known]:
            raise TypeError(
                f"give {misplaced[0]} to a CliqueTemplateComposite, and pass that as qpu"
            )
        self._decomposer, self._notices = PartDecomposer.repeating(self._composite), Notices()
        self._lists: dict[
            str, tuple[object, WorkingGraph]
        ] = {}  # each with the chip that it is for
        self._require_their_chip(parameters | dict(sampling_params or {}))

    def next(self, state: Any, **runopts: Any) -> Any:
        options, bqm = self.runopts | runopts, state.subproblem
        given = self._parameters | copy_containers(dict(options["sampling_params"] or {}))
        self._require_their_chip(given)
        if "num_reads" not in given or options["num_reads"] != self.runopts["num_reads"]:
            given["num_reads"] = options["num_reads"]
        whole_number("num_reads", given["num_reads"], least=1)
        require_model(bqm)
        present = hybrid.min_sample(bqm)
        if has_samples := state.get("samples") is not None:
            state = state.updated(samples=best_first(state.samples, bqm.vartype))
            best = zip(
                state.samples.variables, state.samples.record.sample[0].tolist(), strict=True
            )
            present |= {variable: value for variable, value in best if variable in present}
        self._decomposer.parameters = self._composite.checked_parameters(
            given.pop("embedding_parameters", None)
        )
        part, embedding = self._on_chains(bqm, state.get("embedding"), present)
        whole = state.get("problem")
        whole = whole if whole and all(v in whole.variables for v in bqm.variables) else bqm
        if given.get("fast_anneal"):  # what counts as rounding depends on the model's precision
            part = dimod.BQM(part, dtype=whole.dtype)
        self._require_their_chip(given)  # once more, since a search may have followed a failover
        job = self._job(part, embedding, for_part(given, whole, part, present))
        refusals = job.refusals()
        if isinstance(offsets := given.get("anneal_offsets"), Mapping):  # for later parts too
            refusals += check_offsets_by_variable(offsets, qpu_properties(self._composite.child))
        for refusal in refusals:
            self._notices.warn_once(refusal.rule, str(refusal))
        reads = job.sample()
        info = reads.info | {"variables": part.num_variables}
        if not len(reads):
            notices = self._composite.follower.embedder.notices
            notices.warn_once(
                "discarded", "every read of a part was discarded: raise chain_strength"
            )
            info["chain_break_fraction"] = None
        elif part.num_variables:
            present |= {} if has_samples else reads.first.sample
            present |= zip(part.variables, merged(part, present, reads).tolist(), strict=True)
            if "chain_break_fraction" in reads.data_vectors:
                record = reads.record
                info["chain_break_fraction"] = float(
                    np.average(record.chain_break_fraction, 0, record.num_occurrences)
                )
        row = np.array([list(present.values())], dtype=np.int8), list(present)
        return state.updated(subsamples=hybrid.SampleSet.from_samples_bqm(row, bqm, info=info))

    def halt(self) -> None:
        self._decomposer.halt()

    def _require_their_chip(self, parameters: Parameters) -> None:
        """A list by qubit belongs to the chip that the sampler had when that list first came."""
        present = self._composite.follower.present(self._composite.child).catalog.graph
        for name in lists_by_qubit(parameters):
            values, chip = self._lists.get(name, (None, present))
            if np.array_equal(np.array(values, object), np.array(parameters[name], object)):
                require_same_chip([name], chip, present)
            else:
                self._lists[name] = parameters[name], present

    def _on_chains(self, bqm: Any, embedding: Any, present: Any) -> tuple[Any, Any]:
        """Return the subproblem with its embedding if that is valid, or else a part of it."""
        graph = self._composite.follower.present(self._composite.child).catalog.graph
        given = embedding if isinstance(embedding, Mapping) else {}
        if not bqm.num_variables or checked_chains(given, LabelledProblem.of(bqm), graph):
            return bqm, {variable: tuple(given[variable]) for variable in bqm.variables}
        own = self._decomposer.next(hybrid.State.from_sample(present, bqm))
        return own.subproblem, own.embedding

    def _job(self, part: Any, embedding: Any, parameters: dict[str, Any]) -> Job:
        embedder, strength = (
            self._composite.follower.embedder,
            parameters.pop("chain_strength", None),
        )
        own = {name: parameters.pop(name, None) for name in _OPTIONS}
        options = SampleOptions(
            "auto" if strength is None else strength,
            parameters.pop("chain_break_method"),
            embedder.notices,
            embedder.seed,
            **{name: value for name, value in own.items() if value is not None},
        )
        child, graph = self._composite.child, embedder.catalog.graph
        return prepare_job(
            SampleRequest(
                child,
                graph,
                [embedding],
                part,
                options,
                parameters,
                self._composite.follower.reader,
            )
        )


def merged(bqm: Any, state: Any, reads: Any) -> Any:
    """Flip each connected group of a read's differences from the state, unless the energy rises.

    No coupling joins two such groups, so each is judged alone, and one noisy corner can't spoil a
    large read. The best read comes first. The values are in the order of the model's variables.
    """
    variables = list(bqm.variables)
    fields, (*ends, couplings), _ = bqm.change_vartype("SPIN", False).to_numpy_vectors(variables)
    edges = np.column_stack(ends)
    spins = np.where(binary_values(state, variables, bqm.vartype) > 0, 1, -1)
    columns = [reads.variables.index(variable) for variable in variables]
    for read in reads.record.sample[np.argsort(reads.record.energy, kind="stable")][:, columns]:
        differs = (read > 0) != (spins > 0)
        first, second = differs[edges].T
        count, group = connected_components(
            Problem(len(spins), edges[first & second]).matrix(), directed=False
        )
        border = first != second
        inner = np.where(first, *edges.T)[border]
        gain = np.bincount(group, differs * fields * spins, count)
        gain += np.bincount(group[inner], (couplings * spins[edges].prod(axis=1))[border], count)
        spins[differs & (gain >= 0)[group]] *= -1
    return np.where(spins > 0, 1, min(bqm.vartype.value))
