"""Tells which samples belong to one pass, from their times alone."""

from __future__ import annotations

import numpy as np
from astropy.time import Time

from .._numerics.arrays import Array, Flags, Indices
from .epochs import Epochs, nearest_scale


def pauses(seconds: Array) -> Flags:
    """Which steps between these ordered times are over ten times as long as the usual one."""
    steps = np.diff(seconds)
    return steps > 10 * np.median(steps) if len(steps) else steps > 0


def pass_numbers(times: Time, visible: Flags) -> Indices:
    """From 1, and 0 for a blocked sample. A pass ends at one of those, or at a pause."""
    seconds = Epochs.from_time(times, nearest_scale(times)).seconds
    order = np.argsort(seconds, kind="stable")
    seen, numbers = np.ravel(visible)[order], np.empty(len(order), dtype=np.int64)
    follows = np.append(False, seen[:-1] & ~pauses(seconds[order]))
    numbers[order] = np.cumsum(seen & ~follows) * seen
    return numbers
