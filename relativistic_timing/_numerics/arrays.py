"""Array types, and vector algebra along the last axis."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

#: The nodes of Gauss's two-point rule on [0, 1]. Each has the weight ½.
GAUSS_PAIR = (0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5)


def dot(a: Array, b: Array) -> Array:
    products = a * b
    return products[..., 0] + products[..., 1] + products[..., 2]


def norm(a: Array) -> Array:
    return np.sqrt(dot(a, a))


def cross(a: Array, b: Array) -> Array:
    (ax, ay, az), (bx, by, bz) = components(a), components(b)
    return vector(ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx)


def scaled(factor: Array | float, vector: Array) -> Array:
    """Multiply each vector by its own number."""
    return np.asarray(factor)[..., None] * vector


def vector(x: Array | float, y: Array | float, z: Array | float) -> Array:
    result = np.empty((*np.broadcast(x, y, z).shape, 3))
    result[..., 0], result[..., 1], result[..., 2] = x, y, z
    return result


def components(vector: Array) -> tuple[Array, Array, Array]:
    return vector[..., 0], vector[..., 1], vector[..., 2]


def matrix(first: Array, second: Array, third: Array) -> Array:
    """From its rows."""
    return np.stack([first, second, third], axis=-2)


def rotate(matrix: Array, vector: Array) -> Array:
    return dot(matrix, vector[..., None, :])


def rotate_back(matrix: Array, vector: Array) -> Array:
    return rotate(np.swapaxes(matrix, -1, -2), vector)


def choose(test: Flags, this: Array | float, that: Array | float) -> Array:
    """Each sample's number or vector from ``this`` where the test holds, and else from ``that``."""
    return np.where(test[..., None] if np.ndim(this) > np.ndim(test) else test, this, that)


def perpendicular(direction: Array) -> Array:
    """Some unit vector at right angles to each unit vector."""
    x, y, z = components(direction)
    normal = choose(np.abs(x) < np.abs(z), vector(0.0, z, -y), vector(y, -x, 0.0))
    return scaled(1 / norm(normal), normal)


def unit(a: Array) -> tuple[Array, Array]:
    """The direction and the length."""
    length = norm(a)
    return scaled(1 / length, a), length


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """The rounded sum, and what the rounding lost (Knuth)."""
    total = a + b
    moved = total - a
    return total, (a - (total - moved)) + (b - moved)


def locked(array: NDArray[Any]) -> NDArray[Any]:
    """A view that cannot be written to, since others share it."""
    view = np.asarray(array).view()
    view.setflags(write=False)
    return view


# For one sample, numpy's reductions take longer than all the arithmetic before them.
def largest(values: NDArray[Any]) -> Any:
    return values.item() if values.size == 1 else np.maximum.reduce(values, axis=None)


def smallest(values: NDArray[Any]) -> Any:
    return values.item() if values.size == 1 else np.minimum.reduce(values, axis=None)


def any_of(flags: Flags) -> bool:
    return bool(largest(flags))


def is_finite(values: Array) -> bool:
    """It errs towards false, if the values' sum overflows."""
    return math.isfinite(values.item() if values.size == 1 else np.add.reduce(values, axis=None))


def distinct(numbers: Indices) -> tuple[Indices, Indices]:
    """A short, sorted list that holds all the numbers, and the place of each in it."""
    low, high = smallest(numbers), largest(numbers)
    if high - low < 8:
        return np.arange(low, high + 1), numbers - low
    if smallest(steps := numbers[1:] - numbers[:-1]) < 0:
        return np.unique(numbers, return_inverse=True)
    new = np.concatenate([[True], steps > 0])
    return numbers[new], new.cumsum() - 1


def step_of(nodes: Array, values: Array) -> Indices:
    """The step between sorted nodes that holds each value, or else the nearest step."""
    low, high = nodes[1:-1].searchsorted([smallest(values), largest(values)])
    if low == high:
        return np.full(len(values), low)
    return low + nodes[1 + low : 1 + high].searchsorted(values)


def first(flags: Flags) -> int:
    """The position of the first true flag."""
    return int(np.argmax(flags))
