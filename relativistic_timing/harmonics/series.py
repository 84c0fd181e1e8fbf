"""A series of exterior spherical harmonics, on plain SI arrays."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import (
    Array,
    Indices,
    any_of,
    choose,
    components,
    cross,
    dot,
    scaled,
    vector,
)
from .._numerics.compiled import per_sample
from . import _kernels, _ladder
from .segment import Segment, closest_points, lengths

#: The highest degree at which the kernels are safe from underflow.
MAX_DEGREE = 3000

# The closed form subtracts values at the two ends, so it loses digits on a ray shorter than the
# finest ripple of the field. There a few Gauss nodes are exact to rounding: fewer, the shorter it
# is.
_RULES = {
    limit: np.polynomial.legendre.leggauss(n) for limit, n in ((3e-4, 2), (0.05, 4), (np.inf, 8))
}


class RayIntegral(NamedTuple):
    """An integral along rays, and its gradients with respect to their two ends.

    Parameters
    ----------
    value : array
        Shaped (n,), in any SI unit.
    start_gradient, end_gradient : array
        Shaped (n, 3), in that unit a metre.

    Examples
    --------
    >>> import numpy as np
    >>> import relativistic_timing as rt
    >>> ends = np.array([[7e6, 0, 0]]), np.array([[14e6, 0, 0]])
    >>> integral = rt.harmonics.point_mass_integral(rt.harmonics.Segment.between(*ends))
    >>> print(f"{1 / integral.end_gradient[0, 0]:.0f}")  # the far end's radius
    14000000
    """

    #: The integral, shaped (n,).
    value: Array
    #: Its gradient by the position of the start, shaped (n, 3).
    start_gradient: Array
    #: The same for the end.
    end_gradient: Array


class HarmonicSeries:
    """The potential of a gravity field on plain arrays, in the body's axes.

    This is what an effect gets from ``source.field.series``. Nothing is checked here.

    Every method gives one row a part of the series: row l is degree l up to ``split``, and one
    more row holds all higher degrees. ``degrees`` cuts the series, sample by sample.

    Examples
    --------
    >>> import numpy as np
    >>> import relativistic_timing as rt
    >>> series = rt.bodies.earth(4).field.series
    >>> by_degree = series.potential(np.array([[7e6, 0, 0]]), split=2)
    >>> print(by_degree[:, 0].round().tolist())  # degrees 0, 1 and 2, and the rest
    [56942920.0, 0.0, 25814.0, -92.0]
    """

    def __init__(self, coefficients: _ladder.Coefficients, gm: float, radius: float) -> None:
        self._coefficients = coefficients
        self._gm = gm
        self._radius = radius
        self.degree = len(coefficients) - 1

    @classmethod
    def from_coefficients(cls, c: Array, s: Array, gm: float, radius: float) -> HarmonicSeries:
        """Build from square arrays of fully normalised C and S.

        Parameters
        ----------
        c, s : array
            Square, and indexed ``[degree, order]``.
        gm : float
            In m³/s².
        radius : float
            The reference radius in m.

        Returns
        -------
        HarmonicSeries
            Of that field.
        """
        return cls(_ladder.from_geodesy(c, s), gm, radius)

    @classmethod
    def zonal(cls, factors: Mapping[int, float], radius: float) -> HarmonicSeries:
        """The series Σ factors[n] (R/r)^n P_n(cos θ) / r.

        Parameters
        ----------
        factors : mapping
            From the degree n to its factor.
        radius : float
            R, in m.

        Returns
        -------
        HarmonicSeries
            With no term that depends on longitude.
        """
        coefficients = np.zeros((max(factors) + 1,) * 2, dtype=complex)
        coefficients[list(factors), 0] = list(factors.values())
        return cls(coefficients, 1.0, radius)

    @cached_property
    def derivatives(self) -> tuple[HarmonicSeries, ...]:
        """The series of ∂U/∂x, ∂U/∂y and ∂U/∂z, each one degree higher."""
        return tuple(
            HarmonicSeries(part, self._gm / self._radius, self._radius)
            for part in _ladder.gradient(self._coefficients)
        )

    def potential(self, points: Array, *, split: int = 0, degrees: Indices | None = None) -> Array:
        """U in m²/s² at points shaped (n, 3), as (split + 2, n).

        Parameters
        ----------
        points : array
            In m, shaped (n, 3), in the body's axes.
        split : int
            The highest degree that gets a row of its own.
        degrees : array of int, optional
            For each sample, the highest degree to include.

        Returns
        -------
        array
            One row a part of the series.
        """
        sums = self._sum(self._potential_table, 0, points, split, degrees)
        return sums[0] * (self._gm / self._radius)

    def gradient(self, points: Array, *, split: int = 0, degrees: Indices | None = None) -> Array:
        """∇U in m/s² at points shaped (n, 3), as (split + 2, n, 3).

        Parameters
        ----------
        points : array
            In m, shaped (n, 3), in the body's axes.
        split : int
            The highest degree that gets a row of its own.
        degrees : array of int, optional
            For each sample, the highest degree to include.

        Returns
        -------
        array
            One row a part of the series.
        """
        sums = self._sum(self._gradient_table, 1, points, split, degrees)
        return sums.transpose(1, 2, 0) * (self._gm / self._radius**2)

    def integrate(
        self, rays: Segment, *, split: int = 0, degrees: Indices | None = None
    ) -> RayIntegral:
        """∫ U ds in m³/s² along each ray, with its gradients, at a cost of O(degree²) a ray.

        Degree 0 is left out, so row 0 is zero: see `point_mass_integral`.

        Parameters
        ----------
        rays : Segment
            n straight lines, in m from the body's centre.
        split : int
            The highest degree that gets a row of its own.
        degrees : array of int, optional
            For each sample, the highest degree to include.

        Returns
        -------
        RayIntegral
            With one row a part of the series.
        """
        rows = self.integrate_rows(rays, range(1, split + 2), split=split, degrees=degrees)
        return RayIntegral(*(np.array([0 * part[0], *part]) for part in zip(*rows, strict=True)))

    def integrate_rows(
        self, rays: Segment, rows: Iterable[int], *, split: int = 0, degrees: Indices | None = None
    ) -> list[RayIntegral]:
        """Some of the rows of `integrate`, from 1 up, each by itself.

        Parameters
        ----------
        rays : Segment
            n straight lines, in m from the body's centre.
        rows : list of int
            Which are wanted.
        split : int
            The highest degree that gets a row of its own.
        degrees : array of int, optional
            For each sample, the highest degree to include.

        Returns
        -------
        list of RayIntegral
            One for each of ``rows``.
        """
        degrees, rows = self._limit(degrees, len(rays.length)), list(rows)
        short = (degrees + 2) * rays.length < rays.least
        if not any_of(short):
            return self._in_closed_form(rays, rows, split, degrees)
        results = [RayIntegral(np.empty(len(short)), *np.empty((2, len(short), 3))) for _ in rows]
        for chosen, method in ((short, self._by_quadrature), (~short, self._in_closed_form)):
            found = (
                method(rays.select(chosen), rows, split, degrees[chosen]) if chosen.any() else []
            )
            for whole, part in zip(chain(*results), chain(*found), strict=False):
                whole[chosen] = part
        return results

    def _in_closed_form(
        self, rays: Segment, rows: list[int], split: int, degrees: Indices
    ) -> list[RayIntegral]:
        geometry = _ray_geometry(rays.start, rays.end, rays.direction, self._radius)
        sums = _kernels.integrate(self._ray_table, geometry, degrees, split + 2)
        table = self._potential_table
        points = np.divide(np.concatenate([rays.start, rays.end]), self._radius, order="C")
        # A degree that has fallen by e⁻⁴⁰ from the ray's lowest point is lost in the rounding.
        fall = np.log(np.concatenate([lengths(end) for end in geometry[:2]]))
        reach = (split + 2 + 40 / np.maximum(fall, 1e-3)).astype(np.int64)
        ends = _kernels.evaluate(
            table, 0, points, np.minimum(np.tile(degrees, 2), reach), split + 2
        )
        start, end = ends[0, :, : len(degrees)], ends[0, :, len(degrees) :]
        parts = (
            (sums[row, :, 0], sums[row, :, 1:4], sums[row, :, 4:], start[row], end[row])
            for row in rows
        )
        return [
            RayIntegral(*_with_gradients(*part, *rays, self._gm, self._radius)) for part in parts
        ]

    def _by_quadrature(
        self, rays: Segment, rows: list[int], split: int, degrees: Indices
    ) -> list[RayIntegral]:
        mean = np.zeros((split + 2, len(degrees)))
        start, end = np.zeros((2, *mean.shape, 3))
        shortness = np.max((degrees + 2) * rays.length / rays.least)
        nodes, weights = next(rule for limit, rule in _RULES.items() if shortness <= limit)
        for place, weight in zip((1 + nodes) / 2, weights / 2, strict=True):
            points = rays.start + scaled(place * rays.length, rays.direction)
            mean += weight * self.potential(points, split=split, degrees=degrees)
            pull = scaled(weight * rays.length, self.gradient(points, split=split, degrees=degrees))
            start += (1 - place) * pull
            end += place * pull
        stretch = scaled(mean, rays.direction)
        whole = mean * rays.length, start - stretch, end + stretch
        return [RayIntegral(*(part[row] for part in whole)) for row in rows]

    def _sum(
        self, table: Array, raised: int, points: Array, split: int, degrees: Indices | None
    ) -> Array:
        degrees = self._limit(degrees, len(points))
        points = np.divide(points, self._radius, order="C")
        return _kernels.evaluate(table, raised, points, degrees, split + 2)

    def _limit(self, degrees: Indices | None, count: int) -> Indices:
        """One degree a sample, within the tables: the kernels do not check their indices."""
        wanted = np.full(count, self.degree if degrees is None else degrees, dtype=np.int64)
        return np.minimum(np.maximum(wanted, 0), self.degree)

    @cached_property
    def _potential_table(self) -> Array:
        return _ladder.pack([self._coefficients], 1, self.degree + 1)

    @cached_property
    def _gradient_table(self) -> Array:
        return _ladder.pack(_ladder.gradient(self._coefficients), 3, self.degree + 2)

    @cached_property
    def _ray_table(self) -> Array:
        a = self._coefficients
        return _ladder.pack(chain([a], _ladder.gradient(a), _ladder.moment(a)), 7, self.degree + 2)


@per_sample
def _ray_geometry(start: Array, end: Array, k: Array, radius: float) -> tuple[Array, ...]:
    """Describe rays as ``_kernels.integrate`` takes them."""
    foot, _, least = closest_points(start, end, k)
    x, y, cos_tilt = components(k)
    sin_tilt = np.sqrt(x * x + y * y)
    length = choose(sin_tilt > 0, sin_tilt, 1.0)
    cos, sin = choose(sin_tilt > 0, x, 1.0) / (length * least), y / (length * least)
    x, y, z = components(_turned(foot, cos, sin, least))
    return (
        _turned(start, cos, sin, least),
        _turned(end, cos, sin, least),
        scaled(1.0, k),  # a copy, laid out as the others are
        vector(cos_tilt * x - sin_tilt * z, y, least / radius),
        vector(dot(start, k) / least, dot(end, k) / least, 0.0),
    )


def _turned(point: Array, cos: Array, sin: Array, unit: Array) -> Array:
    x, y, z = components(point)
    return vector(cos * x + sin * y, cos * y - sin * x, z / unit)


@per_sample
def _with_gradients(
    value: Array,
    pull: Array,
    moment: Array,
    at_start: Array,
    at_end: Array,
    start: Array,
    end: Array,
    k: Array,
    length: Array,
    gm: float,
    radius: float,
) -> tuple[Array, Array, Array]:
    """From ∫ U ds, ∫ ∇U ds, ∫ x × ∇U ds and U at the ends, in units of GM and the radius.

    Moving an end outwards lengthens the ray. Moving it sideways swings the ray about the other end,
    against the moment about that end.
    """
    pull = scaled(1 / radius, pull)
    by_start = scaled(at_start / radius, k) + scaled(
        1 / length, cross(moment - cross(end, pull), k)
    )
    by_end = scaled(at_end / radius, k) + scaled(1 / length, cross(moment - cross(start, pull), k))
    return gm * value, scaled(-gm, by_start), scaled(gm, by_end)
