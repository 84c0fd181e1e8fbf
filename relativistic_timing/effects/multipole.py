"""The shape of each source's field."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._base.immutable import Replaceable
from .._numerics.arrays import Array
from ..constants import C
from ..engine.body_effect import BodyEffect
from ..engine.delay import Delay
from ..engine.event import Event
from ..engine.passage import Passage
from ..errors import InputError
from ..gravity import GravityField, GravitySource


@dataclass(frozen=True)
class Multipole(BodyEffect, Replaceable):
    """A body is no sphere: degree 2 is mostly its flattening.

    Δ = (1 + γ)/c³ ∫ U ds over degrees 1 and up, in closed form, with the body turned as it is at
    the closest approach. The rate is −U/c², with its term in v².

    Parameters
    ----------
    split : int or "all"
        Each degree up to this one is a term of its own, such as ``multipole/earth/2``. The higher
        ones make up ``multipole/earth/rest``. A preset never drops a degree that has its own term.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import EarthLocation
    >>> from astropy.time import Time
    >>> import relativistic_timing as rt
    >>> start = Time("2024-03-01")
    >>> gps = rt.ClockObserver(rt.KeplerOrbit(26560 * u.km, epoch=start))
    >>> station = rt.ClockObserver(EarthLocation(lat=0, lon=170))
    >>> spacetime = rt.Spacetime.geocentric().with_effects(rt.effects.Multipole(split=6))
    >>> result = rt.Link(gps, station, spacetime=spacetime).transfer(start)
    >>> print(f"{result.shifts['multipole/earth/6']:.2e}")
    3.74e-16
    """

    name = "multipole"
    rate_resolution = math.inf

    #: The highest degree that is a term of its own, or ``"all"``.
    split: int | str = 4

    def __post_init__(self) -> None:
        whole = isinstance(self.split, int | np.integer) and not isinstance(self.split, bool)
        if self.split != "all" and not (whole and int(self.split) >= 1):
            raise InputError(f"`split` must be a degree from 1 up, or 'all', not {self.split!r}.")

    def delay_past(self, passage: Passage) -> dict[str, Delay]:
        if (field := passage.source.field) is None:
            return {}
        split, rows = self._rows(field)
        passage, factor = passage.in_body_axes(field.degree), (1 + passage.ppn.gamma) / C**3
        degrees = np.maximum(passage.needed_degrees(), split)
        integrals = field.series.integrate_rows(
            passage.segment, rows.values(), split=split, degrees=degrees
        )
        return {
            label: passage.delay(factor, part) for label, part in zip(rows, integrals, strict=True)
        }

    def rate_near(self, event: Event, source: GravitySource) -> dict[str, Array]:
        if source.field is None:
            return {}
        split, rows = self._rows(source.field)
        rates = event.rate_from(event.multipole_potentials(source, split))
        return {label: rates[row] for label, row in rows.items()}

    def _rows(self, field: GravityField) -> tuple[int, dict[str, int]]:
        """Where to split the series, and the row of each term. A dipole shows only if present."""
        split = field.degree if self.split == "all" else int(self.split)
        lowest = 1 if _has_dipole(field) else 2
        rows = {str(degree): degree for degree in range(lowest, min(split, field.degree) + 1)}
        return split, rows | ({"rest": split + 1} if field.degree > split else {})


@lru_cache(maxsize=64)
def _has_dipole(field: GravityField) -> bool:
    return bool(field.c[1:2].any() or field.s[1:2].any())
