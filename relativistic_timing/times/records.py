"""Chebyshev records of three coordinates, in which JPL gives places and librations."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from .._numerics.arrays import Array, Indices, distinct, two_sum
from .._numerics.compiled import filler
from .._numerics.lanes import get, lanes, neighbours, put, scratch
from .epochs import Epochs


@cache
def embedded(name: str) -> Array:
    """An array of the package's data. It is mapped, so that only what is used is read."""
    path = files(__package__.partition(".")[0]).joinpath("data", f"{name}.npy")
    return np.asarray(np.load(str(path), mmap_mode="r"))


def extent(records: Array) -> tuple[float, float]:
    """The first and last second of TDB that the records cover."""
    return float(records[0, 0] - records[0, 1]), float(records[-1, 0] + records[-1, 1])


def evaluate(
    records: Array, epochs: Epochs, unit: float, grid: tuple[float, float] | None = None
) -> tuple[Array, Array, Array]:
    """The coordinates times ``unit``, their rates a second, and what rounding took from them.

    A record is its middle and half its length in seconds, and then each coordinate's series.
    ``grid`` is the start and length of the first. ValueError means that the records miss a time.
    """
    start, length = grid or (extent(records)[0], 2 * records[0, 1])
    index = ((epochs.seconds - start) / length).astype(np.int64)
    needed, rows = distinct(np.minimum(np.maximum(index, 0), len(records) - 1))
    table, out = np.ascontiguousarray(records[needed], float), np.empty((3, len(epochs), 3))
    table[:, 2:] *= unit
    if not _evaluate(table, rows, epochs.whole, epochs.fraction, scratch(5), out):
        raise ValueError("has records that miss their times")
    return out[0], out[1], out[2]


@filler
def _evaluate(
    table: Array, rows: Indices, whole: Array, fraction: Array, room: Array, out: Array
) -> bool:
    """Whether each time lies within its record. Neighbours in one record share a set of lanes."""
    count, start = (table.shape[1] - 2) // 3, 0
    while start < len(rows):
        record, size = table[rows[start]], neighbours(rows, start)
        radius = record[1]
        put(room, 0, 0.0)
        put(room, 1, 0.0)
        for lane in range(size):  # the place in the record, as its first 12 bits and the rest
            elapsed = whole[start + lane] - record[0]
            room[0, lane] = np.rint(elapsed / radius * 4096) / 4096
            room[1, lane] = (elapsed - room[0, lane] * radius) + fraction[start + lane]
            if not abs(room[0, lane]) < 1.01:
                return False
        coarse, fine = get(room, 0), get(room, 1) / radius
        for axis in range(3):
            series = record[2 + axis * count : 2 + (axis + 1) * count]
            rest, rate = _from_second_term(series, coarse + fine)
            # The constant and linear terms are most of the position, so they are added exactly.
            slope = series[1] if count > 1 else 0.0
            rest = rest + coarse * (slope - np.rint(slope)) + fine * slope
            position, lost = two_sum(lanes(series[0]), coarse * np.rint(slope))
            position, more = two_sum(position, rest)
            put(room, 2, position)
            put(room, 3, (slope + rate) * (1 / radius))
            put(room, 4, lost + more)
            for part in range(3):
                for lane in range(size):
                    out[part, start + lane, axis] = room[2 + part, lane]
        start += size
    return True


def _from_second_term(series: Array, x: Any) -> tuple[Any, Any]:
    """Σ c_k T_k(x) for k ≥ 2, and its derivative, by Clenshaw's recurrence."""
    last = older = last_rate = older_rate = lanes(0.0)
    for k in range(len(series) - 1, 1, -1):
        last_rate, older_rate = (2 * last - older_rate) + 2 * x * last_rate, last_rate
        last, older = (series[k] - older) + 2 * x * last, last
    second = 2 * x * x - 1
    return second * last - x * older, 4 * x * last - older + second * last_rate - x * older_rate
