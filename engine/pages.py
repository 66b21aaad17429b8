"""Fresh arrays that are quick to fill."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

HUGE_PAGE = 1 << 21


def fresh(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """`np.empty`, on whole huge pages if it takes more than half of one.

    The first write to each small page costs the system more than the write itself. NumPy asks for
    huge pages only from 4 MiB on, and does not align them.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size <= HUGE_PAGE // 2:
        return np.empty(shape, dtype)
    raw = np.empty((-(-size // HUGE_PAGE) + 1) * HUGE_PAGE, np.uint8)
    skip = -raw.__array_interface__["data"][0] % HUGE_PAGE
    return raw[skip : skip + size].view(dtype).reshape(shape)


def converted(array: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """`array.astype(dtype)`, into a `fresh` array."""
    copy = fresh(array.shape, dtype)
    copy[...] = array
    return copy
