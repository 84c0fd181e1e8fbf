"""What the real Earth adds to a bulge of constant Love numbers: IERS Conventions 2010, chapter 6.

Each change of the field is a complex number ΔC̄ − iΔS̄, for one degree and order.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._numerics.arrays import Array, components, dot, norm, scaled, vector
from .._numerics.compiled import per_sample
from ..constants import GM_EARTH, R_EARTH
from ..frames.earth_rotation import ROTATION_RATE, EarthRotation, tidal_state
from ..frames.tidal_waves import TIDAL_PIECE, summed, waves
from ..times.epochs import Epochs
from ..times.slow_functions import SlowFunction
from ..trajectories.ephemerides.sun_moon import moon_and_sun
from .field import EARTH_K2
from .source import GravitySource

# For the orders 0, 1 and 2, from Table 6.3: k₂, whose imaginary part is the mantle's lag; and k⁽⁺⁾,
# by which a tide of degree 2 raises a bulge of degree 4 on a flattened Earth.
_K2 = np.array([EARTH_K2, 0.29830 - 0.00144j, 0.30102 - 0.00130j])
K_PLUS = np.array([-0.00089, -0.00080, -0.00057])

# The Love number of the pole tide: Sec. 6.4.
_POLE_K2 = 0.3077 + 0.0036j


class _Degree(NamedTuple):
    """ΔC̄ and ΔS̄ of one degree, each as a vector over the orders 0, 1 and 2."""

    c: Array
    s: Array


def real_earth(
    sources: tuple[GravitySource, ...], tides: tuple[GravitySource, ...]
) -> GravitySource | None:
    """The source that is elastic and turns as the Earth does, if the Moon and Sun are there too."""
    if not {"moon", "sun"} <= {body.name.lower() for body in sources + tides}:
        return None
    elastic = (source for source in sources if source.love_numbers)
    return next((each for each in elastic if isinstance(each.orientation, EarthRotation)), None)


def tidal_potentials(earth: EarthRotation, tt: Epochs, place: Array) -> tuple[Array, Array]:
    """In m²/s², at places in the ITRS: the rest of the tide's bulge, and the pole tide's."""
    table = _changes(earth).values(tt)
    second, fourth = _Degree(table[:, :3], table[:, 3:6]), _Degree(table[:, 6:9], table[:, 9:12])
    return _potentials(place, second, fourth, table[:, 12], table[:, 13])


@lru_cache(maxsize=8)
def _changes(earth: EarthRotation) -> SlowFunction:
    def changes(day: Array, fraction: Array) -> Array:
        tt = Epochs.from_julian_date(day, fraction, "tt")
        angles, wobble = tidal_state(earth, tt)
        tide = sum(_raised_by(*body) for body in moon_and_sun(earth, tt))
        second = (_K2 - EARTH_K2) * tide + _by_frequency(angles)
        pole = -(ROTATION_RATE**2) * R_EARTH**3 / (15**0.5 * GM_EARTH) * _POLE_K2 * wobble.conj()
        parts = second, K_PLUS * tide, pole
        return np.column_stack([half for part in parts for half in (part.real, -part.imag)])

    return SlowFunction(changes, days=TIDAL_PIECE)


def _raised_by(gm: float, body: Array) -> Array:
    """Eq. (6.6) of degree 2 for a Love number of 1, with a column an order."""
    distance = norm(body)
    x, y, z = body.T / distance
    legendre = (
        5**0.5 * (1.5 * z * z - 0.5),
        15**0.5 * z * (x - 1j * y),
        3.75**0.5 * (x - 1j * y) ** 2,
    )
    return (gm / GM_EARTH / 5 * (R_EARTH / distance) ** 3)[:, None] * np.column_stack(legendre)


def _by_frequency(angles: Array) -> Array:
    """Eq. (6.8): k₂ differs from wave to wave, most of all near the resonance of the core."""
    slow, diurnal, semidiurnal = (
        summed(band.phases(angles), band.amplitudes @ [1e-12, 1e-12j])
        for band in map(waves("tide_potential").of_species, range(3))
    )
    return np.column_stack([slow.real, -1j * diurnal, semidiurnal])


@per_sample
def _potentials(
    place: Array, second: _Degree, fourth: _Degree, pole_c: Array, pole_s: Array
) -> tuple[Array, Array]:
    inverse = 1 / norm(place)
    x, y, z = components(scaled(inverse, place))
    square, cos, sin = z * z, x * x - y * y, 2 * x * y
    # The normalised Legendre functions by order, without their powers of cos φ.
    a0, a1, a2 = 5**0.5 * (1.5 * square - 0.5), 15**0.5 * z, 3.75**0.5
    b0 = 0.375 * ((35 * square - 30) * square + 3)
    b1, b2 = 5.625**0.5 * z * (7 * square - 3), 2.8125**0.5 * (7 * square - 1)
    two = dot(second.c, vector(a0, a1 * x, a2 * cos)) + dot(second.s, vector(0.0, a1 * y, a2 * sin))
    four = dot(fourth.c, vector(b0, b1 * x, b2 * cos)) + dot(
        fourth.s, vector(0.0, b1 * y, b2 * sin)
    )
    fall = (R_EARTH * inverse) ** 2
    scale = GM_EARTH * inverse * fall
    return scale * (two + fall * four), scale * a1 * (pole_c * x + pole_s * y)
