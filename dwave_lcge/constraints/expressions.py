"""Quadratic functions of numbered variables: one to be rewritten, or many to be evaluated."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from scipy.sparse import csr_array

from dwave_lcge.support.arrays import FloatArray, IntArray

_Key = TypeVar("_Key", int, tuple[int, int])
_CANCELLED = 1e-12  # a sum below this share of its last term is rounding, and counts as zero


@dataclass
class Expression:
    """A constant, plus linear terms, plus products of two variables. No coefficient is zero."""

    constant: float = 0.0
    linear: dict[int, float] = field(default_factory=dict)
    products: dict[tuple[int, int], float] = field(default_factory=dict)  # the lower number first

    @property
    def variables(self) -> list[int]:
        """The variables that occur in any term, in order."""
        return sorted({*self.linear, *(variable for pair in self.products for variable in pair)})

    @property
    def coefficients(self) -> FloatArray:
        """Those of the linear terms, and then those of the products."""
        return np.array([*self.linear.values(), *self.products.values()], dtype=float)

    @property
    def usual_coefficient(self) -> float:
        """The root of the coefficients' mean square."""
        coefficients = self.coefficients
        return math.hypot(*coefficients) / math.sqrt(len(coefficients))

    def iter_terms(self) -> Iterator[tuple[tuple[int, ...], float]]:
        """Yield each term as its variables and its coefficient. The constant has no variables."""
        yield (), self.constant
        yield from (((variable,), value) for variable, value in self.linear.items())
        yield from self.products.items()

    def add_term(self, variables: Sequence[int], coefficient: float) -> None:
        """Add the coefficient times the product of no, one or two variables."""
        if not variables:
            self.constant += coefficient
        elif len(variables) == 1:
            _add_to_entry(self.linear, variables[0], coefficient)
        else:
            _add_to_entry(self.products, (min(variables), max(variables)), coefficient)

    def add(self, other: Expression, factor: float = 1.0) -> None:
        """Add a multiple of another expression to this one."""
        for variables, coefficient in other.iter_terms():
            self.add_term(variables, factor * coefficient)

    def times(self, factor: float) -> Expression:
        """Return a new expression that is this multiple of this one."""
        multiple = Expression()
        multiple.add(self, factor)
        return multiple

    def substitute(self, replacements: Mapping[int, Expression]) -> Expression:
        """Return a new expression in which linear ones stand for some of the variables."""

        @functools.cache
        def list_terms(variable: int) -> list[tuple[tuple[int, ...], float]]:
            if variable in replacements:
                return [term for term in replacements[variable].iter_terms() if term[1]]
            return [((variable,), 1.0)]

        result = Expression(self.constant)
        for variable, coefficient in self.linear.items():
            for variables, factor in list_terms(variable):
                result.add_term(variables, coefficient * factor)
        for (u, v), coefficient in self.products.items():
            for left, left_factor in list_terms(u):
                for right, right_factor in list_terms(v):
                    result.add_term(left + right, coefficient * left_factor * right_factor)
        return result

    def evaluate(self, values: FloatArray) -> FloatArray:
        """Return the value for each row of [read, variable]."""
        coefficients, count = self.coefficients, len(self.linear)
        total: FloatArray = self.constant + values[:, list(self.linear)] @ coefficients[:count]
        if self.products:
            u, v = np.transpose(list(self.products))
            total += (values[:, u] * values[:, v]) @ coefficients[count:]
        return total

    def find_range(self, lower: FloatArray, upper: FloatArray) -> tuple[float, float]:
        """Return a value that this can't be below within these bounds, and one it can't exceed."""
        lowest = highest = 0.0
        for variables, coefficient in self.iter_terms():
            ends = [1.0]
            for variable in variables:
                bounds = float(lower[variable]), float(upper[variable])
                # Zero times infinity is zero here.
                ends = [end * bound if end and bound else 0.0 for end in ends for bound in bounds]
            if len(set(variables)) < len(variables):  # a square
                ends = [max(end, 0.0) for end in ends]
            lowest += min(coefficient * end for end in ends)
            highest += max(coefficient * end for end in ends)
        return lowest, highest

    def find_range_of_bits(self) -> tuple[float, float]:
        """Return ``find_range`` for variables that are all 0 or 1."""
        values = [*self.linear.values(), *self.products.values()]
        lowest = self.constant + sum(value for value in values if value < 0)
        return lowest, self.constant + sum(value for value in values if value > 0)


@dataclass(frozen=True, eq=False)
class ExpressionTable:
    """Many expressions as matrices, with a row for each."""

    constants: FloatArray
    linear: csr_array  # [expression, variable]
    pairs: IntArray  # [pair, end]: each product that occurs in any of them
    products: csr_array  # [expression, pair]

    @classmethod
    def from_expressions(cls, expressions: Sequence[Expression], size: int) -> ExpressionTable:
        """Build it for expressions of this many variables."""
        columns: dict[tuple[int, int], int] = {}
        products = [
            {columns.setdefault(pair, len(columns)): value for pair, value in one.products.items()}
            for one in expressions
        ]
        return cls(
            constants=np.array([one.constant for one in expressions], dtype=float),
            linear=_to_matrix([one.linear for one in expressions], size),
            pairs=np.array(list(columns), dtype=np.int64).reshape(-1, 2),
            products=_to_matrix(products, len(columns)),
        )

    def evaluate(self, values: FloatArray) -> FloatArray:
        """Turn values as [read, variable] into those of the expressions, as [read, expression]."""
        by_variable = np.ascontiguousarray(values.T)
        totals: FloatArray = self.linear @ by_variable
        if len(self.pairs):
            owners, factors, cofactors = self._factored_products
            totals += owners @ (by_variable[factors] * (cofactors @ by_variable))
        return totals.T + self.constants

    @functools.cached_property
    def _factored_products(self) -> tuple[csr_array, IntArray, csr_array]:
        """The products as *groups*, each a variable times a linear sum, which are far fewer.

        These are [expression, group], each group's variable, and its sum as [group, variable].
        """
        entries, (count, size) = self.products.tocoo(), self.linear.shape
        u, v = self.pairs[entries.col].T
        keys, groups = np.unique(entries.row.astype(np.int64) * size + u, return_inverse=True)
        places = keys // size, np.arange(len(keys))
        owners = csr_array((np.ones(len(keys)), places), (count, len(keys)))
        return owners, keys % size, csr_array((entries.data, (groups, v)), (len(keys), size))


def _add_to_entry(entries: dict[_Key, float], key: _Key, value: float) -> None:
    total = entries.get(key, 0.0) + value
    if abs(total) < _CANCELLED * abs(value) or total == 0:
        entries.pop(key, None)
    else:
        entries[key] = total


def _to_matrix(rows: list[dict[int, float]], width: int) -> csr_array:
    data = np.array([value for row in rows for value in row.values()], dtype=float)
    columns = np.array([column for row in rows for column in row], dtype=np.int64)
    starts = np.cumsum([0, *map(len, rows)])
    return csr_array((data, columns, starts), (len(rows), width))
