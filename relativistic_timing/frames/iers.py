"""The IERS tables of Earth orientation, read privately and interpolated smoothly."""

from __future__ import annotations

import gzip
import re
import zlib
from functools import cache
from pathlib import Path

import astropy_iers_data
import erfa
import numpy as np
from scipy.interpolate import CubicSpline

from .._base.warning import warn
from .._numerics.arrays import Array, step_of
from .._numerics.polynomials import power_series
from ..constants import DAY, J2000
from ..errors import FileFormatError, InputError
from ..times.epochs import Epochs

# Bounds in arcsec on the offset of the pole from IAU 2000, which has stayed below 0.009, and since
# 1990 mostly below 0.001. The offsets from IAU 1980 have grown beyond 0.1.
_LARGEST_OFFSET, _RECENT_OFFSET = 0.015, 0.003
_MJD_1990 = 47_892


class OrientationTable:
    """Polar motion, UT1 − TT and the celestial pole offsets as cubic splines in TT.

    ``rows`` holds the MJD in UTC, x and y in arcsec, UT1 − UTC in s, and dX and dY in arcsec.
    """

    def __init__(self, rows: Array, name: str) -> None:
        self.name = name
        mjd = rows[:, 0]
        leap_seconds = erfa.ufunc.dat(*erfa.jd2cal(erfa.DJM0, mjd))[0]
        tt_minus_utc = leap_seconds + erfa.TTMTAI
        self._nodes = (mjd - (J2000 - erfa.DJM0)) * DAY + tt_minus_utc
        values = rows[:, 1:] * erfa.DAS2R
        values[:, 2] = rows[:, 3] - tt_minus_utc  # unlike UT1 − UTC, this never jumps
        if (jumps := np.flatnonzero(np.abs(np.diff(values[:, 2])) > 0.5)).size:
            warn(
                f"The Earth-orientation table ({name}) and ERFA disagree on a leap second at MJD "
                f"{mjd[jumps[0] + 1]:.0f}, which moves a station by up to 460 m from then on. "
                "Check the table, and update pyerfa."
            )
        # The slopes end at zero, so that holding the last values leaves no kink.
        self._spline = CubicSpline(self._nodes, values, bc_type="clamped")

    def __call__(self, epochs: Epochs) -> tuple[Array, Array]:
        """x, y, UT1 − TT, dX and dY in rad and s, and their rates, one row an epoch."""
        seconds, (early, late) = epochs.seconds, epochs.limits
        if early + 1 < self._nodes[0] or late - 1 > self._nodes[-1]:
            seconds = np.clip(seconds, self._nodes[0], self._nodes[-1])
            ends = Epochs(self._nodes[[0, -1]], np.zeros(2), "tt")
            warn(
                f"The Earth-orientation table ({self.name}) covers {ends.label(0)[:10]} to "
                f"{ends.label(1)[:10]}. Outside it, UT1 - TT and the pole keep their nearest "
                "values. That turns the Earth wrongly by up to 1 s for each year, which moves a "
                "station by up to 460 m and a light time by up to 1.5 us. It suits planning; for "
                "measurements, update astropy-iers-data or give EarthRotation a newer table."
            )
        days = step_of(self._nodes, seconds)
        return power_series(self._spline.c, days, seconds - self._nodes[days])


@cache
def installed_table() -> OrientationTable:
    """The final series EOP C04, continued by the rapid values and predictions of Bulletin A."""
    final = _read_rows(Path(astropy_iers_data.IERS_B_FILE))
    rapid = _read_rows(Path(astropy_iers_data.IERS_A_FILE))
    rows = np.vstack([final, rapid[rapid[:, 0] > final[-1, 0]]])
    return OrientationTable(rows, f"astropy-iers-data {astropy_iers_data.__version__}")


def read_table(path: Path) -> OrientationTable:
    return OrientationTable(_read_rows(path), path.name)


def _read_rows(path: Path) -> Array:
    try:
        data = path.expanduser().read_bytes()
        data = gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}.") from error
    # The values are ASCII, which every Unicode encoding gives once its zeros and marks are gone.
    for mark in (b"\0", b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"):
        data = data.replace(mark, b"")
    lines = [line.decode(errors="replace") for line in data.splitlines()]
    advice = "The table must be an IERS finals2000A or EOP 20 C04 file."
    rows = []
    for number, line in enumerate(lines, 1):
        if line.lstrip().startswith("#") or not line[16:].strip():  # or a date with no values
            continue
        try:
            rows.append(_bulletin_row(line) if line[16] in "IP" else _c04_row(line))
        except ValueError as error:
            raise FileFormatError(f"{path}, line {number}: {error}. {advice}") from error
    table = np.array(rows).reshape(-1, 6)
    steps = np.diff(table[:, 0])
    if len(table) < 4 or not np.isfinite(table).all() or np.any((steps <= 0) | (steps > 5)):
        raise FileFormatError(f"{path} holds no unbroken run of four days or more. {advice}")
    offsets = np.abs(table[:, 4:]).max(axis=1)
    recent = offsets[(table[:, 0] >= _MJD_1990) & (offsets > 0)]
    if (
        offsets.max() > _LARGEST_OFFSET
        or (recent.size and np.median(recent) > _RECENT_OFFSET)
        or any(re.match(r"\s*#.*\bMJD\b.*\bdpsi", line, re.IGNORECASE) for line in lines[:30])
    ):
        raise FileFormatError(
            f"{path} seems to give the pole's offsets from the IAU 1980 nutation, dPsi and dEps, "
            f"as finals.all does: they reach {1e3 * offsets.max():.0f} mas. {advice}"
        )
    return table


def _bulletin_row(line: str) -> list[float]:
    end = len(line.rstrip())
    if end < 68 or 97 < end < 106 or 116 < end < 125:
        raise ValueError("the line is cut short")
    offsets = [float(field.strip() or 0) / 1000 for field in (line[97:106], line[116:125])]
    return [float(line[7:15]), float(line[18:27]), float(line[37:46]), float(line[58:68]), *offsets]


def _c04_row(line: str) -> list[float]:
    fields = line.split()
    if len(fields) < 21:
        raise ValueError(f"expected 21 columns, found {len(fields)}")
    return [float(field) for field in fields[4:10]]
