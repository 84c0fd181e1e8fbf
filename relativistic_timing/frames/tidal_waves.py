"""Tides as sums of waves, whose arguments are whole multiples of Doodson's six angles."""

from __future__ import annotations

import math
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import erfa
import numpy as np
from numpy.typing import NDArray

from .._numerics.arrays import Array
from .._numerics.inspection import PACKAGE
from ..constants import DAY, J2000
from ..times.epochs import Epochs

#: The days over which a `SlowFunction` follows a tide of eight hours or more to rounding.
TIDAL_PIECE = 0.25


class Waves(NamedTuple):
    #: Shaped (waves, 6). The first is the species: 0 long-period, 1 diurnal and 2 semidiurnal.
    multiples: Array
    #: One row a wave. The table's own heading says what they are.
    amplitudes: Array

    def of_species(self, species: int) -> Waves:
        return Waves(*(part[self.multiples[:, 0] == species] for part in self))

    def phases(self, angles: Array) -> NDArray[np.complex128]:
        """exp(i × each wave's argument), shaped (n, waves)."""
        # Products of a few powers cost less than a sine and a cosine for each wave.
        found = np.ones((len(self.multiples), len(angles)), dtype=complex)
        for angle, multiples in zip(angles.T, self.multiples.T.astype(int), strict=True):
            powers = [np.ones(len(angle), dtype=complex), np.exp(1j * angle)]
            for _ in range(np.abs(multiples).max(initial=0) - 1):
                powers.append(powers[-1] * powers[1])
            powers += [power.conj() for power in powers[:0:-1]]
            for wave in np.flatnonzero(multiples):
                found[wave] *= powers[multiples[wave]]
        return found.T

    @property
    def frequencies(self) -> Array:
        """In cycles a day."""
        return self.multiples @ _CYCLES_A_DAY


_CYCLES_A_DAY = 1 / np.array([1.035050101, 27.32158225, 365.2421897, 3231.4956, 6798.3838, 7.647e6])


@cache
def waves(name: str) -> Waves:
    """One of the package's tables."""
    with files(PACKAGE).joinpath("data", f"{name}.txt").open() as stream:
        rows = np.loadtxt(stream)
    return Waves(rows[:, :6], rows[:, 6:])


def doodson_angles(tt: Epochs, ut1_ahead: Array | float) -> Array:
    """τ, s, h, p, N′ and p_s in rad, one row an epoch. ``ut1_ahead`` is UT1 − TT in s.

    They are lunar time, and the mean longitudes of the Moon, the Sun, the Moon's perigee, its node
    reversed, and the Sun's perigee: IERS Conventions 2010, eq. (5.43) and Sec. 6.2.1.
    """
    days = np.rint(tt.whole / DAY)
    fraction = (tt.whole - days * DAY + tt.fraction) / DAY
    delaunay = (erfa.fal03, erfa.falp03, erfa.faf03, erfa.fad03, erfa.faom03)
    moon, sun, latitude, elongation, node = (f((days + fraction) / erfa.DJC) for f in delaunay)
    sidereal = erfa.gmst06(J2000 + days, fraction + ut1_ahead / DAY, J2000 + days, fraction)
    s = latitude + node
    h = s - elongation
    return np.column_stack([sidereal + math.pi - s, s, h, s - moon, -node, h - sun])


def summed(phases: NDArray[np.complex128], amplitudes: NDArray[Any]) -> NDArray[np.complex128]:
    """Over the waves, for phases shaped (n, waves) and amplitudes (waves, ...)."""
    return np.einsum("nw,w...->n...", phases, amplitudes)
