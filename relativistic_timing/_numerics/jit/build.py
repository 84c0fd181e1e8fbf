"""Hands a function to numba, and keeps the machine code on disk under its fingerprint."""

from __future__ import annotations

import functools
import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba.extending import overload

from ..inspection import PACKAGE
from . import lanes, vectors
from .fingerprint import fingerprint, reached

_OFFERED: list[Any] = []


def compile_kernel(
    function: Any, *, fused: bool, allocates: bool, name: str | None = None, signature: Any = None
) -> Callable[..., Any]:
    """With a ``signature`` the caller vouches for the types. Otherwise each call's own are used.

    Unless ``fused``, every operation rounds exactly as numpy's does.

    It takes no closure, whose pickle numba would put in the key of its cache. That pickle differs
    from process to process.
    """
    if numba.config.DISABLE_JIT:
        return function
    for helper in reached(function)[1:]:
        if helper not in [*lanes.TAUGHT, *vectors.TAUGHT, *_OFFERED]:
            _OFFERED.append(helper)
            _offer(helper)
    # numba names its files after the function, so a copy with a new name gets new ones.
    name = name or function.__name__
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{name}.{fingerprint(function, fused, allocates, str(signature))}"
    options = vectors.OPTIONS | {"nogil": True, "_nrt": allocates}
    options["fastmath"] = {"contract"} if fused else False
    try:
        compiled = numba.njit(cache=True, **options)(copy)
        files = list(Path(compiled.stats.cache_path).glob(f"*.{name}.*.nb[ic]"))
    except RuntimeError:  # numba found nowhere to write
        compiled, files = numba.njit(**options)(copy), []
    outdated = [file for file in files if copy.__qualname__ not in file.name]
    if len(outdated) == len(files):
        _explain_the_wait()
    for file in outdated:
        with suppress(OSError):
            file.unlink()
    if signature is not None:
        return compiled.compile(signature)
    return compiled


def _offer(helper: Any) -> None:
    """Let compiled code call a plain function. It rounds as its caller does."""
    overload(helper, jit_options=vectors.INLINE, strict=False)(lambda *_: inspect.unwrap(helper))


@functools.cache
def _explain_the_wait() -> None:
    """Once, to someone at a terminal or on the command line."""
    if getattr(sys.stderr, "isatty", bool)() or f"{PACKAGE}.cli" in sys.modules:
        print("Compiling the kernels, which is needed only once ...", file=sys.stderr, flush=True)
