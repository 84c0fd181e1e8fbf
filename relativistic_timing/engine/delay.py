"""What an effect may return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import astropy.units as u

from .._numerics.arrays import Array

Value: TypeAlias = "Array | float | u.Quantity"


@dataclass(frozen=True, eq=False)
class Delay:
    """A delay with its partial derivatives, which spares the core from differentiating it.

    The delay is taken as a function of the two ends' positions and times. One that depends on
    their velocities too should be returned as a plain value.

    Parameters
    ----------
    value : array or Quantity
        In s, shaped (n,).
    emitter_gradient, receiver_gradient : array or Quantity
        Its gradient by the position of each end, in s/m, shaped (n, 3).
    time_derivative, emission_time_derivative : array or float
        Its rate with the time of reception, and of emission, while both positions are held.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import EarthLocation
    >>> from astropy.time import Time
    >>> import relativistic_timing as rt
    >>> class Medium(rt.Effect):
    ...     name = "medium"
    ...
    ...     def delay(self, ray):
    ...         slowness = 1e-7 / rt.constants.C
    ...         gradient = slowness * ray.direction
    ...         return rt.Delay(slowness * ray.length, -gradient, gradient)
    >>> start = Time("2024-03-01")
    >>> gps = rt.ClockObserver(rt.KeplerOrbit(26560 * u.km, epoch=start))
    >>> station = rt.ClockObserver(EarthLocation(lat=0, lon=170))
    >>> spacetime = rt.Spacetime.geocentric().with_effects(Medium())
    >>> result = rt.Link(gps, station, spacetime=spacetime).transfer(start)
    >>> print(f"{result.shifts['medium']:.2e}")
    -9.95e-14
    """

    #: Seconds, shaped (n,).
    value: Value
    #: ∂/∂x at the emitter, in s/m, shaped (n, 3).
    emitter_gradient: Value
    #: ∂/∂x at the receiver, likewise.
    receiver_gradient: Value
    #: ∂/∂t of the reception time, with both positions held.
    time_derivative: Value = 0.0
    _: KW_ONLY
    #: ∂/∂t of the emission time, for a delay that uses that as well.
    emission_time_derivative: Value = 0.0

    def __add__(self, other: Delay) -> Delay:
        if not isinstance(other, Delay):
            return NotImplemented
        return Delay(**{name: part + getattr(other, name) for name, part in vars(self).items()})

    def __sub__(self, other: Delay) -> Delay:
        if not isinstance(other, Delay):
            return NotImplemented
        return Delay(**{name: part - getattr(other, name) for name, part in vars(self).items()})


@dataclass(frozen=True, eq=False)
class Dispersive:
    """A delay that differs between the signal's envelope and its carrier.

    The light time takes ``group``, and the frequency shift follows from ``phase``.

    Parameters
    ----------
    group, phase : array, Quantity or Delay
        The delay of the envelope and that of the carrier, in s, shaped (n,).

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import EarthLocation
    >>> from astropy.time import Time
    >>> import relativistic_timing as rt
    >>> class Plasma(rt.Effect):
    ...     name = "plasma"
    ...
    ...     def delay(self, ray):
    ...         group = 1e10 / ray.frequency**2
    ...         return rt.Dispersive(group=group, phase=-group)
    >>> start = Time("2024-03-01")
    >>> gps = rt.ClockObserver(rt.KeplerOrbit(26560 * u.km, epoch=start))
    >>> station = rt.ClockObserver(EarthLocation(lat=0, lon=170))
    >>> spacetime = rt.Spacetime.geocentric().with_effects(Plasma())
    >>> result = rt.Link(gps, station, spacetime=spacetime, frequency=1 * u.GHz).transfer(start)
    >>> print(f"{result.delays['plasma'].to(u.ns):.1f}, {result.carrier_phase['plasma']:.1f}")
    10.0 ns, -10.0 cycle
    """

    #: The delay of the envelope, which carries a time tag.
    group: Value | Delay
    #: The delay of the carrier's phase.
    phase: Value | Delay


DelayResult: TypeAlias = "Value | Delay | Dispersive | Mapping[str, DelayResult]"
RateResult: TypeAlias = "Value | Mapping[str, RateResult]"
