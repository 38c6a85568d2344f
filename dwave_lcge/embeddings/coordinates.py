"""Read a problem's labels as coordinates, which may show that it is a lattice."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from dwave_lcge.support.arguments import is_real
from dwave_lcge.support.arrays import IntArray

SMALLEST_LATTICE = 100  # variables: the router does as well on fewer
_MAX_AXES = 6  # labels that vary in more pieces are not read: each pair of axes costs a trial
_MAX_COORDINATE = 1 << 30  # an axis with a number as large as this counts by rank

# The rest is for a single number that counts the sites row by row. The stride is a row's length.
# A lattice's edges have few distinct differences between their ends. With more, none is sought.
_MAX_DIFFERENCES = 80
# How many columns apart the ends of an edge between two rows may be: more tries more strides.
_MAX_COLUMN_SHIFT = 8
# The largest share of irregular edges, such as those that wrap round, in a reading that allows any.
_MAX_IRREGULAR_SHARE = 0.1
# In snake order, the edges between two rows share the sum of their ends. A sum counts if more edges
# than this have it.
_MAX_CHANCE_REPEATS = 3
# Which of the gaps between those sums is taken for two rows' length: higher skips more short ones.
_GAP_QUANTILE = 0.9

_NUMBER = re.compile(r"((?<![^\W_])-\d{1,9}|\d{1,9})")  # a dash after a letter or digit is no sign

_Piece = float | str  # of a label: a number, or any text


def parse_coordinates(labels: Sequence[Hashable]) -> IntArray | None:
    """Return [variable, axis] -> a number in its label, or None unless all labels have one form.

    Anything else that varies between the labels, such as a sublattice's letter, counts by its rank.
    """
    if len(labels) < SMALLEST_LATTICE:
        return None
    rows = [[label] if type(label) is int else _split_label(label) for label in labels]
    if len(set(map(len, rows))) > 1:
        return None
    axes = [_to_integers(axis) for axis in zip(*rows, strict=True) if len(set(axis)) > 1]
    return np.column_stack(axes) if 1 <= len(axes) <= _MAX_AXES else None


def _split_label(label: object) -> list[_Piece]:
    """Return a label's pieces: the items of a tuple, and the numbers and other text of a string."""
    if isinstance(label, tuple):
        pieces: list[_Piece] = []
        for item in label:
            if type(item) is int:  # the usual case, which is spared the slow tests
                pieces.append(item)
            else:
                pieces += _split_label(item)
        return pieces
    if isinstance(label, str):
        # The split alternates between other text and a number.
        return [int(text) if index % 2 else text for index, text in enumerate(_NUMBER.split(label))]
    return [label if is_real(label) else repr(label)]


def _to_integers(axis: Sequence[_Piece]) -> IntArray:
    """Return an axis as it is if all its pieces are small whole numbers, or else their ranks."""
    values = set(axis)
    if all(map(_is_small_whole_number, values)):
        return np.array(axis, dtype=np.int64)
    ordered = sorted(values, key=lambda value: (isinstance(value, str), value))  # numbers first
    rank = {value: index for index, value in enumerate(ordered)}
    return np.array([rank[value] for value in axis])


def _is_small_whole_number(piece: _Piece) -> bool:
    return not isinstance(piece, str) and abs(piece) < _MAX_COORDINATE and piece % 1 == 0


def unravel_longest_axis(edges: IntArray, points: IntArray) -> Iterator[IntArray]:
    """Yield the points with their longest axis split into several, in each way that fits the edges.

    That axis is read as counting the sites in row order, then in row order with some irregular
    edges, and then in snake order.
    """
    axis = int(np.ptp(points, axis=0).argmax())
    indices = points[:, axis]
    other_axes = np.delete(points, axis, axis=1)
    for first in dict.fromkeys([int(indices.min()), 0, 1]):  # the first site may be a vacancy
        if axes := _split_exactly(edges, indices - first):
            yield np.column_stack([*axes, other_axes])
            break
    indices = indices - indices.min()
    if axes := _split_roughly(edges, indices):
        yield np.column_stack([*axes, other_axes])
    for straightened in _straighten_snakes(edges, indices):
        if axes := _split_exactly(edges, straightened):
            yield np.column_stack([*axes, other_axes])


def _split_exactly(edges: IntArray, indices: IntArray) -> list[IntArray]:
    """Split indices in row order into axes, at the strides that leave no edge irregular.

    Each stride must divide the one before it. Without any, return no axes.
    """
    axes = []
    last_stride = 0  # which every stride divides
    for stride, share in _irregular_shares(edges, indices).items():
        if last_stride % stride == 0 and share == 0:
            axes.append(indices // stride)
            indices = indices % stride
            last_stride = stride
    return [*axes, indices] if axes else []


def _split_roughly(edges: IntArray, indices: IntArray) -> list[IntArray]:
    """Split indices in row order into row and column, if a stride leaves few edges irregular."""
    # A stride near the whole count cuts few edges, and says as little. So there must be four rows,
    # and a longer stride has to leave fewer edges irregular.
    max_stride = np.ptp(indices) // 4
    all_shares = _irregular_shares(edges, indices)
    shares = {stride: share for stride, share in all_shares.items() if stride <= max_stride}
    if not shares:
        return []
    best = min(shares, key=lambda stride: shares[stride] * np.sqrt(stride))
    return list(np.divmod(indices, best)) if shares[best] <= _MAX_IRREGULAR_SHARE else []


def _irregular_shares(edges: IntArray, indices: IntArray) -> dict[int, float]:
    """Return the share of irregular edges for each likely stride, the longest stride first.

    With the true length of a row as the stride, all edges with the same difference between their
    ends cross the same number of rows. With any other, some of them cross one row more than the
    others. The smaller of those two groups is irregular.
    """
    ends = np.sort(indices[edges], axis=1)
    differences, group = np.unique(np.diff(ends).ravel(), return_inverse=True)
    if len(differences) > _MAX_DIFFERENCES:
        return {}
    group_sizes = np.bincount(group)

    def irregular_share(stride: int) -> float:
        extra_rows = np.diff(ends // stride).ravel() - (differences // stride)[group]  # 0 or 1
        with_extra_row = np.bincount(group, extra_rows)
        return float(np.minimum(with_extra_row, group_sizes - with_extra_row).sum() / len(group))

    near = np.unique(differences[:, None] + np.arange(-_MAX_COLUMN_SHIFT, _MAX_COLUMN_SHIFT + 1))
    strides = near[(near >= 2) & (near <= np.ptp(indices) // 2)][::-1].tolist()
    return {stride: irregular_share(stride) for stride in strides}


def _straighten_snakes(edges: IntArray, indices: IntArray) -> Iterator[IntArray]:
    """Yield the indices with every other row reversed, for the likely lengths of a snake's rows.

    The ends of all edges between two of its rows have the same sum, which grows by the length of
    two rows from each row to the next.
    """
    sums, repeats = np.unique(indices[edges].sum(axis=1), return_counts=True)
    gaps = np.diff(sums[repeats > max(_MAX_CHANCE_REPEATS, repeats.max() / 2)])
    if not len(gaps):
        return
    two_rows = int(np.quantile(gaps, _GAP_QUANTILE))
    if two_rows > _MAX_COLUMN_SHIFT:
        for stride in range(two_rows // 2, two_rows // 2 + 3):
            row, column = np.divmod(indices, stride)
            yield row * stride + np.where(row % 2, stride - 1 - column, column)
