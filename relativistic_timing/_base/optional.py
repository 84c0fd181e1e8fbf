"""Packages that only some features need."""

from __future__ import annotations

from importlib import import_module
from typing import Any

from ..errors import InputError


def optional(module: str, needs: str, extra: str | None = None) -> Any:
    """The module, or an error that starts with ``needs``, as in "Pictures need"."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        otherwise = f", or with this package's extra {extra!r}" if extra else ""
        raise InputError(
            f"{needs} {package}. Install it with `pip install {package}`{otherwise}."
        ) from error
