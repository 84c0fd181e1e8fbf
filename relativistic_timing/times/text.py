"""Many times as text."""

from __future__ import annotations

import erfa
import numpy as np
from astropy.time import Time


def iso_text(times: Time) -> np.ndarray:
    """What ``times.isot`` gives with nine decimals, many times faster."""
    year, month, day, clock, _ = erfa.ufunc.d2dtf(
        times.scale.upper().encode(), 9, times.jd1, times.jd2
    )
    fields = zip(
        (year, month, day, *(clock[part] for part in "hmsf")), (4, 2, 2, 2, 2, 2, 9), strict=True
    )
    codes = []
    for (field, digits), mark in zip(fields, "--T::. ", strict=True):
        codes += [field // 10**power % 10 + ord("0") for power in range(digits - 1, -1, -1)]
        codes.append(np.full(len(field), ord(mark)))
    return np.column_stack(codes[:-1]).astype(np.uint32).view("U29")[:, 0]
