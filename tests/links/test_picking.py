"""Results behave as arrays and tables do."""

import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time

import relativistic_timing as rt
from relativistic_timing.errors import InputError

from ..helpers import EPOCH, PTB, galileo, iss, minutes

TIMES = minutes(24, 60).reshape(4, 6)
GROUND, SPACE = rt.ClockObserver(PTB, name="PTB"), rt.ClockObserver(galileo(), name="E14")
LINK = rt.Link(GROUND, SPACE, GROUND, frequency=2 * u.GHz)


@pytest.fixture(scope="module")
def result():
    return LINK.transfer(TIMES)


@pytest.mark.parametrize("index", [1, (2, 3), np.s_[::-1, 1:3], [3, 0], "visible"])
def test_a_slice_is_the_link_at_those_times_and_reads_back(result, index, tmp_path):
    index = result.visible if index == "visible" else index
    rt.write_result(result[index], tmp_path / "slice.fits")
    alone = LINK.transfer(TIMES[index])
    for picked in (result[index], rt.read_result(tmp_path / "slice.fits")):
        assert picked.delays == result.delays[index]
        assert np.all(picked.times == alone.times)
        assert np.all(picked.visible == alone.visible)
        assert u.allclose(picked.range_rate, alone.range_rate, rtol=1e-12)
        assert u.allclose(picked.azimuth, alone.azimuth, rtol=1e-12)
        assert u.allclose(picked.carrier_phase.total, alone.carrier_phase.total, rtol=1e-15)
        apart = picked.legs[0].precise_reception_time - alone.legs[0].precise_reception_time
        assert np.all(abs(apart) < 0.2 * u.fs)


def test_length_and_truth(result):
    assert len(result) == len(list(result)) == 4
    assert result[0, 0]
    with pytest.raises(TypeError, match="single time"):
        len(result[0, 0])


def test_bad_indices_say_what_to_write(result):
    with pytest.raises(InputError, match=r"result.delays\['sagnac'\]"):
        result["sagnac"]
    with pytest.raises(InputError, match="picks no sample"):
        result[:0]
    for name in ("Shapiro", "redshift"):
        with pytest.raises(KeyError, match="is 'monopole'"):
            result.shifts[name]


def test_budgets_add_and_subtract_term_by_term():
    one = rt.Terms({"a": [1, 2] * u.ps, "b": [3, 4] * u.ps}, meta={"x": 1, "y": 2})
    two = rt.Terms({"b": [1, 1] * u.ns, "c": [2, 0] * u.ns}, visible=[1, 0], meta={"x": 1, "y": 3})
    expected = {"a": [1, 2], "b": [-997, -996], "c": [-2000, 0]}
    for name, values in (one - two).items():
        assert values.to_value(u.ps) == pytest.approx(expected[name], rel=1e-15, abs=0)
    assert u.allclose((one + two).total, [3004, 1006] * u.ps, rtol=1e-15)
    assert list((one + two).visible) == [True, False]
    assert (one + two).meta == {"x": 1}


def test_unlike_budgets_are_not_added(result):
    with pytest.raises(InputError, match="not of one kind"):
        result.delays + result.shifts
    with pytest.raises(InputError, match="shapes"):
        result.delays + result.delays[0]
    with pytest.raises(InputError, match="different times"):
        result.delays[0] - result.delays[1]


def test_a_data_frame_keeps_the_numbers_and_names_their_units(result):
    frame = result.to_pandas()
    assert np.all(frame["delay/sagnac"].to_numpy() == result.delays["sagnac"].value.ravel())
    assert (frame.attrs["units"]["elevation"], frame.attrs["time_scale"]) == ("deg", TIMES.scale)
    assert (frame["time"][1] - frame["time"][0]).total_seconds() == 3600


def test_what_pandas_cannot_do_is_said(monkeypatch):
    terms = rt.Terms({"a": [1] * u.s}, times=Time(["2016-12-31T23:59:60.5"]))
    with pytest.raises(InputError, match="no leap seconds"):
        terms.to_pandas()
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match="pip install pandas"):
        terms.to_pandas()


@pytest.mark.parametrize("kind", ["direct", "relay", "common view"])
def test_a_schemes_passes_end_where_its_correction_stops_being_visible(kind):
    other = rt.ClockObserver(rt.GroundStation(PTB.from_geodetic(2.3, 48.8)))
    low, mask = rt.ClockObserver(iss()), {"min_elevation": 5 * u.deg}
    scheme = {
        "direct": rt.TwoWayTransfer(GROUND, low, **mask),
        "relay": rt.TwoWayTransfer(GROUND, other, relay=low, **mask),
        "common view": rt.CommonView(GROUND, other, satellite=low, **mask),
    }[kind]
    passes = scheme.passes(EPOCH, EPOCH + 1 * u.day)
    assert list(passes["pass"]) == list(range(1, len(passes) + 1))
    for edge, outwards in (("start", -2 * u.ms), ("stop", 2 * u.ms)):
        assert scheme.correction(passes[edge]).visible.all()
        assert not scheme.correction(passes[edge] + outwards).visible.any()


def test_the_tables_of_a_time_transfer_number_its_passes(tmp_path):
    scheme = rt.TwoWayTransfer(rt.ClockObserver(PTB), rt.ClockObserver(iss()))
    times = minutes(720, 1)
    passes, correction = scheme.passes(times[0], times[-1]), scheme.correction(times)
    expected = sum(
        row["pass"] * ((row["start"] <= times) & (times <= row["stop"])) for row in passes
    )
    assert expected.max() > 2
    assert correction.to_table()["pass"].tolist() == expected.tolist()

    seen = correction.visible
    solved = scheme.solve(scheme.simulate(times[seen], 1 * u.ns))
    assert solved.to_table()["pass"].tolist() == expected[seen].tolist()
    rt.write_result(correction, tmp_path / "correction.csv")
    assert rt.read_result(tmp_path / "correction.csv") == correction
