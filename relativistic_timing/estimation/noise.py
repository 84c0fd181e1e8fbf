"""A clock's noise, and the states by which a filter follows it."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from .._base.arguments import as_array, as_integer, as_scalar
from .._base.immutable import Model
from .._numerics.arrays import Array
from ..errors import InputError
from ..times.epochs import Epochs, nearest_scale, require_time
from ..times.tags import TimeTags, epochs_of
from ._kernels import wander

KINDS = ("white_phase", "white_frequency", "flicker_frequency", "random_walk_frequency")

# Flicker noise is a sum of frequencies that each forget their past, in times that grow by this
# factor. With 4, the variance of each equals the Allan variance of the sum.
_SPACING = 4.0


class ClockNoise(Model):
    """The four usual noises of a clock, each as its Allan deviation at 1 s.

    The noise counts from one typical step before the first time, when the clock was right. So a
    fit to real data needs a parameter for the offset, and for the frequency unless that is known.

    Parameters
    ----------
    white_phase : float
        Falls as 1/τ with the averaging time τ. Each sample scatters by this times 1 s/√3.
    white_frequency : float
        Falls as 1/√τ.
    flicker_frequency : float
        The floor, which is the same at every τ.
    random_walk_frequency : float
        Grows as √τ.

    Examples
    --------
    >>> import astropy.units as u
    >>> from relativistic_timing import ClockNoise
    >>> maser = ClockNoise(white_frequency=1e-13, flicker_frequency=1e-15)
    >>> print(f"{maser.allan_deviation(1e4 * u.s):.2e}")
    1.41e-15
    """

    #: The Allan deviation at 1 s of the noise that falls as 1/τ.
    white_phase: float
    #: The same for the noise that falls as 1/√τ.
    white_frequency: float
    #: The same for the noise that stays level.
    flicker_frequency: float
    #: The same for the noise that grows as √τ.
    random_walk_frequency: float

    def __init__(
        self,
        *,
        white_phase: float = 0.0,
        white_frequency: float = 0.0,
        flicker_frequency: float = 0.0,
        random_walk_frequency: float = 0.0,
    ) -> None:
        given = white_phase, white_frequency, flicker_frequency, random_walk_frequency
        levels = {kind: as_scalar(v, u.one, kind) for kind, v in zip(KINDS, given, strict=True)}
        for kind in (kind for kind, level in levels.items() if level < 0):
            raise InputError(f"`{kind}` is an Allan deviation, and cannot be negative.")
        if not any(levels.values()):
            raise InputError("Give at least one noise, as in ClockNoise(white_frequency=1e-13).")
        self._set(**levels)

    def allan_deviation(self, averaging_time: u.Quantity) -> u.Quantity:
        """The Allan deviation of the four noises together.

        Parameters
        ----------
        averaging_time : Quantity
            One span or an array of them.

        Returns
        -------
        Quantity
            A fraction, shaped like ``averaging_time``.
        """
        tau = as_array(averaging_time, u.s, "averaging_time")
        if np.any(tau <= 0):
            raise InputError("`averaging_time` must be positive.")
        parts = (getattr(self, kind) ** 2 * tau**power for power, kind in enumerate(KINDS, -2))
        return np.sqrt(sum(parts)) * u.one

    def simulate(self, times: Time | TimeTags | u.Quantity, *, seed: Any) -> u.Quantity:
        """Draw the time offsets of one such clock.

        Parameters
        ----------
        times : Time, TimeTags or Quantity
            Dates or elapsed times, at any spacing and in any order.
        seed : int or numpy.random.Generator
            The same seed and times give the same offsets.

        Returns
        -------
        Quantity
            In s, shaped like ``times``.
        """
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(as_integer(seed, "seed"))
        seconds = elapsed(times)
        order = np.argsort(seconds.ravel(), kind="stable")
        states = states_of(self, seconds.ravel()[order])
        steps = np.diff(seconds.ravel()[order], prepend=states.start)
        # The phase, and then the frequencies.
        state = np.append([0, 0], self.flicker_frequency * seed.normal(size=len(states.memories)))
        offsets = np.empty(len(steps))
        for at in range(0, len(steps), 2**16):
            rows = slice(at, at + 2**16)
            draws = seed.normal(size=(len(steps[rows]), len(state), 2))
            offsets[order[rows]] = wander(steps[rows], states.levels, states.memories, state, draws)
        offsets += math.sqrt(states.white) * seed.normal(size=len(steps))
        return offsets.reshape(seconds.shape) << u.s

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ClockNoise) and levels_of(self) == levels_of(other)

    def __hash__(self) -> int:
        return hash(tuple(levels_of(self).items()))

    def __repr__(self) -> str:
        return f"ClockNoise({', '.join(f'{k}={v:g}' for k, v in levels_of(self).items())})"


def levels_of(noise: ClockNoise) -> dict[str, float]:
    """The arguments that make it."""
    return {kind: getattr(noise, kind) for kind in KINDS if getattr(noise, kind)}


class States(NamedTuple):
    """A clock's noise as a Markov process, for one set of times."""

    #: When the clock was right, in s.
    start: float
    #: The variance of white phase noise.
    white: float
    #: The variance that the phase and the frequency gain a second, and that of each flicker state.
    levels: Array
    #: The time in which each flicker state forgets.
    memories: Array


def states_of(noise: ClockNoise, seconds: Array) -> States:
    """``seconds`` are in order."""
    steps = np.diff(seconds)
    steps = steps[steps > 0] if steps.any() else np.ones(1)
    typical, flicker = float(np.median(steps)), noise.flicker_frequency**2
    phase, frequency = noise.white_frequency**2, 3 * noise.random_walk_frequency**2
    memories = np.zeros(0)
    if flicker:
        shortest = max(steps.min(), 1e-4 * typical) / _SPACING
        count = math.ceil(math.log(_SPACING * steps.sum() / shortest, _SPACING)) + 1
        memories = shortest * _SPACING ** np.arange(count)
        # The states that are faster than these act as white noise, and the slower as a walk.
        phase += 2 * flicker * memories[0] / (_SPACING - 1)
        frequency += 2 * flicker / memories[-1] / (_SPACING - 1)
    levels = np.array([phase, frequency, flicker])
    return States(seconds[0] - typical, noise.white_phase**2 / 3, levels, memories)


def elapsed(times: Time | TimeTags | u.Quantity) -> Array:
    """The seconds since the first of the times, in their shape."""
    if not np.prod(getattr(times, "shape", ())):
        raise InputError("`times` is empty. Give at least one.")
    if isinstance(times, u.Quantity | TimeDelta):
        seconds = as_array(times, u.s, "times")
        return seconds - seconds.flat[0]
    if isinstance(times, TimeTags):
        epochs = epochs_of(times)
    else:
        require_time(times, "times")
        epochs = Epochs.from_time(times, nearest_scale(times))
    # A Time is rounded to some picoseconds, which must not tell equal times apart.
    return np.round(epochs.since(epochs[0]), 10).reshape(times.shape)
