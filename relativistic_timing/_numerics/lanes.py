"""Numbers that hold eight samples at once, which a kernel computes in vector instructions.

They have + − × ÷, with each other and with floats. An array of them is a float array shaped
(rows, 8). These are the plain forms, which a debugger sees. ``jit.lanes`` has the compiled ones.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .arrays import Array, Indices

WIDTH = 8

#: Smaller values are set to zero, before they reach the subnormal range where arithmetic is slow.
NEGLIGIBLE = 1e-250


def scratch(*rows: int) -> Array:
    """Room for lanes, each within one line of the processor's cache. It is made outside kernels."""
    size = math.prod(rows) * WIDTH
    room = np.empty(size + WIDTH)
    start = -room.__array_interface__["data"][0] // 8 % WIDTH
    return room[start : start + size].reshape(*rows, WIDTH)


def neighbours(pieces: Indices, start: int) -> int:
    """How many samples from ``start`` on lie in one piece, and fit in one set of lanes."""
    size = 1
    while size < WIDTH and start + size < len(pieces) and pieces[start + size] == pieces[start]:
        size += 1
    return size


def get(array: Array, row: int) -> Any:
    """One row of a contiguous array, counted through all its leading axes. Nothing is checked."""
    return array.reshape(-1, WIDTH)[row].copy()


def put(array: Array, row: int, value: Any) -> None:
    """Set such a row to lanes, or to one float."""
    array.reshape(-1, WIDTH)[row] = value


def lanes(number: float) -> Any:
    """The same float in every lane."""
    return np.full(WIDTH, number)


def flushed(value: Any) -> Any:
    """With zero in place of what is negligible."""
    return np.where(np.abs(value) > NEGLIGIBLE, value, 0.0)
