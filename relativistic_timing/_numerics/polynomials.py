"""Piecewise polynomials, in compiled loops."""

from __future__ import annotations

import numpy as np

from .arrays import Array, Indices
from .compiled import filler
from .lanes import get, lanes, neighbours, put, scratch


def chebyshev_series(table: Array, pieces: Indices, places: Array) -> Array:
    """Series shaped [piece, coefficient, column] at places from −1 to 1, smallest terms first."""
    out = np.empty((len(places), table.shape[2]))
    _chebyshev_series(table, pieces, places, scratch(table.shape[1] + table.shape[2]), out)
    return out


@filler
def _chebyshev_series(
    table: Array, pieces: Indices, places: Array, room: Array, out: Array
) -> None:
    """The rows of ``room`` are the polynomials T_k, and then the sums."""
    count, columns, start = table.shape[1], table.shape[2], 0
    while start < len(places):
        series, size = table[pieces[start]], neighbours(pieces, start)
        put(room, 0, 0.0)
        for lane in range(size):
            room[0, lane] = places[start + lane]
        x, last = get(room, 0), lanes(1.0)
        older = x
        for k in range(count):
            put(room, k, last)
            last, older = 2 * x * last - older, last
        for column in range(columns):
            put(room, count + column, 0.0)
        for k in range(count - 1, 0, -2):  # two terms at a time, which halves the stores
            high, low = get(room, k), get(room, k - 1)
            for column in range(columns):
                total = get(room, count + column) + high * series[k, column]
                put(room, count + column, total + low * series[k - 1, column])
        for column in range(columns * (count % 2)):
            put(room, count + column, get(room, count + column) + series[0, column])
        for lane in range(size):
            for column in range(columns):
                out[start + lane, column] = room[count + column, lane]
        start += size


def power_series(table: Array, pieces: Indices, places: Array) -> tuple[Array, Array]:
    """Polynomials shaped [power from the highest, piece, column], and their derivatives."""
    values, slopes = np.empty((2, len(places), table.shape[2]))
    _power_series(table, pieces, places, values, slopes)
    return values, slopes


@filler
def _power_series(
    table: Array, pieces: Indices, places: Array, values: Array, slopes: Array
) -> None:
    for i in range(len(places)):
        for column in range(table.shape[2]):
            value = slope = 0.0
            for power in range(len(table)):
                slope = slope * places[i] + value
                value = value * places[i] + table[power, pieces[i], column]
            values[i, column], slopes[i, column] = value, slope
