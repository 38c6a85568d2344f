"""The types of NumPy arrays, by the kind of their values."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

BoolArray = NDArray[np.bool_]
IntArray = NDArray[np.integer[Any]]  # of any width, signed or not
FloatArray = NDArray[np.floating[Any]]
RecordArray = NDArray[np.void]  # with named fields
