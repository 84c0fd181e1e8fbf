"""Piecewise polynomials, in compiled loops."""

from __future__ import annotations

import numpy as np

from .arrays import Array, Indices
from .compiled import filler

# Neighbours in one piece are taken so many at a time, which lets the processor do several at once.
# A short run is quicker one by one, and both ways give the same bits.
_RUN, _SHORT_RUN = 128, 16


def chebyshev_series(table: Array, pieces: Indices, places: Array) -> Array:
    """Series shaped [piece, coefficient, column] at places from −1 to 1, smallest terms first."""
    out = np.empty((len(places), table.shape[2]))
    _chebyshev_series(table, pieces, places, np.ones((table.shape[1] + 1, _RUN)), out)
    return out


@filler
def _chebyshev_series(
    table: Array, pieces: Indices, places: Array, basis: Array, out: Array
) -> None:
    count, columns = table.shape[1], table.shape[2]
    start, sums = 0, basis[count]
    while start < len(places):
        size, piece = 1, pieces[start]
        while size < _RUN and start + size < len(places) and pieces[start + size] == piece:
            size += 1
        if size < _SHORT_RUN:
            size, older, old = 1, 1.0, places[start]
            for k in range(1, count):
                basis[k, 0], older, old = old, old, 2 * places[start] * old - older
            for column in range(columns):
                total = 0.0
                for k in range(count - 1, -1, -1):
                    total += basis[k, 0] * table[piece, k, column]
                out[start, column] = total
        else:
            x = places[start : start + size]
            for k in range(1, count):
                new, last, before = basis[k], basis[k - 1], basis[k - 2]
                for i in range(size):
                    new[i] = x[i] if k == 1 else 2 * x[i] * last[i] - before[i]
            for column in range(columns):
                for i in range(size):
                    sums[i] = 0.0
                for k in range(count - 1, -1, -1):
                    coefficient = table[piece, k, column]
                    for i in range(size):
                        sums[i] += basis[k, i] * coefficient
                for i in range(size):
                    out[start + i, column] = sums[i]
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
