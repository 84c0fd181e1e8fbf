"""Fits a model to measurements, or forecasts what a fit could reach."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from .._base.arguments import as_array, as_instance, as_samples, as_scalar
from .._base.warning import warn
from .._numerics.arrays import Array, Flags
from ..budgets.terms import Terms, exact_sum
from ..errors import InputError
from ..times.tags import TimeTags
from .diagnosis import contradictions, find_outliers
from .function import Function, ModelFunction, Parts
from .noise import ClockNoise, elapsed
from .result import Fit
from .solver import Linear, Priors, Problem, solve
from .whitening import ClockWhitening, Whitening


def fit(
    model: ModelFunction,
    measured: u.Quantity | Terms | None,
    values: Mapping[str, Any],
    *,
    sigma: u.Quantity | None = None,
    noise: ClockNoise | None = None,
    times: Time | TimeTags | u.Quantity | None = None,
    priors: Mapping[str, Any] | None = None,
    exclude: Flags | None = None,
    interval: u.Quantity | None = None,
) -> Fit:
    """Find the parameters with which a model meets measurements best, by least squares.

    It warns of outliers, which it keeps, and if the residuals contradict the assumed noise.
    Parameters that the data cannot separate are named in an error.

    Parameters
    ----------
    model : callable
        Takes the parameters by name, and returns `Terms` or a Quantity. Samples that are blocked
        at the starting values are left out.
    measured : Quantity, Terms or None
        Shaped like the model's result. A NaN or a masked value is a gap. With None, the result
        is a forecast: the errors that such measurements would give at ``values``.
    values : mapping
        Where to start: a single number or Quantity for each parameter.
    sigma : Quantity, optional
        The independent error of all samples, or of each. With neither this nor ``noise``, it is
        taken from the scatter of the residuals.
    noise : ClockNoise, optional
        For times or fractional frequencies. It adds to ``sigma``.
    times : Time, TimeTags or Quantity, optional
        Of the samples, at any spacing and in any order. By default those of the model's `Terms`.
    priors : mapping, optional
        What is known already of a parameter: a standard deviation about its starting value, or a
        tuple of a mean and a standard deviation.
    exclude : array of bool, optional
        Samples to leave out, such as the ``outliers`` of an earlier fit.
    interval : Quantity, optional
        With ``noise``, the time over which each frequency was counted. By default it is the
        shortest step of ``times``.

    Returns
    -------
    Fit
        The values, their errors and the residuals.

    Examples
    --------
    >>> import astropy.units as u, numpy as np
    >>> import relativistic_timing as rt
    >>> times = np.arange(1001) * 10 * u.s
    >>> def clock(offset, frequency):
    ...     return offset + frequency * times
    >>> noise, start = rt.ClockNoise(white_frequency=1e-13), {"offset": 0 * u.ns, "frequency": 0}
    >>> print(f"{rt.fit(clock, None, start, noise=noise, times=times).errors['frequency']:.1e}")
    1.0e-15
    """
    function, known = Function(model, values), sigma is not None or noise is not None
    if not known and (measured is None or priors):
        purpose = "A forecast" if measured is None else "A fit with `priors`"
        raise InputError(f"{purpose} needs the measurements' noise. Give `sigma` or `noise`.")
    data, notes = _select(function, measured, exclude)
    times = function.times if times is None else times

    def residuals(parts: Parts) -> Array:
        with np.errstate(all="ignore"):  # a sample that is left out may be anything
            return exact_sum([*data, *(-part for part in parts.values())])

    whiten = _whitening(function, sigma, noise, times, interval)
    rounding = 100 * float(np.spacing(np.abs(exact_sum(data)[function.used]).max())) if data else 0
    beliefs = _priors(function, priors or {})
    problem = Problem(function, residuals, whiten, beliefs, float(known), rounding)
    freedom = len(whiten.rows) + len(problem.priors.weights) - len(function.names)
    if not known and freedom < 1:
        raise InputError("There are too few samples to tell their noise. Give `sigma`.")
    samples: dict[str, Any] = {"used": function.used.reshape(function.shape)}
    if times is not None:
        label = times.time if isinstance(times, TimeTags) else times
        samples = {"time": label.to(u.s) if isinstance(label, TimeDelta) else label} | samples

    squares = None
    if measured is None:
        point = function.start
        covariance = Linear(problem, point, function.at_start).covariance()
    else:
        point, linear = solve(problem)
        covariance = linear.covariance()
        parts, visible = function.at(point)
        misfit, left = problem.misfit(point, parts), residuals(parts)
        exact = problem.is_met(parts, misfit)  # which says nothing of the noise
        if not known:
            scatter = float(np.sqrt(misfit @ misfit / freedom))
            covariance, misfit = covariance * scatter**2, misfit / (scatter or 1.0)
            notes.append(f"The errors follow from the scatter, {scatter * function.unit:.3g}.")
        white, squares = misfit[: len(whiten.rows)], float(misfit @ misfit)
        columns = _by_sample(function, whiten, left, white, exact)
        doubts = [] if exact else contradictions(white, len(point))
        doubts += _doubts(columns["outlier"], function.used & ~visible)
        doubts += _strained(function, problem.priors, misfit[len(white) :])
        for doubt in doubts:
            warn(doubt)
        samples, notes = samples | columns, notes + doubts
    found = {n: v * unit for n, v, unit in zip(function.names, point, function.units, strict=True)}
    summary: dict[str, Any] = {"chi_squared": squares, "degrees_of_freedom": freedom}
    return Fit(found, covariance, samples, noise=noise, notes=notes, meta=function.meta, **summary)


def _select(function: Function, measured: Any, exclude: Any) -> tuple[list[Array], list[str]]:
    """Narrow the function to the samples that count. Give the measured terms, and what is out."""
    data, out = [], {"blocked": ~function.visible}
    if measured is not None:
        if isinstance(measured, TimeDelta):
            measured = measured.to(u.s)
        parts = measured.values() if isinstance(measured, Terms) else [measured]
        data = [_with_gaps(part, function, "measured") for part in parts]
        out["not measured"] = np.isnan(np.sum(data, axis=0))
        if isinstance(measured, Terms):
            out["blocked"] |= ~np.ravel(measured.visible)
    if exclude is not None:
        flags = np.asarray(exclude)
        if flags.dtype != bool or flags.shape != function.shape:
            raise InputError(f"`exclude` must be True or False for each of {function.shape}.")
        out["excluded"] = flags.ravel()
    used, counts = np.ones(len(function.visible), bool), []
    for cause, flags in out.items():
        if count := np.sum(used & flags):
            counts.append(f"{count} {cause}")
        used &= ~flags
    if not used.any():
        raise InputError(f"No sample is left to fit: {', '.join(counts) or 'the model has none'}.")
    function.used = used
    function.require_finite()
    return data, [f"Left out: {', '.join(counts)}."] if counts else []


def _with_gaps(given: Any, function: Function, name: str) -> Array:
    """Flat, in the model's unit, and NaN where a value is missing."""
    masked = np.asarray(getattr(given, "mask", False))
    try:
        quantity = u.Quantity(getattr(given, "unmasked", given), dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be a Quantity, not {type(given).__name__}.") from None
    if quantity.shape != function.shape:
        raise InputError(
            f"`{name}` has shape {quantity.shape}, but the model gives {function.shape}. Give one "
            "value for each sample, and NaN where there is none."
        )
    missing = masked | np.isnan(quantity.value)
    values = as_array(np.where(missing, 0, quantity.value) * quantity.unit, function.unit, name)
    return np.where(missing, np.nan, values).ravel()


def _whitening(function: Function, sigma: Any, noise: Any, times: Any, interval: Any) -> Whitening:
    if isinstance(sigma, ClockNoise):
        raise InputError("`sigma` is for independent errors. Give a ClockNoise as `noise`.")
    used, seconds = function.used, None if times is None else elapsed(times)
    if seconds is not None and seconds.shape != function.shape:
        raise InputError(f"`times` has shape {seconds.shape}, but the model {function.shape}.")
    if sigma is None:
        errors = np.full(len(used), float(noise is None))
    elif np.shape(sigma) == function.shape:
        errors = _with_gaps(sigma, function, "sigma")
    else:
        errors = as_samples(sigma, function.unit, "sigma", function.shape)
    if not np.all(errors[used] > 0 if noise is None else errors[used] >= 0):
        raise InputError("`sigma` must be positive for every sample that is used.")
    if noise is None:
        if interval is not None:
            raise InputError("`interval` has a meaning only with `noise`.")
        return Whitening(used, errors, None if seconds is None else seconds.ravel())
    as_instance(noise, ClockNoise, "noise", "Give independent errors as `sigma`.")
    if seconds is None:
        raise InputError("`noise` needs the time of each sample. Give `times`.")
    length = None if interval is None else as_scalar(interval, u.s, "interval", positive=True)
    return ClockWhitening(used, errors, seconds.ravel(), noise, function.unit, length)


def _priors(function: Function, given: Mapping[str, Any]) -> Priors:
    weights = np.zeros((len(as_instance(given, Mapping, "priors")), len(function.names)))
    means = function.start.copy()
    for row, (name, prior) in enumerate(given.items()):
        index, label = function.index(name), f"priors[{name!r}]"
        if isinstance(prior, tuple | list) and len(prior) == 2:
            means[index], prior = as_scalar(prior[0], function.units[index], label), prior[1]
        weights[row, index] = 1 / as_scalar(prior, function.units[index], label, positive=True)
    return Priors(weights, means)


def _by_sample(
    function: Function, whiten: Whitening, residuals: Array, white: Array, exact: bool
) -> dict[str, Any]:
    normalized, outliers = np.full(len(residuals), np.nan), np.zeros(len(residuals), bool)
    normalized[whiten.rows] = white
    outliers[whiten.rows] = find_outliers(white) & (not exact)
    columns = {
        "residual": np.where(function.used, residuals, np.nan) << function.unit,
        "normalized_residual": normalized,
        "outlier": outliers,
    }
    return {name: column.reshape(function.shape) for name, column in columns.items()}


def _doubts(outliers: Flags, newly_blocked: Flags) -> list[str]:
    found = []
    if count := outliers.sum():
        listed = ", ".join(map(str, np.flatnonzero(outliers)[:8])) + " and more" * int(count > 8)
        found.append(
            f"The fit includes {count} outlier{'s' * int(count > 1)}, at sample {listed}. To leave "
            "them out, fit again with `exclude=` this fit's `outliers`."
        )
    if count := newly_blocked.sum():
        found.append(
            f"At the fitted values, {count} of the samples that were used are blocked. Fit again, "
            "starting from those values."
        )
    return found


def _strained(function: Function, priors: Priors, pulls: Array) -> list[str]:
    return [
        f"The data contradict the prior of {function.names[int(np.argmax(row))]!r}: the fitted "
        f"value is {abs(pull):.3g} of its standard deviations from its mean."
        for row, pull in zip(priors.weights, pulls, strict=True)
        if abs(pull) > 5
    ]
