"""Positions and velocities on plain arrays."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .._numerics.arrays import Array, two_sum
from .._numerics.compiled import per_sample


class State(NamedTuple):
    """Positions in m and velocities in m/s, one row an epoch."""

    position: Array
    velocity: Array


class PreciseState(NamedTuple):
    """A state with what rounding took from its position.

    A float resolves 30 µm at 1 au. Between two clocks near one planet that would be 0.1 ps, and up
    to 1e-15 in the Doppler shift.
    """

    position: Array
    velocity: Array
    remainder: Array | float

    @property
    def rounded(self) -> State:
        return State(self.position, self.velocity)

    def plus(self, other: PreciseState) -> PreciseState:
        rest: Any = self.remainder + other.remainder
        position, lost = _sum(
            self.position, other.position, rest if np.ndim(rest) else 0 * self.position
        )
        return PreciseState(position, self.velocity + other.velocity, lost)

    def offset_from(self, other: PreciseState) -> Array:
        if isinstance(self.remainder, float) or isinstance(other.remainder, float):
            offset, rest = self.position - other.position, self.remainder - other.remainder
            return offset if isinstance(rest, float) else offset + rest
        return _offset(self.position, other.position, self.remainder, other.remainder)


@per_sample
def _offset(here: Array, there: Array, here_rest: Array, there_rest: Array) -> Array:
    return (here - there) + (here_rest - there_rest)


@per_sample
def _sum(first: Array, second: Array, rest: Array) -> tuple[Array, Array]:
    position, lost = two_sum(first, second)
    return two_sum(position, lost + rest)
