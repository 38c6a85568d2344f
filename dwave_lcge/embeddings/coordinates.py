"""Read a problem's labels as coordinates, which may show that it is a lattice."""

from __future__ import annotations

import numbers
import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np

from dwave_lcge.support.arrays import IntArray

SMALLEST_LATTICE = 100  # variables: the router does as well on fewer
_MOST_AXES, _MOST_DIFFERENCES = 6, 80
_NEAR_A_STRIDE = 8  # how far an edge between two rows can be from joining like columns
_MOST_ODD = 0.1  # the share of edges that may cross other rows than their like, as by wrapping
_NUMBER = re.compile(r"((?<![^\W_])-\d{1,9}|\d{1,9})")  # a dash after a letter or digit is no sign


def coordinates_of(labels: Sequence[Hashable]) -> IntArray | None:
    """Return [variable, axis] -> a number in its label, if all labels have the same form.

    Anything else that varies between the labels, such as a sublattice's letter, counts by its rank.
    """
    if len(labels) < SMALLEST_LATTICE:
        return None
    rows = [[label] if type(label) is int else _pieces(label) for label in labels]
    if len(set(map(len, rows))) > 1:
        return None
    axes = [_as_numbers(axis) for axis in zip(*rows, strict=True) if len(set(axis)) > 1]
    return np.column_stack(axes) if 1 <= len(axes) <= _MOST_AXES else None


def _pieces(label: Any) -> list[Any]:
    if isinstance(label, tuple):
        return [piece for one in label for piece in ([one] if type(one) is int else _pieces(one))]
    if isinstance(label, str):
        return [int(one) if at % 2 else one for at, one in enumerate(_NUMBER.split(label))]
    return [label if isinstance(label, numbers.Real) else repr(label)]


def _as_numbers(axis: Sequence[Any]) -> IntArray:
    values = set(axis)
    if not any(isinstance(value, str) or not abs(value) < 1 << 30 or value % 1 for value in values):
        return np.array(axis, dtype=np.int64)
    ordered = sorted(values, key=lambda value: (isinstance(value, str), value))
    rank = {value: index for index, value in enumerate(ordered)}
    return np.array([rank[value] for value in axis])


def unravellings(edges: IntArray, points: IntArray) -> Iterator[IntArray]:
    """Yield the points with their longest axis read as row order, and then as snake order."""
    axis = int(np.ptp(points, axis=0).argmax())
    counts, others = points[:, axis], np.delete(points, axis, axis=1)
    for first in dict.fromkeys([int(counts.min()), 0, 1]):  # the first site may be a vacancy
        if axes := _row_order(edges, counts - first, 0):
            yield np.column_stack([*axes, others])
            break
    counts = counts - counts.min()
    for way in [counts, *_straightened(edges, counts)]:
        if axes := _row_order(edges, way, _MOST_ODD if way is counts else 0):
            yield np.column_stack([*axes, others])


def _row_order(edges: IntArray, counts: IntArray, most_odd: float) -> list[IntArray]:
    """Return the axes of numbers that count the sites row by row, or none.

    The length of a row is a stride such that edges with the same difference cross the same number
    of rows. Any other stride cuts some of them and not others.
    """
    ends = np.sort(counts[edges], axis=1)
    differences, kind = np.unique(np.diff(ends).ravel(), return_inverse=True)
    if len(differences) > _MOST_DIFFERENCES:
        return []

    def odd(stride: int) -> float:
        further = np.diff(ends // stride).ravel() - (differences // stride)[kind]  # 0 or 1
        some = np.bincount(kind, further)
        return float(np.minimum(some, np.bincount(kind) - some).sum() / len(kind))

    near = np.unique(differences[:, None] + np.arange(-_NEAR_A_STRIDE, _NEAR_A_STRIDE + 1))
    strides = near[(near >= 2) & (near <= np.ptp(counts) // 2)][::-1].tolist()
    shares = {stride: odd(stride) for stride in strides}
    if most_odd:  # a stride near the whole count cuts few edges, and says as little
        shares = {s: share for s, share in shares.items() if s <= np.ptp(counts) // 4}
        best = min(shares, key=lambda s: shares[s] * np.sqrt(s), default=0)
        return list(np.divmod(counts, best)) if best and shares[best] <= most_odd else []
    axes, above = [], 0
    for stride in strides:
        if above % stride == 0 and not shares[stride]:
            axes.append(counts // stride)
            counts, above = counts % stride, stride
    return [*axes, counts] if axes else []


def _straightened(edges: IntArray, counts: IntArray) -> Iterator[IntArray]:
    """Yield the numbers with every other row reversed, for the likely lengths of a snake's rows.

    The ends of the edges between two of its rows have one sum, which grows by two rows each time.
    """
    sums, repeats = np.unique(counts[edges].sum(axis=1), return_counts=True)
    gaps = np.diff(sums[repeats > max(3, repeats.max() / 2)])
    if len(gaps) and (gap := int(np.quantile(gaps, 0.9))) > _NEAR_A_STRIDE:
        for stride in range(gap // 2, gap // 2 + 3):
            row, column = np.divmod(counts, stride)
            yield row * stride + np.where(row % 2, stride - 1 - column, column)
