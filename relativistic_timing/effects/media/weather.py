"""The air at a station: measured, or that of the standard atmosphere."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time

from ..._base.arguments import as_array, as_scalar
from ..._base.immutable import Model
from ..._base.warning import warn
from ..._numerics.arrays import Array, Flags, first
from ...engine.ray import Station
from ...errors import CoverageError, InputError
from ...times.epochs import Epochs
from .slant import title_of

# Each reading's unit, its range on the Earth's surface, and how it is given.
_READINGS = {
    "pressure": (u.hPa, 300, 1100, "Check its unit, as in 950 * u.hPa."),
    "temperature": (u.K, 170, 340, "Check its unit, as in 288 * u.K or 15 * u.deg_C."),
    "humidity": (u.one, 0, 1, "Give a fraction such as 0.6, or 60 * u.percent."),
}

# So many seconds from any record, a front may have passed unseen.
_LONGEST_GUESS = 3 * 3600.0

# Weather changes the pressure by less than this share.
_MOST_FROM_STANDARD = 0.1


class Air(NamedTuple):
    """In hPa and K."""

    pressure: Array | float
    temperature: Array | float
    vapour_pressure: Array | float


class Weather(Model):
    """The air at a station, constant or as a series. What is left out is the standard atmosphere's.

    Parameters
    ----------
    pressure, temperature : Quantity, optional
        At the station itself, not reduced to sea level. One value, or one for each of ``times``.
    humidity : float or Quantity, optional
        Relative: a fraction, or a Quantity in percent. By default one half.
    times : Time, optional
        Of the records, in any order and at any spacing. Records of one time are averaged. Between
        them runs a smooth curve that does not overshoot.
    margin : Quantity
        How long before the first record and after the last these still serve.

    Examples
    --------
    >>> import astropy.units as u
    >>> from relativistic_timing.effects import Weather
    >>> Weather(950 * u.hPa, 15 * u.deg_C, 60 * u.percent)
    <Weather: pressure 950 hPa, temperature 288.15 K, humidity 0.6>
    """

    #: At the station, or None for the standard atmosphere's.
    pressure: u.Quantity | None
    #: Likewise.
    temperature: u.Quantity | None
    #: Relative, or None for one half.
    humidity: u.Quantity | None
    #: Of the records, or None if they are constant.
    times: Time | None
    #: How long beyond the first and last record they still serve.
    margin: u.Quantity

    def __init__(
        self,
        pressure: u.Quantity | None = None,
        temperature: u.Quantity | None = None,
        humidity: u.Quantity | Array | float | None = None,
        *,
        times: Time | None = None,
        margin: u.Quantity = 10 * u.min,
    ) -> None:
        if times is not None and not len(Epochs.from_time(times, "tt")):
            raise InputError("`times` is empty. Give at least one record of the weather.")
        if as_scalar(margin, u.s, "margin") < 0:
            raise InputError(f"`margin` must not be negative, but is {margin}.")
        given = zip(_READINGS, (pressure, temperature, humidity), strict=True)
        self._set(
            **{name: None if x is None else _checked(name, x, times) for name, x in given},
            times=None if times is None else times.copy(),
            margin=as_scalar(margin, u.s, "margin") * u.s,
        )

    def __repr__(self) -> str:
        parts = []
        for name in _READINGS:
            if (values := getattr(self, name)) is not None:
                ends = dict.fromkeys(f"{x:g}" for x in (values.value.min(), values.value.max()))
                parts.append(f"{name} {' to '.join(ends)} {values.unit}".strip())
        if self.times is not None:
            parts.append(f"{self.times.size} records from {self._span}")
        return f"<Weather: {', '.join(parts) or 'the standard atmosphere'}>"

    @cached_property
    def _records(self) -> tuple[Epochs, Array, dict[str, Any]]:
        """The first record's time, the seconds of each since, and a curve for each series."""
        from scipy.interpolate import PchipInterpolator

        assert self.times is not None
        epochs = Epochs.from_time(self.times, "tt")
        origin = epochs[np.argmin(epochs.seconds)]
        knots, which = np.unique(np.round(epochs.since(origin), 3), return_inverse=True)
        curves = {}
        for name in _READINGS:
            if (values := getattr(self, name)) is not None and values.shape:
                means = np.bincount(which, values.value.ravel()) / np.bincount(which)
                curves[name] = (
                    PchipInterpolator(knots, means) if len(knots) > 1 else np.poly1d(means)
                )
        return origin, knots, curves

    @property
    def _span(self) -> str:
        origin, knots, _ = self._records
        return f"{origin.label(0)} to {(origin + knots[-1]).label(0)}"

    def _elapsed(self, epochs: Epochs) -> Array:
        # The frames' time scales differ by seconds at most, in which the weather does not change.
        return epochs.since(self._records[0])


def air_at(weather: Weather, station: Station, epochs: Epochs, later: float = 0.0) -> Air:
    found: dict[str, Any] = _standard(station.height)
    found |= {name: x.value for name in _READINGS if (x := getattr(weather, name)) is not None}
    if weather.times is not None:
        _, knots, curves = weather._records
        seconds = np.clip(weather._elapsed(epochs) + later, 0, knots[-1])
        found |= {name: curve(seconds) for name, curve in curves.items()}
    pressure, temperature, humidity = found.values()
    return Air(pressure, temperature, humidity * saturation(pressure, temperature))


def require_fit(weather: Weather, station: Station, epochs: Epochs, used: Flags) -> None:
    """That the weather can be this station's, at the times that are ``used``."""
    title, usual = title_of(station), _standard(station.height)["pressure"]
    given = usual if weather.pressure is None else np.median(weather.pressure.value)
    if abs(given / usual - 1) > _MOST_FROM_STANDARD:
        warn(
            f"The pressure at {title} is {given:.0f} hPa, but about {usual:.0f} hPa is usual at "
            f"its height of {station.height:.0f} m. Give the station's own, "
            "not reduced to sea level."
        )
    if weather.times is None:
        return
    knots, seconds = weather._records[1], weather._elapsed(epochs)
    beyond = np.maximum(-seconds, seconds - knots[-1])
    if np.any(outside := used & (beyond > weather.margin.value + 0.01)):
        raise CoverageError(
            f"The weather at {title} runs from {weather._span}, and is needed at "
            f"{epochs.label(first(outside))}. Add records, or give the Weather a longer `margin`.",
            sample=first(outside),
        )
    after = np.minimum(np.searchsorted(knots, seconds), len(knots) - 1)
    nearest = np.minimum(*(np.abs(seconds - knots[i]) for i in (after, np.maximum(after - 1, 0))))
    if np.any(used & (beyond < 0) & (nearest > _LONGEST_GUESS + 1)):
        warn(
            f"The weather at {title} is interpolated over {_LONGEST_GUESS / 3600:.0f} hours from "
            "any record. Each hPa that it misses is 2.3 mm at the zenith. Add records."
        )


def saturation(pressure: Array | float, temperature: Array | float) -> Array:
    """The most water vapour that air holds, in hPa: Giacomo (1982), with Davis's (1992) numbers."""
    t = temperature
    pure = np.exp(1.2378847e-5 * t**2 - 1.9121316e-2 * t + 33.93711047 - 6.3431645e3 / t) / 100
    return pure * (1.00062 + 3.14e-6 * pressure + 5.6e-7 * (t - 273.15) ** 2)


def _standard(height: float) -> dict[str, float]:
    """ISO 2533, which cools up to 11 km and is isothermal above."""
    temperature = 288.15 - 0.0065 * min(height, 11e3)
    pressure = 1013.25 * (temperature / 288.15) ** 5.25588
    pressure *= math.exp(-max(height - 11e3, 0) / 6341.6)
    return {"pressure": pressure, "temperature": temperature, "humidity": 0.5}


def _checked(name: str, given: Any, times: Time | None) -> u.Quantity:
    unit, least, most, advice = _READINGS[name]
    with u.add_enabled_equivalencies(u.temperature()):
        values = as_array(given, unit, name)
    if values.shape and times is None:
        raise InputError(f"`{name}` has {values.size} values. Give their `times` too.")
    if values.shape and times is not None and values.shape != times.shape:
        raise InputError(f"`{name}` has shape {values.shape}, but `times` has {times.shape}.")
    if np.any(bad := (values < least) | (values > most)):
        where = f" at index {first(bad)}" if values.shape else ""
        raise InputError(
            f"`{name}` is {values.flat[first(bad)] * unit:g}{where}, but must be from {least} to "
            f"{most * unit:g}. {advice}"
        )
    if getattr(given, "unit", None) == u.percent and 0 < values.max() <= 0.01:
        warn(f"`{name}` is 1% at most, which is drier than a desert. {advice}")
    return values * unit
