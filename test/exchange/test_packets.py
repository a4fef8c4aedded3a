import binascii
import contextlib
import dataclasses
import hmac

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from motions import circling, hovering, packets_of

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.common.errors import InputError
from cca_beam_tracking.exchange.packets import (
    STATE_PACKET_BYTES,
    Packet,
    PacketCodec,
    RefusedPacketError,
)
from cca_beam_tracking.motion.history import History
from cca_beam_tracking.motion.kinematics import KinematicState
from cca_beam_tracking.motion.state import WorldFrame
from cca_beam_tracking.settings import Settings, load_settings
from cca_beam_tracking.stages.predictor import Predictor

CODEC = PacketCodec(Settings())
KEY = b"0123456789abcdef0123456789abcdef"


def vectors(limit):
    return st.tuples(*[st.floats(-limit, limit)] * 3).map(np.array)


def sealed(body, signature=bytes(4)):
    return body + signature + binascii.crc_hqx(body + signature, 0xFFFF).to_bytes(2, "big")


def from_fields(*fields):
    """Pack (value, width) pairs by way of a string of bits, as docs/packets.md lays them out."""
    bits = "".join(format(value % 2**width, f"0{width}b") for value, width in fields)
    bits += "0" * (-len(bits) % 8)
    return sealed(int(bits, 2).to_bytes(len(bits) // 8, "big"))


def keyed(tmp_path, key=KEY):
    (tmp_path / key.hex()).write_bytes(key + b"\n")
    return Settings().updated({"control.key_file": tmp_path / key.hex()})


def test_a_format_1_state_packet_means_what_the_manual_says():
    head = [(1, 3), (0, 1), (1, 2), (3, 2), (7, 8), (12345, 32), (1, 1), (2, 8), (-10, 11)]
    position = [(637813700, 31), (-250, 31), (1, 31)]
    rates = [(1000, 14), (-1, 14), (0, 14), (-49, 10), (0, 10), (5, 10)]
    data = from_fields(*head, *position, *rates, (0, 5), (2, 5), (20, 5))
    packet = CODEC.decode(data, 12.4)
    assert (packet.sender, packet.frame, packet.epoch) == (7, WorldFrame.EARTH, 3)
    assert (packet.degraded, packet.echo, packet.motion.time) == (True, (2, -0.02), 12.345)
    np.testing.assert_allclose(packet.motion.position, (6378137, -2.5, 0.01))
    np.testing.assert_allclose(packet.motion.velocity, (20, -0.02, 0))
    np.testing.assert_allclose(packet.motion.acceleration, (-9.8, 0, 1))
    np.testing.assert_allclose(np.sqrt(packet.motion.position_variance), (0.002, 0.004, 2.048))
    assert CODEC.encode(packet) == data
    assert len(data) == STATE_PACKET_BYTES


def test_a_format_1_history_packet_means_what_the_manual_says():
    head = [(1, 3), (1, 1), (0, 2), (0, 2), (7, 8), (500, 32), (0, 1), (7, 8), (0, 11), (3, 8)]
    position, angle = [(100, 31), (2, 5), (3, 3), (-2, 3)], [(-1000, 20), (1, 5), (1, 2), (1, 2)]
    data = from_fields(*head, *position * 3, *angle * 3)
    packet = CODEC.decode(data, 0.5)
    expected = [[1, 1.03, 1.01]] * 3 + [[-1, -0.999, -0.998]] * 3
    np.testing.assert_allclose(packet.motion.poses.T, expected)
    assert CODEC.encode(packet) == data


@given(st.integers(-(10**6), 2 * 10**12), vectors(6.5e6), vectors(160), vectors(100))
def test_a_state_comes_back_to_half_its_resolution(ticks, position, velocity, acceleration):
    state = KinematicState(ticks / 1000, position, velocity, acceleration, np.ones(3))
    back = CODEC.decode(CODEC.encode(Packet(3, state)), state.time + 0.3).motion
    assert back.time == pytest.approx(state.time, abs=1e-6)
    np.testing.assert_allclose(back.position, position, rtol=0, atol=0.00501)
    np.testing.assert_allclose(back.velocity, velocity, rtol=0, atol=0.01001)
    np.testing.assert_allclose(back.acceleration, acceleration, rtol=0, atol=0.1001)


@given(st.floats(1e-9, 8000))
def test_a_variance_is_rounded_up(variance):
    state = KinematicState(0.0, *np.zeros((3, 3)), np.full(3, variance))
    back = CODEC.decode(CODEC.encode(Packet(3, state)), 0.0).motion.position_variance
    assert variance * (1 - 1e-9) <= back[0] <= max(2 * variance, 4e-6)


def test_a_variance_beyond_the_field_marks_the_packet():
    def flight(time):
        return dataclasses.replace(hovering(time), position_variance=np.array([1, 1, 9000.0]))

    assert CODEC.decode(packets_of(flight, Settings(), 0.01)[0][1], 0.0).degraded


@given(st.integers(1, 240), st.floats(0, 3), st.integers(0, 99))
def test_coded_differences_do_not_pile_up_error(length, stride, seed):
    poses = np.cumsum(np.random.default_rng(seed).normal(0, stride, (length, 6)), axis=0)
    back = CODEC.decode(CODEC.encode(Packet(1, History(5.0, 0.01, poses))), 5.0).motion
    assert (np.abs(back.poses - poses) <= [0.00501] * 3 + [0.000501] * 3).all()


@pytest.mark.faults
def test_every_cut_and_every_flipped_bit_is_refused_and_counted():
    ((time, good),) = packets_of(hovering, Settings(), 0.01)
    number = int.from_bytes(good, "big")
    damaged = [good[:length] for length in range(len(good))] + [good + b"x", good * 1000]
    damaged += [(number ^ 1 << bit).to_bytes(len(good), "big") for bit in range(8 * len(good))]
    predictor = Predictor(Settings(), 0, Role.LEADER, [1])
    assert not any(predictor.receive(packet, time) for packet in damaged)
    assert predictor.health.counts == {"packet_damaged": len(damaged)}
    assert predictor.receive(good, time).peer == 1


@pytest.mark.faults
@settings(max_examples=300)
@given(st.binary(max_size=80), st.sampled_from([b"", b"\x20", b"\x30"]))
def test_fuzzed_bodies_with_a_true_checksum_are_read_or_refused(body, first):
    with contextlib.suppress(RefusedPacketError):
        assert CODEC.decode(sealed(first + body), 0.0).sender == (first + body)[1]


@pytest.mark.faults
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_fuzzed_fields_from_a_known_peer_never_give_a_forecast_that_is_not_finite(preset):
    chosen, rng = load_settings(preset), np.random.default_rng(0)
    predictor = Predictor(chosen, 0, Role.LEADER, [1])
    forecasts = []
    for time, packet in packets_of(circling, chosen, 20):
        body = bytearray(packet[:-6])
        body[rng.integers(6, len(body))] = rng.integers(256)
        if forecast := predictor.receive(sealed(bytes(body)), time):
            forecasts.append(forecast.position + forecast.position_variance)
    assert len(forecasts) > 10
    assert np.isfinite(forecasts).all()


@pytest.mark.faults
def test_with_a_key_only_packets_signed_with_it_are_taken(tmp_path):
    ours, theirs = keyed(tmp_path), keyed(tmp_path, KEY[::-1])
    predictor = Predictor(ours, 0, Role.LEADER, [1])
    signed, forged, unsigned = (
        packets_of(hovering, chosen, 0.01)[0][1] for chosen in (ours, theirs, Settings())
    )
    assert signed == sealed(signed[:-6], hmac.digest(KEY, signed[:-6], "sha256")[:4])
    altered = sealed(signed[:12] + b"\xff" + signed[13:-6], signed[-6:-2])
    assert not any(predictor.receive(packet, 0.0) for packet in (forged, unsigned, altered))
    assert predictor.receive(signed, 0.0)
    assert not any(predictor.receive(signed, time) for time in (0.5, 60.0))
    assert predictor.health.counts == {"packet_unsigned": 3, "packet_stale": 1, "clock_offset": 1}
    assert KEY.decode() not in repr(ours)


def test_a_missing_or_short_key_is_refused_without_showing_it(tmp_path):
    with pytest.raises(InputError, match="16 to 4096") as refusal:
        PacketCodec(keyed(tmp_path, b"secret"))
    assert "secret" not in str(refusal.value)
    with pytest.raises(InputError, match="No such file"):
        PacketCodec(Settings().updated({"control.key_file": tmp_path / "absent"}))


@pytest.mark.faults
def test_an_unknown_sender_and_a_newer_format_are_named():
    predictor = Predictor(Settings(), 0, Role.LEADER, [1])
    stranger = packets_of(hovering, Settings(), 0.01, uav=9)[0][1]
    assert predictor.receive(stranger, 0.0) is None
    assert predictor.receive(sealed(b"\x40" + stranger[1:-6]), 0.0) is None
    unknown, newer = predictor.health.current(0.0)
    assert "UAV 9" in unknown
    assert "format 2" in newer


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({}, ""),
        ({"follower.mount_offset": "0,0,0.2", "source.kind": "px4"}, ""),
        ({"leader.rows": 8}, "leader"),
        ({"timing.frame_slots": 40, "exchange.heartbeat": 0.1}, "timing, exchange"),
    ],
)
def test_settings_that_differ_are_named_at_no_cost_in_bits(changes, named):
    predictor = Predictor(Settings(), 0, Role.LEADER, [1])
    for time, packet in packets_of(hovering, Settings().updated(changes), 2):
        assert len(packet) == STATE_PACKET_BYTES
        # The first release reads an echo of the sender's own id as none.
        assert (packet[0] >> 5, int.from_bytes(packet[6:8], "big") >> 7 & 255) == (1, 1)
        assert predictor.receive(packet, time)
    expected = [f"UAV 1 and we differ in the settings of {named}"] if named else []
    assert predictor.health.current(2) == expected


def test_the_first_releases_variances_along_ecef_still_bound_the_height():
    # 3 m up and 1 m across, at a place where up leans equally on all three axes.
    state = KinematicState(0.0, np.full(3, 3.68e6), *np.zeros((2, 3)), np.full(3, 11 / 3))
    old = CODEC.encode(Packet(1, state, WorldFrame.EARTH))
    forecast = Predictor(Settings(), 0, Role.LEADER, [1]).receive(old, 0.0)
    assert forecast.position_variance[0, 2] >= 9
