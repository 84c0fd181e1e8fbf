"""Which degrees of a field a preset can do without, sample by sample.

Each degree's effect is estimated from its root-mean-square size at the sample's radius, and the
degrees are taken as independent. The field is cut where the remaining tail, times a margin for
mountains and trenches, is within the allowance.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, Flags, Indices, cross, dot, norm, scaled
from .._numerics.compiled import filler, per_sample
from ..constants import C
from ..gravity import GravityField
from ..harmonics import Segment
from ..harmonics.segment import closest_points

_DELAY = 1e-17
_FREQUENCY = 5e-20
# Tighter than the frequency needs, so that proper time keeps to 1 fs a day.
_CLOCK_RATE = 1e-20
_MARGIN = 10

# The sizes are tabulated against ln(r/R), in steps that are fine near the surface.
_HEIGHTS = 2e-3 * np.sinh(np.arange(-400, 500) * 0.02)


class _Table(NamedTuple):
    #: Degrees about 15% apart. The bands lie between them.
    cuts: Indices
    radii: Array
    #: The typical potential of each band in m²/s², as [radius, band], erring upwards.
    sizes: Array
    #: The cut that a clock needs at each radius.
    for_clocks: Indices

    def below(self, radius: Array) -> Indices:
        return np.searchsorted(self.radii[1:], radius)


@lru_cache(maxsize=32)
def _table(field: GravityField) -> _Table:
    cuts = np.unique(np.minimum(np.geomspace(4, 3000, 48).astype(np.int64), field.degree))
    power = np.sum(field.c**2 + field.s**2, axis=1)
    power = np.array([power[a + 1 : b + 1].sum() for a, b in pairwise(cuts)])
    height, radii = _HEIGHTS[:, None], field.radius.value * np.exp(_HEIGHTS)
    fall = np.exp(np.clip(-np.where(height > 0, cuts[:-1] + 1, cuts[1:]) * height, -200, 200))
    sizes = field.gm.value / radii[:, None] * np.sqrt(power) * fall
    tails = np.cumsum((_MARGIN * sizes[:, ::-1] / (C**2 * _CLOCK_RATE)) ** 2, axis=1)
    return _Table(cuts, radii, sizes, cuts[np.sum(tails > 1, axis=1)])


def for_clocks(field: GravityField, radius: Array) -> Indices:
    table = _table(field)
    return table.for_clocks[table.below(radius)]


def for_rays(
    field: GravityField, rays: Segment, motion: tuple[Array, ...], gamma: float, blocked: Flags
) -> Indices:
    """``motion`` is the velocity of the two ends and of the body, and the body's rotation.

    A degree l acts only over the stretch in which the ray has not yet climbed out of its reach. Its
    delay changes as that stretch sweeps over ripples of size r/l. A blocked ray gets the least.
    """
    table = _table(field)
    if len(table.cuts) == 1:
        return np.full(len(blocked), table.cuts[0])
    radius, climb, speed, spread = _sweep(rays, *motion)
    nodes = np.where(blocked, -1, table.below(radius))
    limits = _MARGIN * abs(1 + gamma) / C**3 / np.array([_DELAY, _FREQUENCY])
    shape = np.array([radius, climb, rays.length, speed, spread])
    degrees = np.full(len(nodes), table.cuts[0])
    _ray_cuts(table.sizes, table.cuts, nodes, shape, limits, degrees)
    return degrees


@per_sample
def _sweep(rays: Segment, v_start: Array, v_end: Array, v: Array, spin: Array) -> tuple[Array, ...]:
    """The lowest point's radius, slope and speed over the ground, and that speed's gradient."""
    start, end, k, length = rays
    _, nearest, radius = closest_points(start, end, k)
    v_start, v_end = v_start - v - cross(spin, start), v_end - v - cross(spin, end)
    speed = norm(v_start + scaled(dot(nearest - start, k) / length, v_end - v_start))
    return radius, np.abs(dot(nearest, k)) / radius, speed, norm(v_end - v_start) / length


@filler
def _ray_cuts(
    sizes: Array, cuts: Indices, nodes: Indices, rays: Array, limits: Array, degrees: Indices
) -> None:
    for i in range(len(nodes)):
        radius, climb, length = rays[0, i], rays[1, i], rays[2, i]
        speed, spread = rays[3, i], rays[4, i]
        tail, band = 0.0, len(cuts) - 1
        while nodes[i] >= 0 and band and tail <= 1:
            degrees[i], band = cuts[band], band - 1
            degree = cuts[band] + 1.0
            reach = min(radius / max(degree * climb, math.sqrt(degree / math.tau)), length)
            sweep = degree * (speed + spread * reach) / radius
            size = sizes[nodes[i], band] * reach * max(limits[0], sweep * limits[1])
            tail += size * size
        if tail <= 1:
            degrees[i] = cuts[0]
