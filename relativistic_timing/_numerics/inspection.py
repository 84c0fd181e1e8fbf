"""What code refers to, and whose it is."""

from __future__ import annotations

import dis
import sys
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any


def codes_in(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def named_by(function: FunctionType) -> Iterator[Any]:
    """The present values of the outside variables that a function reads."""
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # not yet assigned
            continue
    for name in _globals_read(function.__code__):
        if name in function.__globals__:
            yield function.__globals__[name]


@lru_cache(maxsize=1024)
def _globals_read(code: CodeType) -> tuple[str, ...]:
    steps = (step for each in codes_in(code) for step in dis.get_instructions(each))
    return tuple(step.argval for step in steps if step.opname == "LOAD_GLOBAL")


def package_of(thing: Any) -> str:
    """The top-level package that defines a function or class."""
    return str(getattr(thing, "__module__", None)).partition(".")[0]


PACKAGE = package_of(package_of)


def users_method(kind: Any, names: tuple[str, ...]) -> str | None:
    """Of several ways to say one thing, that which a user's subclass has written last."""
    for each in kind.__mro__:
        if written := [name for name in names if name in vars(each)]:
            listed = getattr(sys.modules.get(each.__module__), each.__name__, None) is each
            return None if listed and package_of(each) == PACKAGE else written[0]
    return None
