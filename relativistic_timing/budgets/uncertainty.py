"""An uncertainty budget, by the law of propagation of JCGM 100:2008, Sec. 5."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time

from .._base.arguments import as_array, as_instance, as_scalar
from .._base.immutable import Immutable
from .._numerics.arrays import Array, Flags
from ..errors import InputError, unknown_name
from ..times.epochs import frozen
from . import display

#: Correlation coefficients by pair of names, or their whole matrix.
Correlations: TypeAlias = Mapping[tuple[str, str], float] | Array


class Uncertainty(Immutable, Mapping[str, u.Quantity]):
    """A read-only mapping from each input to the standard uncertainty that it gives a result.

    `uncertainty` makes one from a model. Printing it gives the table that a laboratory publishes.

    Parameters
    ----------
    sensitivities : mapping
        The derivative of the result by each input, as Quantities.
    sigmas : mapping
        The standard uncertainty of each input.
    correlations : mapping or array, optional
        Coefficients by pair, as in ``{("a", "b"): 0.5}``, or a matrix in the order of ``sigmas``.
    values : mapping, optional
        The inputs themselves, to print.
    result : Quantity, optional
        What is uncertain. The budget takes its unit.
    times : Time, optional
        The time of each sample.
    visible : array of bool, optional
        The samples that a printed budget includes; by default all.

    Examples
    --------
    >>> import astropy.units as u
    >>> from relativistic_timing import Uncertainty
    >>> slopes = {"cable": 5 * u.ns / u.m, "counter": 1}
    >>> print(f"{Uncertainty(slopes, {'cable': 6 * u.cm, 'counter': 0.4 * u.ns}).total:.1f}")
    0.5 ns
    """

    #: That of every contribution.
    unit: u.UnitBase
    #: The matrix of correlation coefficients, in the order of the inputs.
    correlations: Array
    #: The value that is uncertain, or None.
    result: u.Quantity | None
    #: The time of each sample, or None.
    times: Time | None
    #: Which samples a printed budget includes.
    visible: Flags
    _names: tuple[str, ...]
    #: Sensitivity times uncertainty with its sign, one row an input.
    _shifts: Array
    _sigmas: dict[str, u.Quantity]
    _values: dict[str, u.Quantity]

    def __init__(
        self,
        sensitivities: Mapping[str, Any],
        sigmas: Mapping[str, Any],
        *,
        correlations: Correlations | None = None,
        values: Mapping[str, Any] | None = None,
        result: u.Quantity | None = None,
        times: Time | None = None,
        visible: Flags | None = None,
    ) -> None:
        if not as_instance(sigmas, Mapping, "sigmas"):
            raise InputError("`sigmas` is empty. Give the uncertainty of at least one input.")
        spreads, shifts = {}, []
        for name, sigma in sigmas.items():
            if name not in sensitivities:
                raise unknown_name("input", name, sensitivities)
            own = getattr(sigma, "unit", u.one)
            spreads[name] = as_array(sigma, own, f"sigmas[{name!r}]") * own
            if np.any(spreads[name].value < 0):
                raise InputError(f"The uncertainty of {name!r} is {sigma}, but cannot be negative.")
            shifts.append(u.Quantity(sensitivities[name]) * spreads[name])
        leading = next(iter(spreads))
        plain = (u.Quantity(sensitivities[leading]).unit * spreads[leading].unit).decompose()
        usual = [s.unit for s in shifts if len(s.unit.bases) == 1 and s.unit.is_equivalent(plain)]
        unit = getattr(result, "unit", usual[0] if usual else u.Unit(plain / plain.scale))
        for name, shift in zip(spreads, shifts, strict=True):
            if not shift.unit.is_equivalent(unit):
                raise InputError(
                    f"The uncertainty of {name!r} gives {shift.unit}, but the result is in "
                    f"{unit or 'no unit'}. Check its unit."
                )
        shape = np.broadcast_shapes(np.shape(result), *(shift.shape for shift in shifts))  # type: ignore[arg-type]
        self._set(
            unit=unit,
            correlations=_matrix(correlations, list(spreads)),
            result=None if result is None else u.Quantity(result),
            times=None if times is None else frozen(times),
            visible=np.array(np.broadcast_to(True if visible is None else visible, shape), bool),
            _names=tuple(spreads),
            _shifts=np.array([np.broadcast_to(shift.to_value(unit), shape) for shift in shifts]),
            _sigmas=spreads,
            _values={name: u.Quantity(value) for name, value in (values or {}).items()},
        )

    def __getitem__(self, name: str) -> u.Quantity:
        if name not in self._names:
            raise unknown_name("input", name, self._names)
        return np.abs(self._shifts[self._names.index(name)]) * self.unit

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    @property
    def total(self) -> u.Quantity:
        """The combined standard uncertainty, with the correlations."""
        variance = np.einsum("i...,ij,j...->...", self._shifts, self.correlations, self._shifts)
        return np.sqrt(np.maximum(variance, 0)) * self.unit

    def to_table(self) -> QTable:
        """One row a sample: the time if it is known, the total, ``visible`` and every input.

        Returns
        -------
        QTable
            With units, and ready for `write_result`.
        """
        columns = {} if self.times is None else {"time": self.times}
        if self.result is not None:
            columns["result"] = np.broadcast_to(self.result, self.visible.shape, subok=True)
        columns |= {"total": self.total, "visible": self.visible}
        columns |= {f"input/{name}": part for name, part in self.items()}
        sigmas = {name: str(sigma) for name, sigma in self._sigmas.items()}
        return display.table(columns, {"sigmas": sigmas, "correlations": self._pairs()})

    def _pairs(self) -> list[list[Any]]:
        return correlated_pairs(self._names, self.correlations, 0.0)

    def _typical(self, values: Any) -> float:
        """The root mean square over the visible samples."""
        shown = np.broadcast_to(values, self.visible.shape)[self.visible]
        return float(np.sqrt(np.mean(shown**2)))

    def _layout(self) -> tuple[list[str], list[list[str]], list[str]]:
        rows, total = [], self._typical(self.total.value)
        for name, part in self.items():
            sigma, size = self._sigmas[name], self._typical(part.value)
            spread, value = self._typical(sigma.value), self._values.get(name)
            stated = ""
            if value is not None:
                mean = float(np.mean(value.value))
                digits = to_its_error(mean, sigma.unit.to(value.unit, spread))[0]
                stated = f"{digits} {value.unit}".strip()
            rows.append(
                [
                    name,
                    stated,
                    f"{spread:.3g} {sigma.unit}".strip(),
                    f"{size / spread:.3e} {self.unit / sigma.unit}".strip() if spread else "",
                    display.readable(size, self.unit),
                    f"{(size / total) ** 2:.1%}" if total else "",
                ]
            )
        if self._pairs() and total:
            apart = sum(self._typical(part.value) ** 2 for part in self.values())
            rows.append(["correlations", "", "", "", "", f"{1 - apart / total**2:.1%}"])
        headings = ["input", "value", "uncertainty", "sensitivity", "contribution", "variance"]
        return headings, rows, ["combined", "", "", "", display.readable(total, self.unit), ""]

    def _remarks(self) -> list[str]:
        lines = [f"Correlation of {a} and {b}: {r:+.3g}" for a, b, r in self._pairs()]
        if (count := self.visible.sum()) > 1:
            lines.append(f"Each figure is the root mean square over {count} samples.")
        elif self.result is not None:
            value = np.broadcast_to(self.result.value, self.visible.shape)[self.visible][0]
            digits = " +- ".join(to_its_error(value, self._typical(self.total.value)))
            lines.append(f"Result: {digits} {self.unit}".strip())
        return lines

    def __str__(self) -> str:
        if not self.visible.any():
            return "No sample is visible, so there is no budget."
        headings, rows, total = self._layout()
        return "\n".join([display.columns(headings, rows, total=total), *self._remarks()])

    def _repr_html_(self) -> str:
        if not self.visible.any():
            return f"<p>{self}</p>"
        headings, rows, total = self._layout()
        remarks = "".join(f"<p>{display.as_html(line)}</p>" for line in self._remarks())
        return display.html(headings, rows, total=total) + remarks

    def __repr__(self) -> str:
        return f"<Uncertainty of shape {self.visible.shape}: {', '.join(self)}>"


def to_its_error(value: float, error: float) -> tuple[str, str]:
    """Both as text, down to the second digit of the error."""
    if not error > 0:
        return f"{value:.12g}", "0"
    last = math.floor(math.log10(float(f"{error:.1e}"))) - 1
    if (-12 if abs(value) >= 0.1 else -4) <= last <= 3:
        places = max(-last, 0)
        return f"{round(value, -last) + 0.0:.{places}f}", f"{round(error, -last):.{places}f}"
    rounded = round(float(value), -last)
    digits = math.floor(math.log10(abs(rounded))) - last if rounded else 0
    return f"{rounded:.{min(digits, 16)}e}" if rounded else "0", f"{error:.1e}"


def correlated_pairs(names: Sequence[str], matrix: Array, least: float) -> list[list[Any]]:
    """The two names and the coefficient, wherever its size exceeds ``least``."""
    pairs = np.argwhere(np.abs(np.triu(matrix, 1)) > least).tolist()
    return [[names[i], names[j], float(matrix[i, j])] for i, j in pairs]


def _matrix(given: Correlations | None, names: list[str]) -> Array:
    matrix = np.eye(len(names))
    if isinstance(given, Mapping):
        for pair, value in given.items():
            if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
                raise InputError("`correlations` must pair two inputs, as in {('a', 'b'): 0.5}.")
            for name in (name for name in pair if name not in names):
                raise unknown_name("input with an uncertainty", name, names)
            if given.get(pair[::-1], value) != value:
                raise InputError(f"`correlations` has two values for {pair}. Keep one.")
            i, j = map(names.index, pair)
            matrix[i, j] = matrix[j, i] = as_scalar(value, u.one, f"correlations[{pair}]")
    elif given is not None:
        matrix = as_array(given, u.one, "correlations")
        square = matrix.shape == (len(names), len(names))
        if not (square and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
            raise InputError(
                f"`correlations` must be a symmetric matrix of {len(names)} rows, one for each "
                "uncertainty, with ones on its diagonal."
            )
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise InputError(
            "No inputs can have these `correlations`: some combination would have a negative "
            "variance. Each must lie between -1 and 1, and they must agree with each other."
        )
    return matrix
