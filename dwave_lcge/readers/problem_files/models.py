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
        lower, upper = cqm.lower_bound(variable), cqm.upper_bound(variable)
        if cqm.vartype(variable).name == "REAL":
            return cls(lower, upper)
        return cls(np.ceil(lower), np.floor(upper))


def reading_from_cqm(
    cqm: dimod.ConstrainedQuadraticModel, format: str, description: str
) -> Reading:
    """Return the objective's graph, and the model itself if that graph is not all of it.

    In a binary model, the variables that are fixed are replaced by their values.
    """
    bounds = {variable: Bounds.from_cqm(cqm, variable) for variable in cqm.variables}
    fixing_count = _narrow_to_constants(cqm, bounds)
    fixed = {variable: own.lower for variable, own in bounds.items() if own.lower == own.upper}
    vartypes = {v: cqm.vartype(v).name for v in bounds if v not in fixed}
    has_constraints = len(cqm.constraints) > fixing_count
    reals = [variable for variable, vartype in vartypes.items() if vartype == "REAL"]
    if reals and not has_constraints:
        hint = ", since it is declared neither as Binary nor as General" if format == "lp" else ""
        raise ValueError(
            f"variable {reals[0]!r:.40} is not binary but real{hint}: make a BQM of the model first"
        )
    is_binary = not has_constraints and all(
        vartype == "SPIN" or bounds[variable] == Bounds(0, 1)
        for variable, vartype in vartypes.items()
    )
    if not is_binary:
        return Reading(format, description, _list_edges(cqm, {}), constrained_model=cqm)
    vartype = "SPIN" if "SPIN" in vartypes.values() else "BINARY"
    return Reading(format, description, _list_edges(cqm, fixed), vartype=vartype)


def _narrow_to_constants(
    cqm: dimod.ConstrainedQuadraticModel, bounds: dict[Hashable, Bounds]
) -> int:
    """Narrow each real that a constraint of its own fixes, and count those constraints.

    Tools write a constant as such a variable.
    """
    count = 0
    for constraint in cqm.constraints.values():
        # The shape counts the variables and the interactions.
        if constraint.sense.value != "==" or constraint.lhs.shape != (1, 0):
            continue
        ((variable, factor),) = constraint.lhs.iter_linear()
        if cqm.vartype(variable).name != "REAL" or not factor or constraint.lhs.is_soft():
            continue
        value = (constraint.rhs - constraint.lhs.offset) / factor
        if bounds[variable].lower <= value <= bounds[variable].upper:
            bounds[variable] = Bounds(value, value)
            count += 1
    return count


def _list_edges(cqm: dimod.ConstrainedQuadraticModel, fixed: dict[Hashable, float]) -> list[Edge]:
    """Return the objective's loops and edges, with these variables replaced by their values."""
    linear = dict.fromkeys(cqm.variables, 0.0) | dict(cqm.objective.iter_linear())
    products: list[Edge] = []
    for u, v, bias in cqm.objective.iter_quadratic():
        if u in fixed:
            linear[v] += bias * fixed[u]
        elif v in fixed:
            linear[u] += bias * fixed[v]
        else:
            products.append((u, v, bias))
    return [*((v, v, bias) for v, bias in linear.items() if v not in fixed), *products]


def read_cqm(data: bytes) -> Reading:
    """Read the file of a constrained model, which is a header and a zip archive.

    The model is built anew, because dimod's reader trusts every index and shuffles the constraints.
    """
    from dimod.serialization.fileview import read_header

    with reading_as(_FORMAT_NAME):
        header = read_header(io.BytesIO(data), CQM_MAGIC)
        num_variables = int(header.data["num_variables"])
        num_biases = int(header.data["num_biases"])
    if header.version != (2, 0):
        raise ValueError("this CQM is not in version 2.0 of dimod's format: load and save it again")
    require_within_limits(nodes=num_variables, items=num_biases)
    members = unzip(data, _FORMAT_NAME)
    with reading_as(_FORMAT_NAME):
        cqm, labels = _read_variables(members, num_variables)
        cqm.set_objective(_parse_terms(members["objective"], labels))
        for path in members:
            if path.endswith("/lhs"):
                _add_constraint(cqm, members, path.removesuffix("lhs"), labels)
    return reading_from_cqm(cqm, "cqm", "dimod's constrained model")


def _read_variables(
    members: dict[str, bytes], num_variables: int
) -> tuple[dimod.ConstrainedQuadraticModel, dict[int, Hashable]]:
    """Return a model with the archive's variables, and their labels by index.

    Those are a dictionary, because a list would accept a negative index.
    """
    from dimod.serialization.fileview import VartypesSection
    from dimod.variables import deserialize_variable

    stored_labels = json.loads(members.get("variable_labels.json", "null")) or range(num_variables)
    labels = dict(enumerate(map(deserialize_variable, stored_labels)))
    section = VartypesSection.load(io.BytesIO(members["varinfo"]))
    records = np.frombuffer(section, _VARIABLE_RECORD, num_variables)
    variables = [
        (label, _VARTYPE_BY_CODE[code], Bounds(lower, upper))
        for label, (code, lower, upper) in zip(labels.values(), records.tolist(), strict=True)
    ]
    bounded_binaries = {
        v: own for v, vartype, own in variables if vartype == "BINARY" and own != Bounds(0, 1)
    }
    cqm = _start_with_binaries(bounded_binaries)
    for label, vartype, (lower, upper) in variables:
        if not lower <= upper:
            raise ValueError(f"variable {label!r:.40} has no value from {lower:g} to {upper:g}")
        if label not in bounded_binaries:
            cqm.add_variable(vartype, label, lower_bound=lower, upper_bound=upper)
    return cqm, labels


def _start_with_binaries(bounds: dict[Hashable, Bounds]) -> dimod.ConstrainedQuadraticModel:
    """Return a model with these binaries. Only dimod's LP reader can give bounds to a binary."""
    import dimod

    names = {f"x{number}": label for number, label in enumerate(bounds)}
    lines = [f"{bounds[v].lower} <= {name} <= {bounds[v].upper}" for name, v in names.items()]
    cqm = dimod.lp.loads("\n".join(["Minimize", "Bounds", *lines, "Binary", *names, "End\n"]))
    cqm.relabel_variables(dict(names.items()))
    return cqm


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
