"""The MAVLink source: its conversation on a scripted clock, and its links on loopback."""

import contextlib
import math
import os
import socket
import time

import numpy as np
import pymap3d
import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from sources import EPOCH, SITE, body_axes, enu

from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.settings.source import SourceSettings
from cca_beam_tracking.sources.mavlink.session import Session
from cca_beam_tracking.sources.mavlink.source import MavlinkSource

PATIENCE = 30


class Autopilot:
    """Climbs at 1 m/s with its nose north, and streams only what it has been asked for."""

    def __init__(self, system=1, booted=EPOCH - 100, fix_type=6, timesync=True):
        self.link = mavlink.MAVLink(None, system, 1)
        self.booted, self.fix_type, self.timesync = booted, fix_type, timesync
        self.intervals, self.sent, self.heard = {mavlink.MAVLINK_MSG_ID_HEARTBEAT: 0.2}, {}, []

    def answer(self, data, now):
        answers = b""
        for message in self.link.parse_buffer(data) or ():
            self.heard.append(message)
            if message.get_type() == "TIMESYNC" and self.timesync:
                reply = self.link.timesync_encode(round((now - self.booted) * 1e9), message.ts1)
                answers += reply.pack(self.link)
            elif message.get_type() == "COMMAND_LONG":
                self.intervals[round(message.param1)] = message.param2 / 1e6
        return answers

    def stream(self, now):
        link, boot = self.link, round(1000 * (now - self.booted))
        place = round(SITE[0] * 1e7), round(SITE[1] * 1e7), 500_000 + boot
        messages = [
            link.heartbeat_encode(2, 3, 0, 0, 4),
            link.gps_raw_int_encode(0, self.fix_type, *place, 0, 0, 0, 0, 9, 0, 20, 400),
            link.global_position_int_encode(boot, *place, boot, 0, 0, -100, 0),
            link.attitude_quaternion_encode(boot, 1, 0, 0, 0, 0, 0, 0),
        ]
        data = b""
        for message in messages:
            since = now - self.sent.get(message.id, 0)
            if since + 1e-4 >= self.intervals.get(message.id, math.inf):
                self.sent[message.id], data = now, data + message.pack(link)
        return data


def converse(session, autopilots, start, seconds):
    """Return the samples over a link that takes 30 ms each way."""
    samples, up, down = [], [b""] * 3, [b""] * 3
    for now in EPOCH + start + np.arange(100 * seconds) / 100:
        samples += session.receive(down.pop(0), now)
        asked = up.pop(0)
        up.append(b"".join(session.outgoing(now)))
        down.append(b"".join(one.answer(asked, now) + one.stream(now) for one in autopilots))
    return samples


def last(samples, field):
    return next(sample for sample in samples[::-1] if getattr(sample, field) is not None)


def time_error(samples, autopilot):
    """The autopilot's height is its time since boot."""
    sample = last(samples, "position")
    return sample.time - autopilot.booted - enu(sample.position)[2]


def test_it_asks_for_its_rates_measures_the_clock_and_sends_nothing_else():
    session, autopilot = Session(SourceSettings(kind="mavlink")), Autopilot()
    samples = converse(session, [autopilot], 0, 7)
    assert time_error(samples, autopilot) == pytest.approx(0, abs=0.002)
    assert sum(s.attitude is not None and s.time > EPOCH + 4.97 for s in samples) >= 99
    assert body_axes(last(samples, "attitude"))[0] == pytest.approx((0, 1, 0), abs=1e-6)
    # RTK's floors east and north, and the receiver's own 0.4 m upward.
    variance = last(samples, "position").position_variance
    assert variance.sum() == pytest.approx(0.1**2 + 0.1**2 + 0.4**2 + 0.03**2, rel=0.01)
    assert session.faults(EPOCH + 7, 1.0) == []
    assert {m.get_type() for m in autopilot.heard} == {"HEARTBEAT", "TIMESYNC", "COMMAND_LONG"}
    assert {getattr(m, "command", 511) for m in autopilot.heard} == {511}  # SET_MESSAGE_INTERVAL
    assert all(getattr(m, "type", 0) != mavlink.MAV_TYPE_GCS for m in autopilot.heard)
    rebooted = Autopilot(booted=EPOCH + 6)
    assert time_error(converse(session, [rebooted], 7, 7), rebooted) == pytest.approx(0, abs=0.002)


@pytest.mark.faults
@pytest.mark.parametrize(
    ("autopilots", "system_id", "said", "placed"),
    [
        ([], 0, "no autopilot's heartbeat", False),
        ([{"system": 1}, {"system": 2}], 0, "systems 1, 2 are on it", False),
        ([{"system": 1}], 5, "source.system_id is 5, and the heartbeats are from 1", False),
        ([{"system": 1}, {"system": 2, "timesync": False}], 2, "does not answer TIMESYNC", True),
        ([{"fix_type": 1}], 0, "no fix", False),
    ],
)
def test_a_fault_is_named(autopilots, system_id, said, placed):
    session = Session(SourceSettings(kind="mavlink", system_id=system_id))
    session.faults(EPOCH, 1.0)
    samples = converse(session, [Autopilot(**options) for options in autopilots], 0, 2)
    assert any(sample.position is not None for sample in samples) == placed
    assert said in " ".join(map(str, session.faults(EPOCH + 2, 1.0)))


@pytest.mark.parametrize(
    ("address", "said"),
    [
        ("", "needs the setting source.address"),
        ("/dev/ttyACM0", "is not serial:DEVICE:BAUD"),
        ("serial:/dev/ttyACM0:1234", "baud rate"),
        ("udpin:localhost:14540", "numeric address"),
        ("tcp:127.0.0.1:0", "port from 1"),
    ],
)
def test_there_is_no_default_address_and_a_bad_one_is_refused(address, said):
    with pytest.raises(InputError, match=said):
        MavlinkSource(SourceSettings(kind="mavlink", address=address))


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def opened(address, **options):
    settings = SourceSettings(kind="mavlink", address=address)
    return contextlib.closing(MavlinkSource(settings, **options))


def serve(source, descriptor):
    """Be an autopilot on a stream until the source has given a position."""
    autopilot = Autopilot(booted=time.time() - 100)
    os.set_blocking(descriptor, False)

    def turn():
        with contextlib.suppress(BlockingIOError):
            os.write(descriptor, autopilot.answer(os.read(descriptor, 4096), time.time()))
        os.write(descriptor, autopilot.stream(time.time()))
        return [sample for sample in source.take() if sample.position is not None]

    assert enu(until(turn)[0].position)[:2] == pytest.approx((0, 0), abs=0.01)


@pytest.mark.faults
def test_tcp_is_opened_late_and_again():
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        server.settimeout(PATIENCE)
        with opened(f"tcp:127.0.0.1:{server.getsockname()[1]}") as source:
            until(lambda: "refused" in str(source.faults(time.time(), 1.0)))
            server.listen()
            for _ in range(2):
                with server.accept()[0] as link:
                    source.take()
                    serve(source, link.fileno())


@pytest.mark.faults
def test_a_serial_device_that_is_plugged_in_late(tmp_path):
    ours, theirs = os.openpty()
    with opened(f"serial:{tmp_path}/autopilot:921600") as source:
        until(lambda: "No such file" in str(source.faults(time.time(), 1.0)))
        (tmp_path / "autopilot").symlink_to(os.ttyname(theirs))
        until(lambda: "link is down" not in str(source.faults(time.time(), 1.0)))
        serve(source, ours)
    os.close(ours)
    os.close(theirs)


@pytest.mark.parametrize(
    ("name", "first"),
    [("fw_arduplane_sydney.tlog", 20_000), ("mc_arducopter_dronekit.tlog", 22_000)],
)
def test_a_real_tlog_played_over_udp_gives_its_positions(flights, name, first):
    log, packets = mavutil.mavlogfile(str(flights / "logs" / name)), []
    while len(packets) < first + 1500:
        packets.append(log.recv_msg())
    log.close()
    packets = [packet for packet in packets[first:] if packet.get_type() != "BAD_DATA"]
    logged = [p for p in packets if p.get_type() == "GLOBAL_POSITION_INT"]
    places = np.array(
        [pymap3d.geodetic2ecef(p.lat / 1e7, p.lon / 1e7, p.alt / 1e3) for p in logged]
    )
    now, samples = packets[0]._timestamp, []
    with socket.socket(type=socket.SOCK_DGRAM) as autopilot:
        autopilot.bind(("127.0.0.1", 0))
        autopilot.settimeout(PATIENCE)
        with opened(f"udpout:127.0.0.1:{autopilot.getsockname()[1]}", clock=lambda: now) as source:
            autopilot.connect(autopilot.recvfrom(300)[1])
            for packet in packets:
                now = packet._timestamp
                autopilot.send(packet.get_msgbuf())
                # The log's clock stands until the source has caught up with it.
                if packet in logged[8:]:
                    until(lambda: samples.extend(source.take()) or source.heard == now)  # noqa: B023
            said = str(source.fault_counts)
    positions = np.array([sample.position for sample in samples if sample.position is not None])
    assert len(positions) > 0.8 * len(logged) > 30
    assert np.linalg.norm(positions[:, None] - places, axis=2).min(axis=1).max() < 1e-3
    assert any(sample.attitude is not None for sample in samples)
    assert "contradicts" not in said and "placeholder" not in said
