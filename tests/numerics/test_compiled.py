"""Compiling changes no number, whatever ran before and whatever was installed before."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest

import relativistic_timing as rt
from relativistic_timing._numerics.compiled import LOOPS, Compiling
from relativistic_timing.harmonics.segment import closest_points

from ..helpers import PTB, C, galileo, minutes

PACKAGE = Path(rt.__file__).parent


@pytest.fixture(params=["numpy", "compiled"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(Compiling, "calls", 0)
    monkeypatch.setattr(Compiling, "enabled", request.param == "compiled")


def test_every_formula_gives_the_same_bits_both_ways(planets, monkeypatch):
    clocks = rt.ClockObserver(galileo()), rt.ClockObserver(PTB)
    spacetimes = rt.Spacetime.geocentric(), rt.Spacetime.barycentric(planets)
    found = []
    for enabled in (True, False):
        monkeypatch.setattr(Compiling, "calls", 0)
        monkeypatch.setattr(Compiling, "enabled", enabled)
        results = [rt.Link(*clocks, spacetime=s).transfer(minutes(50, 60)) for s in spacetimes]
        found.append([(result.delays, result.shifts, list(result.visible)) for result in results])
    assert found[0] == found[1]
    assert [f.__qualname__ for f, loops in LOOPS.items() if not any(loops.values())] == []


class Shapiro(rt.effects.BodyEffect):
    name = "shapiro"

    def __init__(self, spelling):
        self.spelling = spelling

    def delay_past(self, passage):
        factor = self.spelling(np.full(len(passage.lag), 2 * passage.source.gm.value / C**3))
        return passage.delay(factor, rt.harmonics.point_mass_integral(passage.segment))


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    "spelling", [lambda s: (s * u.s).to(u.ps), list, lambda s: s[:1], lambda s: s[0] * u.s]
)
def test_a_factor_means_the_same_however_it_is_spelled(spelling):
    spacetime = rt.Spacetime.geocentric(effects=["sagnac", "monopole", Shapiro(spelling)])
    link = rt.Link(rt.ClockObserver(galileo()), rt.ClockObserver(PTB), spacetime=spacetime)
    result = link.transfer(minutes(5, 100))
    assert u.allclose(result.delays["shapiro"], result.delays["monopole"], rtol=1e-14)
    static = spacetime.without_effects("monopole").with_effects(Shapiro(lambda s: s))
    plain = rt.Link(*link.clocks, spacetime=static).transfer(minutes(5, 100))
    assert u.allclose(result.shifts["shapiro"], plain.shifts["shapiro"], rtol=1e-8)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("kind", [int, "f4", float])
@pytest.mark.parametrize("shape", [(3,), (1, 3), (3, 3), (2, 4, 3)])
def test_segments_of_any_numbers_and_shape(kind, shape):
    ends = (np.broadcast_to(np.array([x, 0, 0], kind), shape) for x in (4096, 8192))
    integral = rt.harmonics.point_mass_integral(rt.harmonics.Segment.between(*ends))
    assert np.shape(integral.value) == shape[:-1]
    assert np.abs(integral.value - np.log(2)).max() < 1e-15


def python(script, folder=None, **variables):
    command = [sys.executable, "-W", "error", "-c", script]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.split()]


@pytest.mark.slow
def test_an_upgrade_reaches_the_compiled_loops(tmp_path):
    """A constant changes in one file, and then a helper in another, under a formula in a third."""
    copy = tmp_path / PACKAGE.name
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__", "data"))
    (copy / "helper.py").write_text("from .constants import GM_MOON\ndef f(x): return x * GM_MOON")
    (copy / "formula.py").write_text(
        "from ._numerics.compiled import per_sample\nfrom .helper import f\n"
        "@per_sample\ndef g(x): return f(x)"
    )
    script = (
        "import numpy as np; from relativistic_timing.formula import g\n"
        "print(g(np.ones(1))[0], g(np.ones(5000))[0])"
    )

    def alone_and_among_many(file=None, old="", new=""):
        if file:
            (copy / file).write_text((copy / file).read_text().replace(old, new))
        return python(script, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))

    assert alone_and_among_many() == [rt.constants.GM_MOON] * 2
    assert alone_and_among_many("constants.py", "4.9028001184575496e12", "5e12") == [5e12] * 2
    assert alone_and_among_many("helper.py", "x * GM", "-x * GM") == [-5e12] * 2
    assert len(list(tmp_path.glob("cache/*/*.nbi"))) == 1


LINK = """
import astropy.units as u, numpy as np, relativistic_timing as rt
from astropy.coordinates import EarthLocation
from astropy.time import Time
start = Time("2024-03-01")
orbit = rt.KeplerOrbit(6790 * u.km, 0, 52 * u.deg, 80 * u.deg, 0 * u.deg, 53 * u.deg, epoch=start)
clocks = map(rt.ClockObserver, (orbit, EarthLocation(10 * u.deg, 52 * u.deg)))
link = rt.Link(*clocks, spacetime=rt.Spacetime.geocentric(earth=rt.bodies.earth(12)))
result = link.transfer(start + [8, 10, 12] * u.min)
print(*result.delays["multipole"].value, *result.shifts["multipole"].value)
print(*result.light_time.value, *result.frequency_shift.value)
"""


@pytest.mark.parametrize(
    "setting",
    [
        {"NUMBA_DISABLE_JIT": "1"},
        pytest.param({"NUMBA_CPU_NAME": "generic"}, marks=pytest.mark.slow),
    ],
)
def test_a_debugger_or_another_processor_gets_the_same(setting, capsys):
    exec(LINK, {})
    here = [float(word) for word in capsys.readouterr().out.split()]
    assert python(LINK, **setting) == pytest.approx(here, rel=1e-11, abs=0)


def test_a_second_process_compiles_nothing_again():
    """A loop that was filed under anything peculiar to one process would miss."""
    script = (
        "import numpy as np; from numba.core import event\n"
        "from relativistic_timing.harmonics.segment import closest_points\n"
        "with event.install_recorder('numba:compile') as seen:\n"
        "    closest_points(*np.ones((3, 5000, 3)))\n"
        "print(len(seen.buffer))"
    )
    closest_points(*np.ones((3, 5000, 3)))
    assert python(script) == [0]
