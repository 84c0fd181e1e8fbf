"""The free electrons over a station."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeAlias

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time

from ..._base.arguments import as_array, as_samples, as_scalar
from ..._base.warning import warn
from ..._numerics.arrays import Array, scaled
from ...constants import C
from ...engine.contract import Effect
from ...engine.delay import Delay, Dispersive
from ...engine.ray import Ray, Station
from ...errors import InputError
from ...trajectories.site import Site
from . import slant
from .carrier import ELECTRON, carrier_of

Content: TypeAlias = "u.Quantity | Callable[[Time, u.Quantity, u.Quantity], u.Quantity]"

_COLUMN = u.m**-2
_TYPICAL = 2e17

# In m: the usual height of the shell, and those between which nearly all the electrons lie.
_HEIGHT, _BOTTOM, _TOP = 450e3, 100e3, 1000e3


@dataclass(frozen=True, eq=False, repr=False)
class IonosphericShell(Effect):
    """The ionosphere over a station delays the signal and advances its carrier.

    Δ = ±40.3 N/(c f² cos z), with N the electrons in a vertical column, all taken to lie in a thin
    shell, and z the angle from the vertical at which the ray pierces it: the IERS Conventions
    (2010), Sec. 9.4, to first order. Each leg has its own carrier f.

    Parameters
    ----------
    content : Quantity, function or mapping, optional
        N, of which one TEC unit is 1e16 / m². A function ``content(times, longitude, latitude)``
        gives it where the ray pierces the shell, and should be smooth. A mapping has either kind
        by the name of the clock or else of its station. By default 20 units, with a warning.
    height : Quantity, optional
        Of the shell, over a sphere of 6371 km. By default 450 km, as in most global maps.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import EarthLocation
    >>> from astropy.time import Time
    >>> import relativistic_timing as rt
    >>> start = Time("2024-03-01")
    >>> gps = rt.ClockObserver(rt.KeplerOrbit(26560 * u.km, epoch=start))
    >>> station = rt.ClockObserver(EarthLocation(lat=0, lon=170))
    >>> shell = rt.effects.IonosphericShell(30e16 / u.m**2)
    >>> spacetime = rt.Spacetime.geocentric().with_effects(shell)
    >>> result = rt.Link(gps, station, spacetime=spacetime, frequency=1.5 * u.GHz).transfer(start)
    >>> print(f"{result.ranges['ionospheric_shell']:.2f}")
    6.71 m
    """

    name = "ionospheric_shell"

    #: The electrons in a vertical column, as they were given.
    content: Content | Mapping[str, Content] | None = None
    _: KW_ONLY
    #: Of the shell, or None for 450 km.
    height: u.Quantity | None = None

    def __post_init__(self) -> None:
        if self.content is not None:
            kept = _each(_as_content, slant.copied(self.content, "content"))
            object.__setattr__(self, "content", kept)
        if self.height is not None:
            height = as_scalar(self.height, u.m, "height")
            if not _BOTTOM <= height <= 2 * _TOP:
                raise InputError(f"`height` must be from 100 to 2000 km, but is {self.height}.")
            object.__setattr__(self, "height", height / 1e3 * u.km)

    def __repr__(self) -> str:
        # A function's own repr has its address, which would differ from run to run.
        def label(each: Any) -> str:
            return getattr(each, "__name__", type(each).__name__) if callable(each) else str(each)

        return f"IonosphericShell(content={_each(label, self.content)}, height={self.height})"

    def delay(self, ray: Ray) -> Dispersive | Delay:
        remedy = "It holds from 100 MHz up, well above the plasma frequency."
        strength = ELECTRON / carrier_of(ray, self.name, (1e8, np.inf), remedy) ** 2
        if not (stations := slant.on_earth(ray)):
            slant.warn_if_grazing(ray, self.name, _TOP)
            return Delay(0.0, 0.0, 0.0)
        station = stations[0]
        height = _HEIGHT if self.height is None else self.height.to_value(u.m)
        strength = strength * self._pierces(ray, station, height)
        ratio = (slant.RADIUS + station.height) / (slant.RADIUS + height)

        def slanted(sine: Array) -> Array:
            return strength / np.sqrt(1 - ratio**2 * (1 - sine**2))

        if callable(content := self._content(station)):
            column = _along(ray, station, ratio, content)
            delay = column * slanted(np.sin(station.elevation)) * slant.frame_factor(ray, station)
            return Dispersive(delay / C, -delay / C)
        signed = np.array([[1.0], [-1.0]]) * content.value
        return Dispersive(*slant.slant_delays(ray, station, lambda sine, _: signed * slanted(sine)))

    def _content(self, station: Station) -> Content:
        if self.content is not None:
            return slant.for_station(self.content, station, "content")
        warn(
            f"The effect {self.name!r} was given no `content`, and takes 20 TEC units. The real "
            f"one is from 1 to over 100. Give it, as in '{self.name}:content=3e17/m2'."
        )
        return _TYPICAL * _COLUMN

    def _pierces(self, ray: Ray, station: Station, height: float) -> Array:
        far = slant.far_height(ray, station)
        pierces = far > height
        inside = ray.visible & (far > _BOTTOM) & (far < max(_TOP, height))
        if np.any(inside if self.height is None else inside & ~pierces):
            warn(
                f"A ray ends inside the ionosphere, and {self.name!r} gives it all the electrons "
                "or none. Give the `content` beneath the spacecraft, and a `height` under it."
            )
        return pierces.astype(float)


def _along(ray: Ray, station: Station, ratio: float, content: Callable[..., Any]) -> Array:
    """The function's content where each visible ray pierces the shell, and zero for the others."""
    column, seen = np.zeros(len(ray)), ray.visible
    if seen.any():
        elevation, azimuth = station.elevation[seen], station.azimuth[seen]
        away = np.arccos(ratio * np.cos(elevation)) - elevation  # as seen from the Earth's centre
        east, north, up = Site("earth", station.longitude, station.latitude, 0.0).axes
        level = scaled(np.sin(azimuth), east) + scaled(np.cos(azimuth), north)
        place = erfa.c2s(scaled(np.cos(away), up) + scaled(np.sin(away), level))
        times = slant.event_at(ray, station).time[seen]
        found = content(times, *(np.degrees(angle) * u.deg for angle in place))
        column[seen] = _plausible(as_samples(found, _COLUMN, "content", times.shape))
    return column


def _each(change: Callable[[Any], Any], setting: Any) -> Any:
    if isinstance(setting, dict):
        return {name: change(each) for name, each in setting.items()}
    return change(setting)


def _as_content(given: Content) -> Content:
    if callable(given):
        return given
    if (content := as_array(given, _COLUMN, "content")).shape:
        raise InputError("`content` must be one value. For a series, give a function of the time.")
    return _plausible(content) * _COLUMN


def _plausible(content: Array) -> Array:
    least, most = content.min(), content.max()
    if least < 0 or most > 1e19 or 0 < most < 1e6:
        raise InputError(
            f"`content` is {least if least < 0 else most:.3g} electrons a square metre, but an "
            "ionosphere has 1e16 to a few 1e18. One TEC unit is 1e16 / u.m**2."
        )
    return content
