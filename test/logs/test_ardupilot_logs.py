"""DataFlash and tlog layouts that the public logs do not have."""

import math
from datetime import datetime, timezone

import numpy as np
import pytest
from autopilot_logs import write_dataflash, write_tlog
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from sources import EPOCH, SITE, body_axes, column, enu, enu_vector, read_samples

from cca_beam_tracking.logs.log import UtcOffset


def two_core_flight(ekf_type):
    """The second core, 3 m higher, takes over after 3 s. POS is 50 m up."""
    yield "PARM", 1, "AHRS_EKF_TYPE", ekf_type
    yield "ORGN", 2, 1, 10.0, 10.0, 10.0
    yield "ORGN", 2, 0, *SITE
    for tick in range(60):
        time = 10_000_000 + 100_000 * tick
        for core in (0, 1):
            yield "XKF4", time, core, 0b11111, int(tick >= 30)
            yield "XKF1", time, core, 0, 0, 0, 0, 10, 0, 0, tick, -3 * core
        yield "ATT", time, 0, 30, 90
        yield "POS", time, SITE[0], SITE[1], SITE[2] + 50
        yield "GPS", time, 0, 3, 0, 1000, *SITE, 0, 0, 0, 0
        yield "GPS", time, 1, 3, 18_000 + 100 * tick, 2295, *SITE, 0, 0, 0, 1


@pytest.mark.parametrize("text", [False, True])
def test_dataflash_follows_the_primary_core_and_receiver(tmp_path, text):
    log, samples = read_samples(write_dataflash(tmp_path / "log", two_core_flight(3), text=text))
    placed = [sample for sample in samples if sample.position is not None]
    expected = [(tick, 0, 3 * (tick >= 30)) for tick in range(60)]
    assert np.array([enu(s.position) for s in placed]) == pytest.approx(
        np.array(expected), abs=0.12
    )
    assert [tick for tick, sample in enumerate(placed) if sample.position_reset] == [30]
    assert enu_vector(placed[0].velocity) == pytest.approx((10, 0, 0), abs=1e-6)
    nose = body_axes(next(sample for sample in samples if sample.attitude is not None))[0]
    assert nose == pytest.approx((math.sqrt(0.75), 0, 0.5), abs=1e-6)
    *_, offset = (e for e in log.read(log.vehicles()[0]) if isinstance(e, UtcOffset))
    week_2295 = datetime(2023, 12, 31, tzinfo=timezone.utc).timestamp()
    assert offset.seconds + 10 == pytest.approx(week_2295, abs=1e-3, rel=0)
    assert log.warnings == []


def test_dataflash_takes_pos_when_an_external_ahrs_flew(tmp_path):
    _, samples = read_samples(write_dataflash(tmp_path / "log", two_core_flight(11)))
    assert {round(enu(position)[2]) for position in column(samples, "position")[1]} == {50}


@pytest.mark.parametrize(
    ("parameter", "value", "nose"),
    [
        ("Q_TAILSIT_ENABLE", 1, (0, 1, 0)),
        ("Q_FRAME_CLASS", 10, (0, 1, 0)),
        ("Q_TRIM_PITCH", -4, (0, 1, 0)),
        ("Q_TAILSIT_ENABLE", 0, (math.sqrt(0.75), 0, 0.5)),
        ("Q_FRAME_CLASS", 1, (math.sqrt(0.75), 0, 0.5)),
    ],
)
def test_dataflash_takes_the_estimators_attitude_where_att_is_a_pitched_view(
    tmp_path, parameter, value, nose
):
    records = [("PARM", 1, parameter, value), *two_core_flight(3)]
    _, samples = read_samples(write_dataflash(tmp_path / "log", records))
    noses = [body_axes(sample)[0] for sample in samples if sample.attitude is not None]
    assert np.array(noses) == pytest.approx(np.tile(nose, (60, 1)), abs=1e-4)


def climb(system, boot, start=EPOCH, vz=-200):
    for tick in range(30):
        time, now = round(1000 * boot) + 100 * tick, start + tick / 10
        height = 500_000 + 200 * tick
        place = round(SITE[0] * 1e7), round(SITE[1] * 1e7), height, height - 500_000
        yield now, 255, 190, mavlink.MAVLink_heartbeat_message(6, 8, 0, 0, 0, 3)
        yield now, system, 154, mavlink.MAVLink_attitude_message(time, 0, -1.5, 0, 0, 0, 0)
        yield now, system, 1, mavlink.MAVLink_global_position_int_message(time, *place, 0, 0, vz, 0)
        yield now, system, 1, mavlink.MAVLink_attitude_quaternion_message(time, 1, 0, 0, 0, 0, 0, 1)


def test_tlog_holds_two_vehicles_a_gimbal_and_a_ground_station(tmp_path):
    packets = sorted([*climb(1, 50), *climb(2, 700, vz=200)], key=lambda packet: packet[0])
    path = write_tlog(tmp_path / "log", packets)
    for index, boot in enumerate((50, 700)):
        log, samples = read_samples(path, index)
        assert [vehicle.name for vehicle in log.vehicles()] == ["1", "2"]
        assert len(samples) == 60
        assert enu_vector(samples[0].velocity) == pytest.approx((0, 0, 2), abs=1e-6)
        assert body_axes(samples[1])[0] == pytest.approx((0, 1, 0), abs=1e-6)
        assert samples[1].angular_velocity == pytest.approx((0, 0, -1))
        (offset,) = (e for e in log.read(log.vehicles()[index]) if isinstance(e, UtcOffset))
        assert offset.seconds == pytest.approx(EPOCH - boot, abs=1e-3, rel=0)
        assert log.warnings == []


def test_tlog_sees_a_reboot_whose_clock_has_passed_the_old_one(tmp_path):
    log, _ = read_samples(write_tlog(tmp_path / "log", [*climb(1, 20), *climb(1, 60, EPOCH + 100)]))
    offsets = [e.seconds - EPOCH for e in log.read(log.vehicles()[0]) if isinstance(e, UtcOffset)]
    assert offsets == pytest.approx([-20, 40], abs=1e-3)
