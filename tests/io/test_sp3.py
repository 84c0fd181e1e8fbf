import gzip
import pickle
from contextlib import nullcontext

import astropy.units as u
import ncompress
import numpy as np
import pytest
from astropy.time import Time
from hypothesis import given
from hypothesis import strategies as st

import relativistic_timing as rt
from relativistic_timing.errors import CoverageError, FileFormatError, InputError, UnknownNameError

from ..helpers import EPOCH, derivative, galileo, iss, minutes, sp3_lines, state, write

LINES = sp3_lines({"E14": galileo()})
TIMES = minutes(60, 11)[1:]


def record(epoch):
    """The index of the position line of an epoch."""
    return 6 + 2 * epoch


def miss(orbit, times=TIMES):
    return np.abs(state(orbit, times)[0] - state(galileo(), times)[0]).max()


@pytest.fixture
def read(tmp_path):
    return lambda lines, **options: rt.read_trajectories(
        write(tmp_path / "a.sp3", lines), **options
    )


@pytest.mark.parametrize(
    ("system", "ahead"),
    [
        ("GPS", -19),
        ("GAL", -19),
        ("BDT", -33),
        ("TAI", 0),
        ("UTC", -37),
    ],
)
def test_time_systems(read, system, ahead):
    lines = sp3_lines({"E14": galileo()}, count=70, system=system, ahead_of_tai=ahead)
    assert miss(read(lines)["E14"], TIMES[1:]) < 0.003


def test_glonass_time_is_the_caller_s_to_settle(read):
    moscow, utc = (
        sp3_lines({"E14": galileo()}, count=70, system="GLO", ahead_of_tai=ahead)
        for ahead in (10_763, -37)
    )
    with pytest.warns(rt.AccuracyWarning, match=r"UTC \+ 3 h.*`time_scale`"):
        assert miss(read(moscow)["E14"], TIMES[1:]) < 0.003
    assert miss(read(moscow, time_scale="glonass")["E14"], TIMES[1:]) < 0.003
    assert miss(read(utc, time_scale="utc")["E14"], TIMES[1:]) < 0.003


def test_utc_across_a_leap_second(read):
    old = sp3_lines({"E14": galileo()}, 8, system="UTC", ahead_of_tai=-36, first="2016-12-31 22:00")
    new = sp3_lines({"E14": galileo()}, 8, system="UTC", ahead_of_tai=-37, first="2017-01-01 00:00")
    around = Time("2016-12-31 23:59:60") + np.arange(-30, 30) * u.min
    assert miss(read(old[:-1] + new[5:])["E14"], around) < 0.003


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: ncompress.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("a test", "Zürich\x85").encode("latin-1"),
        lambda text: text.replace("EOF\n", "").encode(),
        lambda text: text.replace(" 999999.999999", "").replace("/*", "%/*").encode(),
        lambda text: (
            text.replace("*  2024", "* 2024").replace(" 0.00000000", "  .0000000").encode()
        ),
        lambda text: text.replace("  3  1  1  0 ", "  3  1  0 60 ").encode(),
        lambda text: text.replace("  3  1  1 15 ", "  2 30  1 15 ").encode(),
    ],
)
def test_the_same_orbit_however_it_is_saved(tmp_path, read, encode):
    (tmp_path / "odd").write_bytes(encode("\n".join(LINES) + "\n"))
    odd = rt.read_trajectories(tmp_path / "odd")["E14"]
    assert np.array_equal(state(odd, TIMES), state(read(LINES)["E14"], TIMES))


@pytest.mark.parametrize("midnight", ["2024  3  1 24  0", "2024  3  2 24  0"])
def test_hour_24_with_or_without_its_carry(read, midnight):
    lines = [
        line.replace("2024  3  2  0  0", midnight) for line in sp3_lines({"E14": galileo()}, 105)
    ]
    assert miss(read(lines)["E14"], minutes(10, 5) + 23.7 * u.hour) < 0.003


def test_old_files_have_only_gps(read):
    assert list(read([line.replace("PE14", "P  7") for line in LINES])) == ["G07"]


def test_missing_positions_open_a_gap(read):
    lines = LINES.copy()
    lines[record(20)] = "PE14" + f"{0:14.6f}" * 3
    in_gap = minutes(21, 15)[20]
    with pytest.raises(CoverageError, match=r"gap of the trajectory of E14.*max_gap"):
        read(lines)["E14"].posvel(in_gap)
    assert miss(read(lines, max_gap=30 * u.min)["E14"], in_gap) < 0.01


def test_a_flagged_manoeuvre_is_never_bridged(read):
    lines = LINES.copy()
    lines[record(20)] = lines[record(20)].ljust(78) + "M"
    orbit = read(lines, max_gap=1 * u.day)["E14"]
    times = minutes(22, 15)[18:] + 5 * u.min
    assert list(orbit.covers(times)) == [True, False, True, True]
    assert list(orbit.flags(times)["manoeuvre"]) == [False, True, False, False]


def test_predictions_are_flagged(read):
    lines = [
        line.ljust(79) + "P" if line[0] == "P" and i > record(29) else line
        for i, line in enumerate(LINES)
    ]
    flags = read(lines)["E14"].flags(minutes(47, 15) + 5 * u.min)
    assert list(np.flatnonzero(flags["predicted"])) == list(range(29, 47))
    assert list(np.flatnonzero(flags["edge"])) == [0, 1, 45, 46]


@pytest.mark.parametrize("factor", [1, 0.1, -1])
def test_velocities_are_checked_and_the_positions_count(read, factor):
    times = Time("2024-03-01 00:00:19", scale="tai") + np.arange(48) * 15 * u.min

    def fixed(offset):
        moments = times + offset * u.s
        return np.einsum(
            "nij,nj->ni", rt.EarthRotation().matrix(moments), state(galileo(), moments)[0]
        )

    lines = LINES.copy()
    for epoch, velocity in reversed(list(enumerate(10 * factor * derivative(fixed, 20.0)))):
        lines.insert(record(epoch) + 1, "VE14" + "".join(f"{v:14.6f}" for v in velocity))
    with nullcontext() if factor == 1 else pytest.warns(rt.AccuracyWarning, match="of E14 differ"):
        orbit = read(lines)["E14"]
    assert np.array_equal(state(orbit, TIMES), state(read(LINES)["E14"], TIMES))


def test_a_jump_between_two_solutions_stays_in_its_own_step(tmp_path):
    other = rt.KeplerOrbit.from_state(*galileo().posvel(EPOCH), EPOCH + 0.2 * u.ms)  # 0.7 m behind
    first = write(tmp_path / "1", sp3_lines({"E14": galileo()}, 24))
    second = write(tmp_path / "2", sp3_lines({"E14": other}, 24, first="2024-03-01 06:00"))
    orbit, times = rt.read_trajectories(first, second)["E14"], minutes(700)[1:]
    joined = orbit.flags(times)["join"]
    early, late = ~joined & (times < times[350]), ~joined & (times > times[350])
    assert joined.sum() == 15
    assert miss(orbit, times[early]) < 0.005
    assert np.abs(state(orbit, times[late])[0] - state(other, times[late])[0]).max() < 0.005
    assert miss(orbit, times[joined]) < 0.8
    numerical = derivative(lambda dt: state(orbit, times[330:370] + dt * u.s)[0], 5.0)
    assert np.abs(numerical - state(orbit, times[330:370])[1]).max() < 1e-7


def test_another_satellite_under_the_same_name_is_noticed(tmp_path):
    other = write(tmp_path / "2", sp3_lines({"E14": iss()}, step=60))
    with pytest.warns(rt.AccuracyWarning, match="different objects"):
        rt.read_trajectories(write(tmp_path / "1", LINES), other)["E14"]


def test_files_are_joined_in_any_order(tmp_path):
    first = write(tmp_path / "1", sp3_lines({"E14": galileo()}, 24))
    second = write(tmp_path / "2", sp3_lines({"E14": galileo()}, 24, first="2024-03-01 06:00"))
    overlap = write(tmp_path / "3", sp3_lines({"E14": galileo()}, 12, first="2024-03-01 05:00"))
    orbits = pickle.loads(pickle.dumps(rt.read_trajectories(second, first, overlap)))
    assert len(orbits["E14"].arcs) == 1
    assert miss(orbits["E14"]) < 0.003


def test_a_coarser_file_does_not_bridge_the_gaps_of_a_finer_one(tmp_path):
    fine = sp3_lines({"E14": galileo()}, 30, step=300, first="2024-03-05")
    fine[record(15)] = "PE14" + f"{0:14.6f}" * 3
    orbits = rt.read_trajectories(write(tmp_path / "1", LINES), write(tmp_path / "2", fine))
    assert len(orbits["E14"].arcs) == 3


def test_an_unknown_satellite_lists_the_near_matches(read):
    orbits = read(LINES)
    assert orbits.get("E41") is None
    with pytest.raises(UnknownNameError, match=r"no satellite named 'E41'\. Did you mean 'E14'"):
        orbits["E41"]


@pytest.mark.parametrize(
    ("index", "line", "message"),
    [
        (record(3), LINES[record(3)][:30], "line 13: a position record"),
        (record(3), LINES[record(3)].replace(".", ","), "line 13: a coordinate should be a number"),
        (record(3), "PE14" + "nan".rjust(14) * 3, "line 13: a coordinate should be a number"),
        (record(3), "PE14  " + LINES[record(3)][4:], "line 13: the coordinates are out of"),
        (record(3) - 1, LINES[5], "line 12: this epoch does not come after"),
        (record(3) - 1, "*  2024 13  1  0 45  0.0", "line 12: .* is not a date"),
        (record(3) - 1, "", "line 13: E14 appears twice"),
        (record(3), "EOF", "more orbits follow EOF"),
        (3, "%c M  cc XYZ", "line 4: the time system 'XYZ'"),
        (0, LINES[0].replace("IGS20", "  TOD"), "line 1: the frame 'TOD'.*give `frame`"),
        (0, "", "not an orbit file in a known format"),
        (3, "", "time system is not stated. Give `time_scale`"),
        (record(3), "V" + LINES[record(3)][1:], "line 13: the velocity of E14 has no position"),
    ],
)
def test_damage_is_named_with_its_line(read, index, line, message):
    with pytest.raises(FileFormatError, match=rf"a\.sp3.*{message}"):
        read([*LINES[:index], line, *LINES[index + 1 :]])


def test_missing_and_cut_files(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*nowhere"):
        rt.read_trajectories(tmp_path / "nowhere")
    (tmp_path / "cut.gz").write_bytes(gzip.compress("\n".join(LINES).encode())[:-200])
    with pytest.raises(FileFormatError, match="cut short"):
        rt.read_trajectories(tmp_path / "cut.gz")


@given(st.integers(0, 4000), st.integers(0, 80), st.binary(max_size=4))
def test_a_mutated_file_gives_a_result_or_one_of_our_errors(tmp_path_factory, at, cut, junk):
    data = "\n".join(LINES).encode()
    path = tmp_path_factory.mktemp("mutant") / "a.sp3"
    path.write_bytes(data[:at] + junk + data[at + cut :])
    try:
        orbits = dict(rt.read_trajectories(path))
    except (rt.RelativisticTimingError, rt.AccuracyWarning):
        return
    assert all(orbit.span[0] < orbit.span[1] for orbit in orbits.values())


@pytest.mark.parametrize("name", ["E14", "E18", "G05", "R01"])
@pytest.mark.parametrize("start", range(0, 150, 25))
def test_real_orbits_thinned_to_15_minutes_give_back_the_dropped_samples(code_orbits, name, start):
    times = code_orbits[name].span[0] + np.arange(start, start + 121) * 5 * u.min
    truth = state(code_orbits[name], times)[0]
    thinned = rt.SampledTrajectory(times[::3], truth[::3] * u.m)
    error = np.linalg.norm(state(thinned, times)[0] - truth, axis=1)
    assert error[6:-6].max() < 0.003
    assert error.max() < 0.006


def test_two_agencies_agree_on_e14(real_data):
    names = ["GRG0MGXFIN_20201770000_01D_15M_ORB.SP3.gz", "Sta21114.sp3.gz"]
    times = Time("2020-06-25") + np.arange(200) * 7 * u.min
    one, other = (
        state(rt.read_trajectories(real_data / "sp3/gnss" / n)["E14"], times) for n in names
    )
    assert np.abs(one[0] - other[0]).max() < 0.3


def test_the_two_lageos_solutions_agree_at_every_epoch(real_data):
    times = Time("2016-03-13") + np.arange(5040) * 2 * u.min
    one, other = (
        state(rt.read_trajectories(path)["L52"], times)[0]
        for path in real_data.glob("sp3/slr/ilrs?.orb.lageos2.160319*")
    )
    assert np.linalg.norm(one - other, axis=1).max() < 0.04


def test_joining_real_days_leaves_each_day_as_it_was(real_data):
    paths = sorted(real_data.glob("sp3/gnss/WUM*"))
    joined, middle = (rt.read_trajectories(*some)["E14"] for some in (paths, paths[1:2]))
    times = middle.span[0] + np.arange(285) * 5 * u.min
    assert len(joined.arcs) == 1
    assert np.abs(state(joined, times)[0] - state(middle, times)[0]).max() < 0.005
    assert list(joined.flags(middle.span[0] + [-5, 5] * u.min)["join"]) == [True, False]


@pytest.mark.slow
def test_every_real_file_opens(real_data):
    paths = sorted(real_data.glob("sp3/*/*"))
    assert paths
    for path in paths:
        in_wrong_unit = pytest.warns(rt.AccuracyWarning, match="0.1 times as large")
        with in_wrong_unit if path.name.startswith("grgja2") else nullcontext():
            orbits = rt.read_trajectories(path)
        orbit = orbits[min(orbits)]
        start, stop = orbit.arcs[0]
        position, velocity = state(orbit, start + (stop - start) * np.linspace(0, 1, 50))
        energy = np.sum(velocity**2, axis=1) / 2 - 3.986e14 / np.linalg.norm(position, axis=1)
        assert np.ptp(energy) < 4e-3 * abs(energy.mean()), path.name
