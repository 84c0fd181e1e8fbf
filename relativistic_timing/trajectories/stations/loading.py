"""How the weight of the ocean's tides moves a site: IERS Conventions 2010, Sec. 7.1.2."""

from __future__ import annotations

from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import EarthLocation
from scipy.interpolate import CubicSpline

from ..._base.arguments import POTENTIAL, as_array, as_instance
from ..._base.immutable import Model
from ..._numerics.arrays import Array
from ...errors import InputError
from ...frames.tidal_waves import Waves, summed, waves

#: The waves of a BLQ file in its order, with the multiples of Doodson's angles.
MAIN_WAVES = {
    "M2": (2, 0, 0, 0, 0, 0),
    "S2": (2, 2, -2, 0, 0, 0),
    "N2": (2, -1, 0, 1, 0, 0),
    "K2": (2, 2, 0, 0, 0, 0),
    "K1": (1, 1, 0, 0, 0, 0),
    "O1": (1, -1, 0, 0, 0, 0),
    "P1": (1, 1, -2, 0, 0, 0),
    "Q1": (1, -2, 0, 1, 0, 0),
    "Mf": (0, 2, 0, 0, 0, 0),
    "Mm": (0, 1, 0, -1, 0, 0),
    "Ssa": (0, 0, 2, 0, 0, 0),
}

# By species, the turn from the catalogue's convention of phase to that of BLQ.
_QUARTER_TURNS = np.array([-1, 1j, 1])

# In m. The largest loading on the Earth is about 0.1 m.
_LARGEST = 0.5


class OceanLoading(Model):
    """How the ocean's tides press a site down and pull it aside, as `read_loading` finds it.

    Each row has eleven waves, in the order M2, S2, N2, K2, K1, O1, P1, Q1, Mf, Mm, Ssa. Some 330
    minor ones are inferred from them.

    Parameters
    ----------
    amplitudes, phases : Quantity
        Lengths and angles shaped (3, 11), for up, west and south. A phase is a lag on the tide at
        Greenwich.
    potential_amplitudes, potential_phases : Quantity, optional
        In m²/s² and as lags, shaped (11,): the potential of the water and of the Earth that it
        loads, at a point fixed in space. A clock feels it, and a BLQ file does not hold it.
    location : EarthLocation, optional
        The place that it was computed for. A station far from there is refused.
    name : str, optional
        The site's name.

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> from astropy.coordinates import EarthLocation
    >>> from astropy.time import Time
    >>> import relativistic_timing as rt
    >>> amplitudes = np.zeros((3, 11)) * u.mm
    >>> amplitudes[0, 0] = 10 * u.mm  # M2, upwards
    >>> loading = rt.OceanLoading(amplitudes, np.zeros((3, 11)) * u.deg)
    >>> station = rt.GroundStation(EarthLocation(lat=50, lon=-5), loading=loading)
    >>> lift = station.displacement(Time("2024-03-01") + np.arange(25) * u.hour)["loading"]
    >>> print(f"{lift.max().to(u.cm):.0f}")
    1 cm
    """

    #: Lengths shaped (3, 11): up, west and south, for each main wave.
    amplitudes: u.Quantity
    #: Their lags on the tide at Greenwich, shaped alike.
    phases: u.Quantity
    #: The water's potential in m²/s², shaped (11,), or None.
    potential_amplitudes: u.Quantity | None
    #: Its lags, or None.
    potential_phases: u.Quantity | None
    #: The place that it was computed for, or None.
    location: EarthLocation | None
    #: The site's name, or None.
    name: str | None

    def __init__(
        self,
        amplitudes: u.Quantity,
        phases: u.Quantity,
        *,
        potential_amplitudes: u.Quantity | None = None,
        potential_phases: u.Quantity | None = None,
        location: EarthLocation | None = None,
        name: str | None = None,
    ) -> None:
        if (potential_amplitudes is None) != (potential_phases is None):
            raise InputError("Give both `potential_amplitudes` and `potential_phases`, or neither.")
        if location is not None:
            location = as_instance(location, EarthLocation, "location").copy()
        self._set(
            amplitudes=_by_wave(amplitudes, u.m, "amplitudes", 3),
            phases=_by_wave(phases, u.deg, "phases", 3),
            potential_amplitudes=None,
            potential_phases=None,
            location=location,
            name=name,
        )
        if potential_amplitudes is not None:
            self._set(
                potential_amplitudes=_by_wave(
                    potential_amplitudes, POTENTIAL, "potential_amplitudes"
                ),
                potential_phases=_by_wave(potential_phases, u.deg, "potential_phases"),
            )
        if not np.all((self.amplitudes.value >= 0) & (self.amplitudes.value < _LARGEST)):
            raise InputError(
                f"The amplitudes of loading must be from 0 to {_LARGEST} m. Check their unit, and "
                "that they come before the phases."
            )

    def __repr__(self) -> str:
        name, lift = f" {self.name}" if self.name else "", self.amplitudes[0, 0].to(u.mm)
        return f"<OceanLoading{name}: M2 lifts by {lift:.2f}>"


def _by_wave(value: Any, unit: u.UnitBase, name: str, *rows: int) -> u.Quantity:
    array, shape = as_array(value, unit, name), (*rows, len(MAIN_WAVES))
    if array.shape != shape:
        raise InputError(
            f"`{name}` must have shape {shape}, for {', '.join(MAIN_WAVES)}, not {array.shape}."
        )
    return array << unit


def all_waves(amplitudes: u.Quantity, phases: u.Quantity) -> Waves:
    """The whole catalogue with complex amplitudes, from those of the main waves in the last axis.

    A site's response over the tide's own height, its admittance, is smooth in frequency within a
    species. So it is interpolated, as the IERS routine HARDISP does.
    """
    catalogue = waves("tide_catalogue")
    heights, species = catalogue.amplitudes[:, 0], catalogue.multiples[:, 0].astype(int)
    main = np.array([catalogue.multiples.tolist().index([*row]) for row in MAIN_WAVES.values()])
    given = np.atleast_2d(amplitudes.value * np.exp(-1j * phases.to_value(u.rad))).T
    admittance, frequencies = given / np.abs(heights[main, None]), catalogue.frequencies
    found = np.empty((len(heights), given.shape[1]), dtype=complex)
    for band in range(3):
        own = sorted(np.flatnonzero(species[main] == band), key=lambda i: frequencies[main[i]])
        found[species == band] = _interpolated(
            frequencies[main[own]], admittance[own], frequencies[species == band]
        )
    return Waves(catalogue.multiples, found * (heights * _QUARTER_TURNS[species])[:, None])


def _interpolated(nodes: Array, values: Array, at: Array) -> Array:
    """Level beyond the ends. Within them it is linear for three nodes, and a spline for four."""
    if len(nodes) < 4:
        return np.column_stack([np.interp(at, nodes, column) for column in values.T])
    first = CubicSpline(nodes[:3], values[:3])(nodes[0], 1)  # through three nodes, a parabola
    last = CubicSpline(nodes[-3:], values[-3:])(nodes[-1], 1)
    return CubicSpline(nodes, values, bc_type=((1, first), (1, last)))(np.clip(at, *nodes[[0, -1]]))


def at_angles(table: Waves, angles: Array) -> Array:
    """The sum of `all_waves`, one row an epoch."""
    return summed(table.phases(angles), table.amplitudes).real
