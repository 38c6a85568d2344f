"""dimod's constrained models: the reading of one, and the file that ``to_file`` writes."""

from __future__ import annotations

import io
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from dwave_lcge.readers.graph_files import reading_as
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.arrays import unzipped
from dwave_lcge.readers.problem_files.reading import Edges, Reading

CQM_MAGIC = b"DIMODCQM"
_VARTYPES = dict(enumerate(["BINARY", "SPIN", "INTEGER", "REAL"]))
_VARIABLE = np.dtype([("vartype", "i1"), ("lower", "<f8"), ("upper", "<f8")])
_COUPLING = np.dtype([("u", "<i4"), ("v", "<i4"), ("bias", "<f8")])


def reading_of(model: Any, format: str, description: str) -> Reading:
    """Return the objective's graph, and the model itself if that graph is not all of it."""
    ends = {v: (model.lower_bound(v), model.upper_bound(v)) for v in model.variables}
    kinds = {v: model.vartype(v).name for v in ends if model.constraints or len({*ends[v]}) > 1}
    if not model.constraints and (real := [v for v in kinds if kinds[v] == "REAL"]):
        raise ValueError(f"variable {real[0]!r:.40} is not binary: make a BQM of the model first")
    edges: Edges = [(v, v, model.objective.linear.get(v, 0.0)) for v in kinds]
    edges += [term for term in model.objective.iter_quadratic() if kinds.keys() >= {*term[:2]}]
    if model.constraints or any(kinds[v] == "INTEGER" and ends[v] != (0, 1) for v in kinds):
        return Reading(format, description, edges, constrained=model)
    return Reading(
        format, description, edges, vartype="SPIN" if "SPIN" in kinds.values() else "BINARY"
    )


def read_cqm(data: bytes) -> Reading:
    """Build the model anew, as dimod's reader trusts every index and shuffles the constraints."""
    import dimod
    from dimod.serialization.fileview import VartypesSection, read_header
    from dimod.variables import deserialize_variable

    with reading_as(name := "dimod's CQM"):
        header = read_header(io.BytesIO(data), CQM_MAGIC)
        size, biases = (int(header.data[key]) for key in ("num_variables", "num_biases"))
    if header.version != (2, 0):
        raise ValueError("this CQM is not in version 2.0 of dimod's format: load and save it again")
    require_within_limits(size, 0, biases)
    members, model = unzipped(data, name), dimod.ConstrainedQuadraticModel()
    with reading_as(name):
        stored = json.loads(members.get("variable_labels.json", "null")) or range(size)
        labels = dict(enumerate(map(deserialize_variable, stored)))
        kinds = np.frombuffer(VartypesSection.load(io.BytesIO(members["varinfo"])), _VARIABLE, size)
        for label, (kind, lower, upper) in zip(labels.values(), kinds.tolist(), strict=True):
            model.add_variable(_VARTYPES[kind], label, lower_bound=lower, upper_bound=upper)
        model.set_objective(_terms(members["objective"], labels))
        for folder in [path.removesuffix("lhs") for path in members if path.endswith("/lhs")]:
            weight = members.get(f"{folder}weight")
            label = model.add_constraint_from_iterable(
                _terms(members[f"{folder}lhs"], labels),
                members[f"{folder}sense"].decode(),
                np.frombuffer(members[f"{folder}rhs"]).item(),
                deserialize_variable(json.loads(folder.removeprefix("constraints/")[:-1])),
                weight=weight and np.frombuffer(weight).item(),
                penalty=members.get(f"{folder}penalty", b"linear").decode(),
            )
            model.constraints[label].lhs.mark_discrete(f"{folder}discrete" in members)
    return reading_of(model, "cqm", "dimod's constrained model")


def _terms(data: bytes, labels: dict[int, Any]) -> Iterator[tuple[Any, ...]]:
    from dimod.serialization import fileview

    size, couplings = fileview.read_header(file := io.BytesIO(data), b"DIMODEXPR").data["shape"]
    indices = np.frombuffer(fileview.IndicesSection.load(file), "<i4", size).tolist()
    own, real = dict(enumerate(labels[index] for index in indices)), np.dtype("<f8")
    yield (fileview.OffsetSection.load(file, dtype=real),)
    linear = fileview.LinearSection.load(file, dtype=real, num_variables=size)
    yield from zip(own.values(), np.frombuffer(linear, real, size).tolist(), strict=True)
    quadratic = np.frombuffer(fileview.QuadraticSection.load(file), _COUPLING, couplings)
    yield from ((own[u], own[v], bias) for u, v, bias in quadratic.tolist())
