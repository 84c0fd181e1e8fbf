"""How the tides move a point of the crust: IERS Conventions 2010, Secs. 7.1.1 and 7.1.4.

Places and displacements are in the ITRS, in m. The permanent tide is included, as ITRF coordinates
require. φ and λ are the point's geocentric latitude and longitude, and Φ the body's latitude.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import erfa
import numpy as np

from ..._numerics.arrays import Array, dot, norm, scaled
from ...constants import GM_EARTH, R_EARTH
from ...frames.tidal_waves import Waves, summed, waves
from ..site import Site

#: The nominal Love number of the lift.
H2 = 0.6078

# The Love and Shida numbers of the pole tide, and the Ω²a²/2g that they multiply, in m.
_POLE_H, _POLE_L, _POLE_HEIGHT = 0.6207, 0.0836, 11_033.0


def love_number(place: Array) -> float:
    """h₂ at the place's latitude: eq. (7.2)."""
    return H2 - 0.0006 * _p2(place)


def by_bodies(place: Array, bodies: Iterable[tuple[float, Array]]) -> Array:
    """Step 1, from each body's GM and its places in the ITRS."""
    return sum(_in_phase(place, *body) + _small_terms(place, *body) for body in bodies)  # type: ignore[return-value]


def _in_phase(place: Array, gm: float, body: Array) -> Array:
    """Eqs. (7.5), (7.6): degree n moves it by h P_n(x) up + l P_n′(x) (towards − x up)."""
    up, distance = place / norm(place), norm(body)
    towards, ratio = scaled(1 / distance, body), R_EARTH / distance
    x = dot(towards, up)
    lift = love_number(place) * (1.5 * x * x - 0.5) + ratio * 0.292 * (2.5 * x * x - 1.5) * x
    pull = (0.0847 + 0.0002 * _p2(place)) * 3 * x + ratio * 0.015 * (7.5 * x * x - 1.5)
    return scaled(_height(gm, distance), scaled(lift, up) + scaled(pull, towards - scaled(x, up)))


def _small_terms(place: Array, gm: float, body: Array) -> Array:
    """What lags the tide, eqs. (7.10) and (7.11), and the Shida number l⁽¹⁾, (7.8) and (7.9)."""
    (lon, lat), (body_lon, body_lat, distance) = erfa.c2s(place), erfa.p2s(body)
    sin, cos, sin2, cos2 = math.sin(lat), math.cos(lat), math.sin(2 * lat), math.cos(2 * lat)
    diurnal = _height(gm, distance) * np.sin(2 * body_lat) * np.exp(1j * (lon - body_lon))
    semidiurnal = _height(gm, distance) * np.cos(body_lat) ** 2 * np.exp(2j * (lon - body_lon))

    h_diurnal, h_semidiurnal, l_lagging = -0.0025, -0.0022, -0.0007
    up = -0.75 * (h_diurnal * sin2 * diurnal.imag + h_semidiurnal * cos**2 * semidiurnal.imag)
    north = l_lagging * (-1.5 * cos2 * diurnal.imag + 0.75 * sin2 * semidiurnal.imag)
    east = l_lagging * (-1.5 * sin * diurnal.real - 1.5 * cos * semidiurnal.real)

    l_diurnal, l_semidiurnal = 0.0012, 0.0024
    north -= 1.5 * sin * (l_diurnal * sin * diurnal.real + l_semidiurnal * cos * semidiurnal.real)
    east += 1.5 * sin * l_diurnal * cos2 * diurnal.imag
    east -= 1.5 * sin * l_semidiurnal * sin * cos * semidiurnal.imag
    return _in_itrs(place, east, north, up)


def by_frequency(place: Array, angles: Array, table: Waves | None = None) -> Array:
    """Step 2, eqs. (7.12) and (7.13): the Love numbers differ from wave to wave."""
    lon, lat = erfa.c2s(place)

    def radial_and_transverse(species: int, sign: int) -> Any:
        band = (table or waves("tide_displacement")).of_species(species)
        amplitudes = 1e-3 * (band.amplitudes[:, ::2] + sign * 1j * band.amplitudes[:, 1::2])
        return summed(band.phases(angles), amplitudes * np.exp(1j * species * lon)).T

    (radial, transverse), (slow_radial, slow_transverse) = map(
        radial_and_transverse, (1, 0), (1, -1)
    )
    up = math.sin(2 * lat) * radial.imag + _p2(place) * slow_radial.real
    north = math.cos(2 * lat) * transverse.imag + math.sin(2 * lat) * slow_transverse.real
    return _in_itrs(place, math.sin(lat) * transverse.real, north, up)


def pole_tide(place: Array, wobble: Any) -> Array:
    """Eq. (7.26): the crust yields as the centrifugal potential follows the pole's wobble."""
    lon, lat = erfa.c2s(place)
    tilt = _POLE_HEIGHT * wobble * np.exp(-1j * lon)
    up = -_POLE_H * math.sin(2 * lat) * tilt.real
    north = -2 * _POLE_L * math.cos(2 * lat) * tilt.real
    return _in_itrs(place, -2 * _POLE_L * math.sin(lat) * tilt.imag, north, up)


def _height(gm: float, distance: Array) -> Array:
    """The tide's potential of degree 2 under the body, over g."""
    return gm / GM_EARTH * R_EARTH * (R_EARTH / distance) ** 3


def _p2(place: Array) -> float:
    return float(1.5 * (place[2] / norm(place)) ** 2 - 0.5)


def _in_itrs(place: Array, east: Array, north: Array, up: Array) -> Array:
    lon, lat = erfa.c2s(place)
    axes = Site("earth", lon, lat, 0.0).axes
    return scaled(east, axes[0]) + scaled(north, axes[1]) + scaled(up, axes[2])
