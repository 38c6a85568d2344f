"""The classes in a result, which pickles name: notes on the embedding that survive saving."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, TypeAlias, TypeVar, overload

import dimod
import numpy as np
from dwave.embedding import EmbeddedStructure

# dwave-inspector's functions that look the embedding up by the model's own variables.
_INSPECTOR_FUNCTIONS = ("from_bqm_sampleset", "_problem_stats")

Strength = TypeVar("Strength", bound="Multipliable")


class SampleSet(dimod.SampleSet):
    """A sample set whose notes survive ``to_serializable``.

    Ocean's saved warnings hold classes, and an embedding's keys can be tuples. JSON holds neither.
    dwave-inspector needs both as they are, so they are converted only on the way out.
    """

    def to_serializable(self, *arguments: Any, **options: Any) -> Any:
        """Return what dimod's method does, with ``info`` made fit for JSON."""
        info = _to_json_data(self.info)
        plain = dimod.SampleSet(self.record, self.variables, info, self.vartype)
        return plain.to_serializable(*arguments, **options)


class PicklableStructure(EmbeddedStructure):
    """Ocean's chains with the couplers between them, in a form that can be pickled."""

    def __init__(
        self,
        target_edges: Iterable[tuple[Hashable, Hashable]],
        embedding: Mapping[Hashable, Sequence[Hashable]],
    ) -> None:
        self._target_edges = list(target_edges)
        super().__init__(self._target_edges, dict(embedding))

    def copy(self) -> PicklableStructure:
        """Return a copy that shares the couplers, which never change."""
        twin = dict.__new__(PicklableStructure)
        dict.update(twin, self)
        twin.__dict__.update(self.__dict__)
        return twin

    __copy__ = copy

    def with_strength(self, chain_strength: float | PlainStrengths) -> PicklableStructure:
        """Return a copy whose ``chain_strength`` is this."""
        twin = self.copy()
        twin._chain_strength = chain_strength
        return twin

    def __reduce__(self) -> tuple[object, ...]:
        state = {"_chain_strength": self.chain_strength}
        return PicklableStructure, (self._target_edges, dict(self)), state


Embedding = PicklableStructure  # its name in the pickles of version 0.1.0


class AsNumber:
    """Lets ``round`` and number formats work on a class that has ``__float__``.

    Programs written for Ocean print and round the chain strength, which there is one number.
    """

    def __float__(self) -> float:
        raise NotImplementedError

    @overload
    def __round__(self, digits: None = None) -> int: ...
    @overload
    def __round__(self, digits: int) -> float: ...
    def __round__(self, digits: int | None = None) -> float:
        """Round the value that ``float`` gives."""
        return round(float(self), digits)

    def __format__(self, spec: str) -> str:
        """Format the value that ``float`` gives. Without a format, this is ``str``."""
        return format(float(self), spec) if spec else str(self)


class Multipliable:
    """Lets a strength be multiplied and divided by a number, and keep what else it carries."""

    __array_ufunc__ = None  # so that NumPy's numbers leave the product to us

    def _multiply(self: Strength, times: float) -> Strength:
        raise NotImplementedError

    def __mul__(self: Strength, times: float) -> Strength:
        """Return it with each chain this much stronger, and the same sharing of the biases."""
        if not isinstance(times, Real):
            return NotImplemented
        if not 0 <= times < math.inf:
            raise ValueError(f"a strength's factor must be finite and not negative, not {times}")
        return self._multiply(float(times))

    __rmul__ = __mul__

    def __truediv__(self: Strength, divisor: float) -> Strength:
        """Return it times ``1 / divisor``."""
        return self * (1 / divisor)


# The fields of the ``StrengthSetting`` behind some strengths, the caller's factor on them, and the
# factor by which their job was scaled down. Pickles have it as plain data.
CarriedSetting: TypeAlias = tuple[tuple[float, float, float | None], float, float]


class PlainStrengths(AsNumber, Multipliable, dict[Any, float]):
    """Strengths by variable. As a number, it is the greatest of them."""

    _carried: CarriedSetting | None = None

    def __float__(self) -> float:
        return float(max(self.values(), default=0))

    def _multiply(self, times: float) -> PlainStrengths:
        product = type(self)({variable: times * value for variable, value in self.items()})
        if self._carried:
            setting, earlier_times, factor = self._carried
            product._carried = setting, earlier_times * times, factor
        return product


class Strengths(PlainStrengths):
    """Strengths by variable, for variables that JSON can't have as keys.

    dwave-inspector both looks strengths up by variable and hands them to orjson, which reads a
    dictionary's storage directly. So the storage is keyed by the variables' text, while the
    methods below answer from a second dictionary with the variables themselves.
    """

    def __init__(self, strengths: Mapping[Hashable, float]) -> None:
        self._given = dict(strengths)
        super().__init__({str(variable): value for variable, value in self._given.items()})

    def __reduce__(self) -> tuple[object, ...]:
        return Strengths, (self._given,), {"_carried": self._carried}


def _delegate_method(name: str) -> Callable[..., object]:
    """Return a method for ``Strengths`` that calls this one of the dictionary by variable."""

    def method(self: Strengths, *arguments: object) -> object:
        plain = (other._given if isinstance(other, Strengths) else other for other in arguments)
        return getattr(self._given, name)(*plain)

    return method


for _name in ("get", "keys", "values", "items", "copy"):
    setattr(Strengths, _name, _delegate_method(_name))
for _name in ("getitem", "iter", "reversed", "contains", "len", "eq", "ne", "or", "repr"):
    setattr(Strengths, f"__{_name}__", _delegate_method(f"__{_name}__"))


def wrap_strengths(
    strengths: Mapping[Hashable, float], carried: CarriedSetting | None = None
) -> PlainStrengths:
    """Return the strengths in a dictionary that acts as a number, and suits dwave-inspector."""
    plain = {v.item() if isinstance(v, np.generic) else v: value for v, value in strengths.items()}
    has_json_keys = all(type(variable) in (str, int, float) for variable in plain)
    wrapped = PlainStrengths(plain) if has_json_keys else Strengths(plain)
    wrapped._carried = carried
    return wrapped


def get_carried_setting(strengths: object) -> CarriedSetting | None:
    """Return the setting that chose these strengths, if they are a job's."""
    return strengths._carried if isinstance(strengths, PlainStrengths) else None


class ContextOfCopies(dict[str, Any]):
    """The ``embedding_context`` of copies, whose embedding has the keys (copy, variable).

    Two of dwave-inspector's functions need the model's own variables under the same name. No key
    can be both, and it offers no hook, so those two are shown the first copy.
    """

    def get(self, key: str, default: Any = None) -> Any:
        """Look the key up. For those two functions, a mapping has only the first copy."""
        value = super().get(key, default)
        caller = sys._getframe(1).f_code.co_name
        if caller not in _INSPECTOR_FUNCTIONS or not isinstance(value, Mapping):
            return value
        first = {variable: item for (copy, variable), item in value.items() if copy == 0}
        if isinstance(value, PicklableStructure):
            return PicklableStructure(value._target_edges, first)
        return first


def _to_json_data(value: object) -> object:
    """Turn classes into names, and a mapping with keys that JSON can't hold into pairs."""
    if isinstance(value, type):
        return value.__name__
    if isinstance(value, Mapping):
        pairs = [(key, _to_json_data(item)) for key, item in value.items()]
        return dict(pairs) if all(isinstance(key, str | Real) for key in value) else pairs
    if isinstance(value, list | tuple):
        return [_to_json_data(item) for item in value]
    return value
