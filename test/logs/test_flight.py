"""What goes wrong in logs of any format."""

import tracemalloc
from pathlib import Path

import numpy as np
import pymap3d
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation, Slerp
from tracks import circling, hovering, read, replay_settings, rows_of, write

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.flight import read_flight
from cca_beam_tracking.logs.log import Log, Reboot, UtcOffset, Vehicle
from cca_beam_tracking.logs.tracks import rows as track_rows
from cca_beam_tracking.logs.tracks import truth as track_truth
from cca_beam_tracking.logs.tracks.figures import extent
from cca_beam_tracking.motion.state import MotionSample, WorldFrame

LEVEL = np.array([0.0, 0.0, 0.0, 1.0])


class Scripted(Log):
    recognises = topics = None

    def vehicles(self):
        return [Vehicle("uav")]

    def read(self, vehicle):
        return iter(self.events)


def scripted(events, **replay):
    log = Scripted(Path("log"), replay_settings(**replay))
    log.events = events
    return read_flight(log, Vehicle("uav")), "\n".join(log.warnings)


def fixes(times, latitude=47.0, longitude=8.0, height=400.0, speed=1e-5):
    for time in times:
        position = pymap3d.geodetic2ecef(latitude + speed * time, longitude, height)
        yield MotionSample(time, np.array(position), LEVEL, frame=WorldFrame.EARTH)


def known(curve, *times):
    return np.isfinite(curve.at(np.array(times))).all(axis=1).tolist()


def test_truth_in_any_window_is_the_spline_and_slerp_through_the_whole_flight(tmp_path):
    rng = np.random.default_rng(0)
    rows = circling(np.cumsum(rng.uniform(0.01, 0.1, 1000)))
    rows[:, 1:4] += rng.normal(0, 0.05, (1000, 3))
    rows[::3, 4:] *= -1
    track = read(write(tmp_path / "a.csv", rows))[0].track
    spline = CubicSpline(rows[:, 0], rows[:, 1:4])
    slerp = Slerp(rows[:, 0], Rotation.from_quat(rows[:, 4:]))
    for times in np.split(np.linspace(*track.span, 500), 25):
        np.testing.assert_allclose(track.position.at(times), spline(times), rtol=0, atol=1e-9)
        error = Rotation.from_quat(track.attitude.at(times)) * slerp(times).inv()
        assert error.magnitude().max() < 1e-9
    assert known(track.position, rows[0, 0] - 0.001, rows[-1, 0] + 0.001) == [False, False]


@pytest.mark.parametrize("rate", [1, 3, 100])
def test_there_is_no_truth_in_a_gap_and_a_slow_logs_pace_is_none(tmp_path, rate):
    times = np.arange(40 * rate) / rate
    flight, warnings = read(
        write(tmp_path / "a.csv", circling(times[(times <= 20) | (times >= 24)]))
    )
    for curve in (flight.track.position, flight.track.attitude):
        assert known(curve, 10.505, 20, 20.1, 23.9, 24) == [True, True, False, False, True]
    assert "position has 1 gap (from 20.0 s in, up to 4.00 s long)" in warnings


@pytest.mark.faults
@pytest.mark.parametrize(("declared", "step"), [(True, 1.0), (False, 50.0)])
def test_truth_does_not_ring_around_a_step(declared, step):
    turned = Rotation.from_euler("z", step, degrees=True).as_quat()
    flight, warnings = scripted(
        MotionSample(
            index / 50,
            np.array([step * (index >= 50), 0, 0]),
            turned if index >= 50 else LEVEL,
            position_reset=declared and index == 50,
            attitude_reset=declared and index == 50,
        )
        for index in range(100)
    )
    times = np.array([0.97, 0.99, 1.01])
    np.testing.assert_allclose(flight.track.position.at(times)[:, 0], [0, np.nan, step])
    np.testing.assert_allclose(flight.track.attitude.at(times)[:, 2], [0, np.nan, turned[2]])
    assert warnings.count("1 estimator reset" if declared else "1 jump") == 2


def test_breaks_are_counted_once_wherever_blocks_end(tmp_path):
    rows = hovering(np.arange(track_rows.BLOCK_ROWS + 5) / 100)
    for index in range(-2, 3):
        rows[track_rows.BLOCK_ROWS + index :, 0] += 1
    assert "position has 5 gaps" in read(write(tmp_path / "a.csv", rows))[1]


@pytest.mark.faults
def test_a_gps_jump_reaches_the_tracker_but_not_the_truth(tmp_path):
    rows = circling(np.arange(100) / 10)
    glitched = rows.copy()
    glitched[50, 1] += 300
    flight, warnings = read(write(tmp_path / "a.csv", glitched))
    np.testing.assert_allclose(rows_of(flight), glitched)
    times = np.array([4.85, 4.95, 5.0, 5.05, 5.15])
    expected = circling(np.r_[0, times])[1:, 1:4]
    expected[1:4] = np.nan
    np.testing.assert_allclose(flight.track.position.at(times), expected, atol=1e-3)
    assert "2 jumps" in warnings


@pytest.mark.faults
@pytest.mark.parametrize("stray", [0.0, 500.0, 1e12, np.nan])
@pytest.mark.parametrize(("count", "interval"), [(1, 0.1), (5, 0.1), (1, 3)])
def test_a_few_wrong_times_are_no_reboot(tmp_path, stray, count, interval):
    rows = circling(100 + np.arange(50) * interval)
    wrong = slice(20, 20 + count)
    rows[wrong, 0] = stray
    flight, warnings = read(write(tmp_path / "a.csv", rows))
    np.testing.assert_allclose(rows_of(flight), np.delete(rows, wrong, axis=0))
    assert f"left out {count} samples whose time" in warnings


@pytest.mark.faults
def test_nan_and_zero_quaternions_are_dropped_and_counted(tmp_path):
    rows = circling(np.arange(50) / 10)
    rows[10, 1], rows[11, 2], rows[20, 4:] = np.nan, np.inf, 0
    flight, warnings = read(write(tmp_path / "a.csv", rows))
    assert (len(flight.track.position.knots), len(flight.track.attitude.knots)) == (48, 49)
    assert "2 position values" in warnings
    assert "1 quaternions" in warnings


def test_without_utc_a_reboot_leaves_the_longest_part_or_the_chosen_one(tmp_path):
    first, second = circling(np.arange(50, 100) / 10), circling(np.arange(80) / 10)
    path = write(tmp_path / "a.csv", np.vstack((first, second)))
    flight, warnings = read(path)
    np.testing.assert_allclose(rows_of(flight), second)
    assert "2 parts (4.9, 7.9 s); using 2 (setting replay.part)" in warnings
    np.testing.assert_allclose(rows_of(read(path, part=1)[0]), first)
    with pytest.raises(InputError, match="is 3, of 2 parts"):
        read(path, part=3)


def test_with_utc_and_gps_the_boots_are_joined_with_no_truth_between():
    before, after = fixes(np.arange(10.0), speed=5e-5), fixes(np.arange(20.0), speed=5e-5)
    flight, _ = scripted([*before, UtcOffset(1.7e9), Reboot(), UtcOffset(1.7e9 + 10), *after])
    assert flight.utc
    assert flight.track.span == (1.7e9, 1.7e9 + 29)
    assert known(flight.track.position, *(1.7e9 + np.array([8.5, 9.5, 10.5]))) == [
        True,
        False,
        True,
    ]


def test_a_longer_boot_on_the_bench_gives_way_to_the_flight():
    bench, flown = fixes(np.arange(100.0), speed=0), fixes(np.arange(50.0))
    flight, _ = scripted([UtcOffset(1.7e9), *bench, Reboot(), UtcOffset(1.7e9 + 120), *flown])
    assert flight.track.span == (1.7e9 + 120, 1.7e9 + 169)


@pytest.mark.parametrize("longitude", [0.0, 8.0])
def test_fixes_at_latitude_0_are_left_out_even_when_they_are_most(longitude):
    no_fix = fixes(np.arange(200.0), latitude=0, longitude=longitude, speed=0)
    flight, warnings = scripted([*no_fix, *fixes(np.arange(200.0, 211), latitude=5)])
    assert flight.origin.latitude == pytest.approx(5.002)
    np.testing.assert_allclose(extent(flight.track), (0, 11.06, 0), atol=0.01)
    assert "200 fixes at latitude 0" in warnings


def test_a_flight_across_the_equator_keeps_its_fixes():
    flight, warnings = scripted(fixes(np.arange(500.0), latitude=0, longitude=0, speed=1e-4))
    assert len(flight.track.position.knots) == 500
    assert not warnings


def test_what_precedes_the_estimators_settling_is_left_out():
    parked = fixes(np.arange(10.0), height=0, speed=0)
    flight, warnings = scripted([*parked, *fixes(np.arange(10.0, 60), height=589)])
    assert flight.track.span == (10, 59)
    assert extent(flight.track)[2] < 0.01
    assert "left out the first 10.0 s" in warnings


def test_memory_does_not_grow_with_the_logs_length(monkeypatch):
    for module in (track_rows, track_truth):
        monkeypatch.setattr(module, "BLOCK_ROWS", 256)

    def peak(count):
        tracemalloc.start()
        flight, _ = scripted(MotionSample(i / 100, np.zeros(3), LEVEL) for i in range(count))
        flight.track.position.at(np.array([5.0]))
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(10_000) < 1.5 * peak(1000)


@pytest.mark.parametrize(("scale", "named"), [(1 / 111_000, True), (1 / 100, False), (0, False)])
def test_degrees_in_place_of_metres_are_named_and_a_steep_climb_is_not(tmp_path, scale, named):
    rows = circling(np.arange(0, 20, 0.1))
    rows[:, 1:3] = rows[:, 1:3] * scale + (8.5456, 47.3977)
    _, warnings = read(write(tmp_path / "flight.csv", rows))
    assert ("longitude and latitude" in warnings) == named
