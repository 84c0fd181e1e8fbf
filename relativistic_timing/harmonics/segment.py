"""The geometry of a straight segment near a centre."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._numerics.arrays import (
    Array,
    Flags,
    any_of,
    choose,
    dot,
    norm,
    perpendicular,
    scaled,
)
from .._numerics.compiled import per_sample


class Triangle(NamedTuple):
    """The radii r_A and r_B, the outward unit vectors n_A and n_B, and r_A + r_B ± R."""

    start_radius: Array
    end_radius: Array
    start_outward: Array
    end_outward: Array
    plus: Array
    minus: Array


class Segment(NamedTuple):
    """Straight segments, one a row, with positions measured from the centre.

    ``direction`` and ``length`` are kept beside the ends because a short segment far from the
    centre knows them better than the difference of its rounded ends does.

    Parameters
    ----------
    start, end : array
        In m, shaped (n, 3).
    direction : array
        Unit vectors, shaped (n, 3).
    length : array
        In m, shaped (n,). `between` finds these two from the ends.

    Examples
    --------
    >>> import numpy as np
    >>> import relativistic_timing as rt
    >>> ends = np.array([[-3e6, 7e6, 0]]), np.array([[5e6, 7e6, 0]])
    >>> rays = rt.harmonics.Segment.between(*ends)
    >>> print(rays.length, rays.least)
    [8000000.] [7000000.]
    """

    #: In m, shaped (n, 3).
    start: Array
    #: In m, shaped (n, 3).
    end: Array
    #: Unit vectors from the start to the end, shaped (n, 3).
    direction: Array
    #: In m, shaped (n,).
    length: Array

    @classmethod
    def between(cls, start: Array, end: Array) -> Segment:
        """The straight lines between pairs of points.

        Parameters
        ----------
        start, end : array
            In m, shaped (n, 3).

        Returns
        -------
        Segment
            With the direction and length of each.
        """
        length = norm(end - start)
        return cls(start, end, scaled(1 / length, end - start), length)

    def select(self, rows: Flags) -> Segment:
        """Some of the lines.

        Parameters
        ----------
        rows : array of bool
            Shaped (n,).

        Returns
        -------
        Segment
            Those that are marked.
        """
        return Segment(*(part[rows] for part in self))

    @property
    def along(self) -> tuple[Array, Array]:
        """How far each end is past the foot of the perpendicular from the centre."""
        return dot(self.start, self.direction), dot(self.end, self.direction)

    @property
    def impact(self) -> Array:
        """The foot of the perpendicular."""
        return closest_points(self.start, self.end, self.direction)[0]

    @property
    def nearest(self) -> Array:
        """The point of the segment that is nearest the centre."""
        return closest_points(self.start, self.end, self.direction)[1]

    @property
    def least(self) -> Array:
        """That point's distance from the centre."""
        return _least(self.start, self.end, self.direction)

    @property
    def triangle(self) -> Triangle:
        """The triangle that the two ends make with the centre."""
        return Triangle(*triangle(self.start, self.end, self.length))

    def lifted(self, radius: Array | float) -> Segment:
        """Move each segment that dips below ``radius``, and below its ends, out to graze it.

        Parameters
        ----------
        radius : float or array
            In m.

        Returns
        -------
        Segment
            The others are unchanged.
        """
        if not any_of(self.least < radius):
            return self
        start, end = _lifted(self.start, self.end, self.direction, radius)
        return Segment(start, end, self.direction, self.length)


@per_sample
def lengths(vectors: Array) -> Array:
    """`norm`, as one compiled loop."""
    return norm(vectors)


@per_sample
def closest_points(start: Array, end: Array, k: Array) -> tuple[Array, Array, Array]:
    """The foot of the perpendicular, the segment's nearest point, and that point's radius."""
    before, after = dot(start, k), dot(end, k)
    from_start = np.abs(before) < np.abs(after)  # the nearer end rounds less
    foot = choose(from_start, start, end) - scaled(choose(from_start, before, after), k)
    nearest = choose(before >= 0, start, choose(after <= 0, end, foot))
    return foot, nearest, norm(nearest)


@per_sample
def _least(start: Array, end: Array, k: Array) -> Array:
    return closest_points(start, end, k)[2]


@per_sample
def triangle(start: Array, end: Array, length: Array) -> tuple[Array, ...]:
    """The parts of a `Triangle`."""
    r_start, r_end = norm(start), norm(end)
    out_start, out_end = scaled(1 / r_start, start), scaled(1 / r_end, end)
    plus = r_start + r_end + length
    # Written out, r_A + r_B − R loses all its digits on a long grazing ray.
    bisector = out_start + out_end
    minus = r_start * r_end * dot(bisector, bisector) / plus
    return r_start, r_end, out_start, out_end, plus, minus


@per_sample
def _lifted(start: Array, end: Array, k: Array, radius: Array | float) -> tuple[Array, Array]:
    foot, _, least = closest_points(start, end, k)
    floor = np.minimum(radius, np.minimum(norm(start), norm(end)))
    foot = foot - scaled(dot(foot, k), k)
    # Through the centre itself, the foot is only rounding and any side will do.
    outward = choose(norm(foot) > 1e-6 * floor, foot, perpendicular(k))
    shift = scaled(choose(least < floor, 1.0, 0.0), scaled(floor / norm(outward), outward) - foot)
    return start + shift, end + shift
