"""Cheap, smooth stand-ins for costly functions that change over hours or days."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.polynomial import chebyshev

from .._numerics.arrays import Array, Indices, distinct
from .._numerics.polynomials import chebyshev_series
from ..constants import DAY, J2000

# Counted in pieces.
_AT_ONCE, _MOST_KEPT = 256, 12_000


class Instants(Protocol):
    """What is needed of `Epochs`, whose own time scales rest on these functions."""

    whole: Array
    fraction: Array

    @property
    def limits(self) -> tuple[float, float]: ...


class SlowFunction:
    """Interpolates a function of the two-part Julian date, and gives its true derivative.

    The pieces lie on a fixed grid and are fitted on first use, so a value never depends on what
    else was asked for. Neighbours share their end node, and the caller picks ``days`` so that
    the fit converges to rounding, which makes the joints invisible.
    """

    def __init__(
        self, function: Callable[[Array, Array], Array], days: float, nodes: int = 14
    ) -> None:
        """``days`` is a power of two. A row of ``function`` may not depend on the other rows."""
        self._function = function
        self._days, self._nodes = days, chebyshev.chebpts2(nodes)
        self._pieces: dict[int, Array] = {}

    def __call__(self, epochs: Instants) -> tuple[Array, Array]:
        """The values and their rates a second, one row an epoch."""
        both = chebyshev_series(*self._series(epochs))
        return both[:, : both.shape[1] // 2], both[:, both.shape[1] // 2 :]

    def values(self, epochs: Instants) -> Array:
        table, rows, place = self._series(epochs)
        return chebyshev_series(table[..., : table.shape[2] // 2].copy(), rows, place)

    def _series(self, epochs: Instants) -> tuple[Array, Indices, Array]:
        """The pieces that are needed, and each epoch's piece and place in it."""
        length = self._days * DAY
        first, last = (math.floor(end / length) for end in epochs.limits)
        if first == last:
            pieces: Any = float(first)
            needed, rows = [first], np.zeros(len(epochs.whole), dtype=np.int64)
        else:
            pieces = np.floor(epochs.whole / length)
            indices, rows = distinct(pieces.astype(np.int64))
            needed = indices.tolist()
        known = self._pieces
        missing = [index for index in needed if index not in known]
        for start in range(0, len(missing), _AT_ONCE):
            some = missing[start : start + _AT_ONCE]
            known.update(zip(some, self._fit(np.array(some)), strict=True))
        if len(known) > _MOST_KEPT:
            self._pieces = {}
        place = (epochs.whole - (pieces + 0.5) * length + epochs.fraction) * (2 / length)
        return np.array([known[index] for index in needed]), rows, place

    def _fit(self, indices: Indices) -> Array:
        """As [piece, coefficient, column], with the rates after the values."""
        nodes = self._nodes
        basis = chebyshev.chebvander(nodes, len(nodes) - 1)
        starts = np.repeat(J2000 + indices * self._days, len(nodes))
        values = self._function(starts, np.tile(self._days * (1 + nodes) / 2, len(indices)))
        value = np.linalg.solve(basis, values.reshape(len(indices), len(nodes), -1))
        rate = np.pad(chebyshev.chebder(value, axis=1), ((0, 0), (0, 1), (0, 0)))
        return np.concatenate([value, rate * (2 / (self._days * DAY))], axis=2)
