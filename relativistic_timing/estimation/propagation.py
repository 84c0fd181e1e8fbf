"""How a model's result follows from its inputs, and their uncertainties."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import astropy.units as u

from .._base.arguments import as_instance, as_scalar
from ..budgets.terms import exact_sum
from ..budgets.uncertainty import Correlations, Uncertainty
from ..errors import NoPassError
from .differences import slope, warn_if_rough
from .function import Function, ModelFunction


def partials(model: ModelFunction, values: Mapping[str, Any]) -> dict[str, u.Quantity]:
    """The derivative of a model by each of its parameters.

    Differences are taken term by term, with a step that is searched for. Blocked samples have no
    say in that search, and their derivatives predict nothing.

    Parameters
    ----------
    model : callable
        Takes the parameters by name, and returns `Terms` or a Quantity.
    values : mapping
        A single number or Quantity for each parameter.

    Returns
    -------
    dict of str to Quantity
        Each is shaped like the model's result, and in its unit over that of the parameter.

    Examples
    --------
    >>> import astropy.units as u
    >>> import relativistic_timing as rt
    >>> def detuning(axis):
    ...     return rt.gnss.factory_offset(axis)
    >>> print(f"{rt.partials(detuning, {'axis': 26560 * u.km})['axis']:.4e}")
    -9.4304e-15 1 / km
    """
    function = Function(model, values)
    return _derivatives(function, function.names)


def uncertainty(
    model: ModelFunction,
    values: Mapping[str, Any],
    sigmas: Mapping[str, Any],
    *,
    correlations: Correlations | None = None,
) -> Uncertainty:
    """The uncertainty that each input gives a model's result, to first order.

    Parameters
    ----------
    model : callable
        It takes the parameters by name, and returns `Terms` or a Quantity.
    values : mapping
        As for `partials`.
    sigmas : mapping
        The standard uncertainty of each parameter that has one.
    correlations : mapping or array, optional
        Coefficients by pair, as in ``{("a", "b"): 0.5}``, or a matrix in the order of ``sigmas``,
        such as a fit's ``correlations``.

    Returns
    -------
    Uncertainty
        A mapping by parameter, whose ``total`` combines them.

    Examples
    --------
    >>> import astropy.units as u
    >>> import relativistic_timing as rt
    >>> def detuning(axis):
    ...     return rt.gnss.factory_offset(axis)
    >>> budget = rt.uncertainty(detuning, {"axis": 26560 * u.km}, {"axis": 10 * u.m})
    >>> print(f"{budget.total:.1e}")
    9.4e-17
    """
    function = Function(model, values)
    for name, sigma in as_instance(sigmas, Mapping, "sigmas").items():
        as_scalar(sigma, function.units[function.index(name)], f"sigmas[{name!r}]")
    return Uncertainty(
        _derivatives(function, sigmas),
        sigmas,
        correlations=correlations,
        values=values,
        result=exact_sum(function.at_start.values()).reshape(function.shape) * function.unit,
        times=function.times,
        visible=function.visible.reshape(function.shape),
    )


def _derivatives(function: Function, names: Iterable[str]) -> dict[str, u.Quantity]:
    if not function.used.any():
        raise NoPassError("No sample of the model is visible. Choose times within a pass.")
    function.require_finite()
    found = {}
    for name in names:
        index = function.index(name)
        own = slope(function, function.start, function.at_start, index)
        warn_if_rough(name, own)
        found[name] = own.values.reshape(function.shape) * (function.unit / function.units[index])
    return found
