"""Motion that contradicts itself, in a table and on a live topic."""

import numpy as np
import pymap3d
import pytest
import ros_messages as ros
from autopilots import circling
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from sources import SITE, adapter_for, column, enu
from tracks import HEADER, read, rows_of, write

from cca_beam_tracking import Settings
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.logs.flight import read_flight
from cca_beam_tracking.logs.formats import open_log
from cca_beam_tracking.logs.tracks.rows import to_samples
from cca_beam_tracking.motion.state import WorldFrame

pytestmark = pytest.mark.faults
TIMES = 1 + np.arange(200) / 20
STATES = [circling(np.array([0.0, 5, 30]), time) for time in TIMES]
POSES = np.array(
    [(t, *s.position, *s.attitude.as_quat()) for t, s in zip(TIMES, STATES, strict=True)]
)
ATTITUDES = Rotation.from_quat(POSES[:, 4:])
VELOCITIES, RATES = (
    np.array([getattr(s, name) for s in STATES]) for name in ("velocity", "body_rates")
)
FRD = np.array([1, -1, -1])
# What a source says for velocity and body rates, and the word for it.
MISREAD = {
    "in the body's axes": (ATTITUDES.inv().apply(VELOCITIES), RATES),
    "turned twice": (ATTITUDES.apply(VELOCITIES), RATES),
    "positive downward": (VELOCITIES * (1, 1, -1), RATES),
    "north-east-down": (VELOCITIES[:, [1, 0, 2]] * (1, 1, -1), RATES),
    "in cm/s": (100 * VELOCITIES, RATES),
    "in the world's axes": (VELOCITIES, ATTITUDES.apply(RATES)),
    "forward-right-down": (VELOCITIES, RATES * FRD),
    "in degrees a second": (VELOCITIES, np.degrees(RATES)),
}


def logged(folder, poses=POSES, velocities=VELOCITIES, rates=RATES):
    path = write(
        folder / "a.csv", np.hstack((poses, velocities, rates)), f"{HEADER},vx,vy,vz,wx,wy,wz"
    )
    flight, warnings = read(path)
    return list(to_samples(flight.track.samples.read(0, 10**4))), warnings


def live(poses=POSES, velocities=VELOCITIES, rates=RATES, **source):
    adapter = adapter_for("odometry", shared_frame=True, **source)
    twists = Rotation.from_quat(poses[:, 4:]).inv().apply(velocities)
    samples = [
        adapter.receive("/odom", ros.odometry(pose[0], pose[1:4], pose[4:], twist, rate), pose[0])
        for pose, twist, rate in zip(poses, twists, rates, strict=True)
    ]
    return list(filter(None, samples)), " ".join(map(str, adapter.fault_counts))


@pytest.mark.parametrize("name", MISREAD)
def test_a_rate_with_one_plain_reading_is_mended_and_named(name, tmp_path):
    for since, (samples, said) in (
        (0, logged(tmp_path, POSES, *MISREAD[name])),
        (100, live(POSES, *MISREAD[name])),
    ):
        assert f"is {name}, and is corrected" in said
        for field, true in (("velocity", VELOCITIES), ("angular_velocity", RATES)):
            assert column(samples, field)[1][since:] == pytest.approx(true[since:], abs=1e-6)


def test_a_rate_that_no_reading_mends_is_dropped_with_the_settings_to_try(tmp_path):
    askew = Rotation.from_euler("z", 70, degrees=True).apply(VELOCITIES)
    for samples, said in (logged(tmp_path, POSES, askew, 3 * RATES), live(POSES, askew, 3 * RATES)):
        assert samples[-1].velocity is samples[-1].angular_velocity is None
        assert "velocity contradicts its positions" in said and "source.yaw_offset" in said


@settings(max_examples=8)
@given(st.floats(-0.05, 0.05), st.tuples(*[st.floats(-0.06, 0.06)] * 3), st.integers(0, 99))
def test_late_stamps_noise_and_a_few_degrees_raise_no_alarm(tmp_path_factory, lag, bias, seed):
    poses = POSES.copy()
    poses[:, 1:4] += lag * VELOCITIES + np.random.default_rng(seed).normal(0, 0.25, (200, 3))
    poses[:, 4:] = (ATTITUDES * Rotation.from_rotvec(bias - lag * RATES)).as_quat()
    assert logged(tmp_path_factory.getbasetemp(), poses)[1] == ""
    assert live(poses, Rotation.from_rotvec(bias).apply(VELOCITIES))[1] == ""


def test_a_body_that_is_not_forward_left_up_is_named_with_its_setting(tmp_path):
    poses = POSES.copy()
    poses[:, 4:] = (ATTITUDES * Rotation.from_euler("x", 180, degrees=True)).as_quat()
    for _, said in (
        logged(tmp_path, poses, VELOCITIES, RATES * FRD),
        live(poses, rates=RATES * FRD),
    ):
        assert "upside down" in said and "body_axes to frd" in said
    samples, said = live(poses, rates=RATES * FRD, body_axes="frd")
    assert said == ""
    assert np.abs((column(samples, "attitude")[1] * POSES[:, 4:]).sum(axis=1)) == pytest.approx(1)
    assert column(samples, "velocity")[1] == pytest.approx(VELOCITIES)


def test_a_bare_table_with_its_scalar_first_is_named(tmp_path):
    assert (
        "scalar first"
        in read(write(tmp_path / "a", POSES[:, [0, 1, 2, 3, 7, 4, 5, 6]], "", " "))[1]
    )


@pytest.mark.parametrize("filler", [0.0, -1.0, 999.99, "frozen"])
def test_placeholders_are_left_out_and_named(filler, tmp_path):
    poses = POSES.copy()
    poses[80:110, 1:] = poses[79, 1:] if filler == "frozen" else (*[filler] * 3, 0, 0, 0, 1)
    # Live, a frozen value passes for a repeat during its first quarter of a second.
    for (samples, said), lenience in ((logged(tmp_path, poses), 0), (live(poses), 5)):
        assert "placeholder" in said
        for field in ("position", "attitude"):
            times = column(samples, field)[0]
            assert 0 <= len(times) - 170 <= lenience * (filler == "frozen")
            assert not ((times > TIMES[85]) & (times < TIMES[110] - 0.01)).any()


@pytest.mark.parametrize(("columns", "filler"), [(slice(1, 4), 0), (slice(4, 8), (0, 0, 0, 1))])
def test_a_log_that_begins_with_a_placeholder(columns, filler, tmp_path):
    poses = POSES.copy()
    poses[:30, columns] = filler
    flight, said = read(write(tmp_path / "a.csv", poses))
    assert flight.track.span[0] == TIMES[30]
    assert "left out 30 " in said


@pytest.mark.parametrize(
    ("rows", "columns", "filler"),
    [
        (slice(0, 1), slice(1, 4), 0),
        (slice(170, 200), slice(1, 8), POSES[169, 1:]),
        (slice(80, 140), slice(4, 8), POSES[79, 4:]),
        (slice(80, 110), slice(4, 8), (1, 0, 0, 0)),
    ],
)
def test_placeholders_that_only_hindsight_shows(rows, columns, filler, tmp_path):
    poses = POSES.copy()
    poses[rows, columns] = filler
    flight, said = read(write(tmp_path / "a.csv", poses))
    kept = rows_of(flight)
    assert kept[np.isfinite(kept).all(axis=1)] == pytest.approx(np.delete(POSES, rows, axis=0))
    assert "placeholders" in said and "gravity" not in said


def test_placeholders_at_rest_from_the_start_and_behind_an_origin(tmp_path):
    resting = np.c_[TIMES, np.tile(POSES[0, 1:], (200, 1))]
    resting[80:110, 1:4] = 0
    assert "left out 30 positions" in read(write(tmp_path / "a.csv", resting))[1]
    assert "has only ever been" in live(np.c_[TIMES, np.tile((0, 0, 0, 0, 0, 0, 1), (200, 1))])[1]
    slow = np.c_[TIMES, POSES[:, 1:4] / 10, POSES[:, 4:]]
    slow[80:110, 1:4] = 0
    bag = ros.write_bag(
        tmp_path / "bag", [("/pose", p[0], ros.pose(p[0], p[1:4], p[4:])) for p in slow]
    )
    log = open_log(bag, Settings().updated({"source.origin": list(SITE)}))
    assert len(read_flight(log, log.vehicles()[0]).track.position.knots) == 170


def test_two_publishers_with_the_same_stamps_are_named():
    poses = np.repeat(POSES, 2, axis=0)
    poses[1::2, 1] += 30
    assert "two vehicles" in live(poses, *np.zeros((2, 400, 3)))[1]


def test_a_vehicle_that_really_starts_at_and_passes_through_zero_is_kept(tmp_path):
    east = np.r_[np.zeros(20), np.sin(np.arange(41) * np.pi / 20).round(12) ** 3]
    poses = np.c_[TIMES[:61], east, np.tile((0, 0, 0, 0, 0, 1), (61, 1))]
    flight, said = read(write(tmp_path / "a.csv", poses))
    assert (len(rows_of(flight)), said) == (61, "")


def test_two_vehicles_in_bursts(tmp_path):
    poses = POSES.copy()
    poses[np.arange(200) // 15 % 2 == 1, 1] += 200
    with pytest.raises(InputError, match="two tracks"):
        logged(tmp_path, poses)


@pytest.mark.parametrize("every", [2, 5])
def test_two_vehicles_under_one_name(every, tmp_path):
    poses = POSES.copy()
    poses[::every, 1] += 30
    with pytest.raises(InputError, match=r"two tracks: .* column called vehicle"):
        logged(tmp_path, poses)
    samples, said = live(poses)
    assert "two vehicles or publishers" in said
    assert samples[-1].time < TIMES[60]


def test_numbers_say_whether_a_frame_is_the_earths(tmp_path):
    named_earth = ros.pose(1, (3, 4, 5), frame="earth")
    assert adapter_for("pose").receive("/pose", named_earth, 1.0) is None
    placed = adapter_for("pose", origin=list(SITE)).receive("/pose", named_earth, 1.0)
    assert enu(placed.position) == pytest.approx((3, 4, 5), abs=1e-6)
    ecef = pymap3d.geodetic2ecef(*SITE)
    assert adapter_for("pose").receive("/pose", ros.pose(1, ecef), 1.0).frame is WorldFrame.EARTH
    utm = ros.pose(1, (5e5, 6.35e6, 40), frame="utm")
    assert adapter_for("pose", shared_frame=True).receive("/pose", utm, 1.0).position[2] == 40
    poses = POSES.copy()
    poses[:, 1:4] = np.transpose(pymap3d.enu2ecef(*POSES[:, 1:4].T, *SITE))
    assert read(write(tmp_path / "a.csv", poses))[0].origin.latitude == pytest.approx(SITE[0], 1e-4)
