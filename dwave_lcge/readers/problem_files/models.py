"""dimod's constrained models: the reading of one, and the file that ``to_file`` writes."""

from __future__ import annotations

import io
import json
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dwave_lcge.readers.graph_files import reading_as
from dwave_lcge.readers.limits import require_within_limits
from dwave_lcge.readers.problem_files.arrays import unzip
from dwave_lcge.readers.problem_files.reading import Edge, Reading

if TYPE_CHECKING:
    import dimod
    from dimod.typing import VartypeLike

# An offset, a linear term or a quadratic one: its variables, and then its bias.
_Term = tuple[float] | tuple[Hashable, float] | tuple[Hashable, Hashable, float]

CQM_MAGIC = b"DIMODCQM"
_FORMAT_NAME = "dimod's CQM"
_VARTYPE_BY_CODE: dict[int, VartypeLike] = {0: "BINARY", 1: "SPIN", 2: "INTEGER", 3: "REAL"}
_BIAS_TYPE = np.dtype("<f8")
_VARIABLE_RECORD = np.dtype([("vartype", "i1"), ("lower", "<f8"), ("upper", "<f8")])
_COUPLING_RECORD = np.dtype([("u", "<i4"), ("v", "<i4"), ("bias", "<f8")])


class Bounds(NamedTuple):
    """The least and the greatest value of a variable."""

    lower: float
    upper: float

    @classmethod
    def from_cqm(cls, cqm: dimod.ConstrainedQuadraticModel, variable: Hashable) -> Bounds:
        return cls(cqm.lower_bound(variable), cqm.upper_bound(variable))

    @property
    def is_fixed(self) -> bool:
        return self.lower == self.upper


def reading_from_cqm(
    cqm: dimod.ConstrainedQuadraticModel, format: str, description: str
) -> Reading:
    """Return the objective's graph, and the model itself if that graph is not all of it.

    In a model without constraints, variables that their bounds fix are left out.
    """
    bounds = {variable: Bounds.from_cqm(cqm, variable) for variable in cqm.variables}
    vartypes = {
        variable: cqm.vartype(variable).name
        for variable in bounds
        if cqm.constraints or not bounds[variable].is_fixed
    }
    reals = [variable for variable, vartype in vartypes.items() if vartype == "REAL"]
    if reals and not cqm.constraints:
        raise ValueError(f"variable {reals[0]!r:.40} is not binary: make a BQM of the model first")
    edges: list[Edge] = [(v, v, cqm.objective.linear.get(v, 0.0)) for v in vartypes]
    edges += [
        (u, v, bias)
        for u, v, bias in cqm.objective.iter_quadratic()
        if u in vartypes and v in vartypes
    ]
    has_integers = any(
        vartype == "INTEGER" and bounds[variable] != Bounds(0, 1)
        for variable, vartype in vartypes.items()
    )
    if cqm.constraints or has_integers:
        return Reading(format, description, edges, constrained_model=cqm)
    vartype = "SPIN" if "SPIN" in vartypes.values() else "BINARY"
    return Reading(format, description, edges, vartype=vartype)


def read_cqm(data: bytes) -> Reading:
    """Read the file of a constrained model, which is a header and a zip archive.

    The model is built anew, because dimod's reader trusts every index and shuffles the constraints.
    """
    import dimod
    from dimod.serialization.fileview import read_header

    with reading_as(_FORMAT_NAME):
        header = read_header(io.BytesIO(data), CQM_MAGIC)
        num_variables = int(header.data["num_variables"])
        num_biases = int(header.data["num_biases"])
    if header.version != (2, 0):
        raise ValueError("this CQM is not in version 2.0 of dimod's format: load and save it again")
    require_within_limits(nodes=num_variables, items=num_biases)
    members = unzip(data, _FORMAT_NAME)
    cqm = dimod.ConstrainedQuadraticModel()
    with reading_as(_FORMAT_NAME):
        labels = _add_variables(cqm, members, num_variables)
        cqm.set_objective(_parse_terms(members["objective"], labels))
        for path in members:
            if path.endswith("/lhs"):
                _add_constraint(cqm, members, path.removesuffix("lhs"), labels)
    return reading_from_cqm(cqm, "cqm", "dimod's constrained model")


def _add_variables(
    cqm: dimod.ConstrainedQuadraticModel, members: dict[str, bytes], num_variables: int
) -> dict[int, Hashable]:
    """Add the archive's variables to the model, and return their labels by index.

    The result is a dictionary, because a list would accept a negative index.
    """
    from dimod.serialization.fileview import VartypesSection
    from dimod.variables import deserialize_variable

    stored_labels = json.loads(members.get("variable_labels.json", "null")) or range(num_variables)
    labels = dict(enumerate(map(deserialize_variable, stored_labels)))
    section = VartypesSection.load(io.BytesIO(members["varinfo"]))
    records = np.frombuffer(section, _VARIABLE_RECORD, num_variables)
    for label, (code, lower, upper) in zip(labels.values(), records.tolist(), strict=True):
        cqm.add_variable(_VARTYPE_BY_CODE[code], label, lower_bound=lower, upper_bound=upper)
    return labels


def _add_constraint(
    cqm: dimod.ConstrainedQuadraticModel,
    members: dict[str, bytes],
    folder: str,
    labels: dict[int, Hashable],
) -> None:
    """Add the constraint in one folder of the archive, ``constraints/<label as JSON>/``."""
    from dimod.variables import deserialize_variable

    weight = members.get(f"{folder}weight")  # only a soft constraint has one
    label = cqm.add_constraint_from_iterable(
        _parse_terms(members[f"{folder}lhs"], labels),
        members[f"{folder}sense"].decode(),
        np.frombuffer(members[f"{folder}rhs"]).item(),
        deserialize_variable(json.loads(folder.removeprefix("constraints/").removesuffix("/"))),
        weight=None if weight is None else np.frombuffer(weight).item(),
        penalty=members.get(f"{folder}penalty", b"linear").decode(),
    )
    cqm.constraints[label].lhs.mark_discrete(f"{folder}discrete" in members)


def _parse_terms(data: bytes, labels: dict[int, Hashable]) -> Iterator[_Term]:
    """Yield the offset, the linear terms and the quadratic terms of a stored expression."""
    from dimod.serialization import fileview

    file = io.BytesIO(data)
    num_variables, num_couplings = fileview.read_header(file, b"DIMODEXPR").data["shape"]
    # An expression numbers its variables by itself, and lists their indices in the model.
    indices = np.frombuffer(fileview.IndicesSection.load(file), "<i4", num_variables).tolist()
    own_labels = dict(enumerate(labels[index] for index in indices))
    yield (fileview.OffsetSection.load(file, dtype=_BIAS_TYPE),)
    section = fileview.LinearSection.load(file, dtype=_BIAS_TYPE, num_variables=num_variables)
    linear = np.frombuffer(section, _BIAS_TYPE, num_variables)
    yield from zip(own_labels.values(), linear.tolist(), strict=True)
    quadratic = np.frombuffer(fileview.QuadraticSection.load(file), _COUPLING_RECORD, num_couplings)
    yield from ((own_labels[u], own_labels[v], bias) for u, v, bias in quadratic.tolist())
