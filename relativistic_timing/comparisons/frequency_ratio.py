"""The ratio of two clocks' frequencies."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time

from .._base.arguments import POTENTIAL, as_instance
from .._base.immutable import restored
from .._numerics.arrays import Flags, first
from ..budgets.terms import Terms, exact_sum, terms_of
from ..budgets.uncertainty import Correlations, Uncertainty
from ..clocks.causes import CAUSES, rates_by_cause
from ..clocks.clock import ClockObserver, worldline_of
from ..clocks.worldline import doubts
from ..constants import C
from ..errors import InputError
from ..model.record import record_of
from ..model.spacetime import Spacetime
from ..times.blocks import Columns, for_each_block
from ..times.epochs import Epochs
from ..times.tags import TimeTags
from .levelling import with_the_geoid

_WRAP = "Wrap it in ClockObserver(...)."


class Ratio(Terms):
    """The terms of `compare_clocks`, with their uncertainty."""

    uncertainty: Uncertainty | None

    def __str__(self) -> str:
        return super().__str__() + ("" if self.uncertainty is None else f"\n\n{self.uncertainty}")


def compare_clocks(
    clock: ClockObserver,
    reference: ClockObserver,
    times: Time | TimeTags,
    *,
    spacetime: Spacetime | None = None,
    uptimes: Sequence[Time | Flags] = (),
    uncertainties: Mapping[str, Any] | None = None,
    correlations: Correlations | None = None,
) -> Ratio:
    """f(clock)/f(reference) − 1 at equal coordinate time, by physical cause.

    It is what two ideal clocks show once the link between them, by fibre or satellite, has been
    corrected for. Subtract it from a measured ratio to get that of the atoms themselves.

    Parameters
    ----------
    clock, reference : ClockObserver
        The clock above the fraction's bar, and the one below it.
    times : Time or TimeTags
        A single time, or an array of any shape.
    spacetime : Spacetime, optional
        By default the geocentric preset.
    uptimes : list, optional
        When each clock ran: as a ``Time`` shaped (k, 2), with a start and a stop in each row, or as
        booleans shaped like ``times``. The samples in which all ran are the result's ``visible``,
        which its ``mean()`` and its printed budget go by.
    uncertainties : mapping, optional
        Standard uncertainties: ``"clock"`` and ``"reference"`` for the geopotential numbers of
        ground clocks in m²/s², and ``"ratio"`` for the measured ratio that the result corrects. A
        ground clock with no number gets that of the embedded geoid.
    correlations : mapping, optional
        Between those, as in ``{("clock", "reference"): 0.8}``.

    Returns
    -------
    Terms
        Shaped like ``times``. ``gravity`` is the static field with the permanent tide, and
        ``motion`` the time dilation. ``tide``, ``pole_tide`` and ``loading`` each hold both a
        potential and the lift that goes with it. An effect or a displacement of your own is a term
        by its name. Its ``uncertainty`` is the `Uncertainty` of the mean, or None.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.coordinates import EarthLocation
    >>> from astropy.time import Time
    >>> import relativistic_timing as rt
    >>> start = Time("2024-03-01")
    >>> gps = rt.ClockObserver(rt.KeplerOrbit(26561.75 * u.km, 0, 55 * u.deg, epoch=start))
    >>> ground = rt.ClockObserver(EarthLocation(lat=45, lon=10))
    >>> a_day = rt.compare_clocks(gps, ground, start).to(u.us / u.day)
    >>> print(f"{a_day['gravity']:+.1f}, {a_day['motion']:+.1f}")
    +45.7 us / d, -7.2 us / d
    """
    lines = [
        worldline_of(as_instance(each, ClockObserver, name, _WRAP), spacetime)
        for name, each in (("clock", clock), ("reference", reference))
    ]
    epochs, times = lines[1].moments(times)
    running, ratio = _all_running(uptimes, times), Columns(len(epochs))

    def work(start: int, block: Epochs) -> None:
        own, other = (rates_by_cause(line, line.event(block)) for line in lines)
        excess = 1 / (1 + exact_sum(other.values()))
        names = dict.fromkeys([*(n for n in CAUSES if n in own or n in other), *own, *other])
        ratio.put(start, {n: (own.get(n, 0.0) - other.get(n, 0.0)) * excess for n in names})

    for_each_block(work, epochs, times)
    record = {
        "clocks": [line.name for line in lines],
        "geopotential": [None if line.number is None else str(line.number) for line in lines],
        "notes": doubts(lines, ("the clock", "the reference")),
    }
    record |= record_of(lines[0].spacetime, [line.path for line in lines])
    terms, budget = terms_of(ratio.gathered(), u.one, times, running, record), None
    if uncertainties is not None:
        clocks = {"clock": clock, "reference": reference}
        per_number = 1 / (C**2 * POTENTIAL)
        budget = Uncertainty(
            {"clock": per_number, "reference": -per_number, "ratio": 1.0},
            with_the_geoid(uncertainties, clocks),
            correlations=correlations,
            values={
                name: each.geopotential
                for name, each in clocks.items()
                if each.geopotential is not None
            },
            result=terms.mean().total,
        )
        record["uncertainty"] = {
            n: float(part) for n, part in {**budget, "total": budget.total}.items()
        }
    return restored(Ratio, **terms.__getstate__(), uncertainty=budget)


def _all_running(uptimes: Sequence[Time | Flags], times: Time) -> Flags:
    running = np.ones(times.size, dtype=bool)
    for each in [uptimes] if isinstance(uptimes, Time | np.ndarray) else uptimes:
        running &= _within(each, times) if isinstance(each, Time) else _as_flags(each, times)
    if not running.any():
        raise InputError(
            "The clocks do not run together at any of the times. Check the dates of their uptimes, "
            "or take shorter steps."
        )
    return running


def _within(spans: Time, times: Time) -> Flags:
    if spans.shape[-1:] != (2,):
        raise InputError(
            f"An uptime has shape {spans.shape}, but must have a start and a stop in each row."
        )
    starts, stops = Epochs.from_time(spans, "tt", "uptimes").seconds.reshape(-1, 2).T
    if np.any(stops < starts):
        raise InputError(f"Uptime {first(stops < starts) + 1} stops before it starts. Swap them.")
    seconds = Epochs.from_time(times, "tt").seconds
    begun = np.searchsorted(np.sort(starts), seconds + 1e-6)
    return begun > np.searchsorted(np.sort(stops), seconds - 1e-6)


def _as_flags(given: object, times: Time) -> Flags:
    flags = np.asarray(given)
    if flags.dtype != bool or flags.shape != times.shape:
        raise InputError(
            f"An uptime must be a Time shaped (k, 2), or booleans shaped {times.shape}."
        )
    return flags.ravel()
