"""A leader and two followers, each in a DDS domain of its own, with signed packets over UDP."""

import contextlib
import math
import random
import secrets
import socket

import autopilots
import pytest
from graph_runs import sockets_of
from motions import hovering, packets_of
from swarms import ACQUIRING, BEARING, COASTING, HALF_A_SECOND, LOST, TRACKING, Swarm, trio

from cca_beam_tracking.ros.common.names import STAGES
from cca_beam_tracking.settings import Settings

pytestmark = [pytest.mark.ros, pytest.mark.faults]

KEY = secrets.token_hex(32)
ERROR = 2


def bound_socket():
    made = socket.socket(type=socket.SOCK_DGRAM)
    made.bind(("127.0.0.1", 0))
    made.setblocking(False)
    return made


def free_ports(count):
    with contextlib.ExitStack() as held:
        return [held.enter_context(bound_socket()).getsockname()[1] for _ in range(count)]


class Radio:
    """Carries each packet to its sender's peers once a step, while it is on."""

    def __init__(self, swarm):
        self.socket = swarm.enter_context(bound_socket())
        self.ports, self.on, self.carried = free_ports(3), True, []

    def carry(self):
        with contextlib.suppress(BlockingIOError):
            while packet := self.socket.recv(9000):
                self.carried.append(packet)
                for peer in ([0] if packet[1] else [1, 2]) * self.on:
                    self.send(packet, peer)

    def send(self, packet, uav):
        self.socket.sendto(packet, ("127.0.0.1", self.ports[uav]))


@pytest.fixture(scope="module")
def airborne(tmp_path_factory):
    key = tmp_path_factory.mktemp("key") / "swarm.key"
    key.write_text(KEY)
    with Swarm(tmp_path_factory.mktemp("drills")) as swarm:
        swarm.radio = radio = Radio(swarm)
        swarm.after_step = radio.carry
        send_to = "{}:{}".format(*radio.socket.getsockname())
        for uav in trio(onboard__link="udp", onboard__send_to=send_to, control__key_file=key):
            uav.arguments["onboard.listen"] = f"127.0.0.1:{radio.ports[uav.id]}"
            swarm.add_computer(uav)
        swarm.take_off()
        yield swarm


@pytest.fixture
def swarm(airborne):
    """The swarm with every link tracking, and its faults taken away after the drill."""
    airborne.fly_until(airborne.all_tracking, 1000)
    before = [(uav, uav.source, uav.flight) for uav in airborne.uavs.values()]
    yield airborne
    airborne.radio.on = True
    for uav, source, flight in before:
        uav.source, uav.flight, uav.clock_offset = source, flight, 0
    assert "Traceback" not in airborne.output


def altered(topic, change):
    """Return MAVROS, with the fields of one topic changed. ``None`` publishes nothing."""

    def source(at, state, stamp):
        for name, kind, qos, fields in autopilots.mavros(at, state, stamp):
            yield name, kind, qos, change(fields) if fields and name.endswith(topic) else fields

    return source


def test_both_ends_point_at_each_other(swarm):
    slots = swarm.fly(100)
    for uav in swarm.uavs.values():
        for peer in uav.peers:
            assert swarm.states(uav, peer, slots) == [TRACKING]
            assert swarm.error(uav, peer, slots, BEARING) < 0.1


def test_the_control_link_is_out_for_five_seconds(swarm, record_property):
    leader, follower, _ = swarm.uavs.values()
    swarm.radio.on = False
    slots = swarm.fly(500)
    for uav, peer in ((leader, 1), (leader, 2), (follower, 0)):
        states, since = zip(*swarm.changes(uav, peer, slots), strict=True)
        assert states == (TRACKING, COASTING, LOST)
        assert 35 <= since[1] <= 80
        assert 160 <= since[2] <= 205
        swarm.said(uav, "codeword_selector", f"no packet from UAV {peer}", "control link")
    assert swarm.counts(leader, "codeword_selector")["level"] == ERROR
    first, *_, last = (link for link in swarm.links(leader, 1, slots).values() if link["rows"])
    assert last["polar_bound"] > first["polar_bound"]
    assert last["rows"] <= first["rows"]
    swarm.said(leader, "predictor", f"{leader.arguments['onboard.listen']}: silent")
    swarm.radio.on = True
    record_property("slots", (since, swarm.fly_until(swarm.all_tracking, HALF_A_SECOND)))


@pytest.mark.parametrize(("topic", "sensor"), [("/global", "GPS"), ("/imu/data", "IMU")])
def test_an_own_sensor_is_out_for_five_seconds(swarm, topic, sensor, record_property):
    leader, follower, _ = swarm.uavs.values()
    follower.source = altered(topic, lambda _: None)
    slots = swarm.fly(500)
    assert swarm.states(follower, 0, slots) == [TRACKING, COASTING, LOST]
    assert swarm.states(leader, 2, slots) == [TRACKING]
    swarm.said(follower, "codeword_selector", f"is the {sensor} out?")
    assert swarm.said(follower, "msi_publisher", f"{topic}: silent", "dead")["level"] == ERROR
    follower.source = autopilots.mavros
    back = swarm.fly_until(swarm.all_tracking, HALF_A_SECOND)
    record_property("slots", (swarm.changes(follower, 0, slots), back))


@pytest.mark.parametrize("stage", STAGES)
def test_a_followers_node_is_killed_and_rejoins(swarm, stage, record_property):
    leader, follower, other = swarm.uavs.values()
    swarm.kill(follower, stage)
    first = swarm.fly(250).start
    if stage != "codeword_selector":
        swarm.wait(lambda: follower.link(0)["state"] == LOST)
    swarm.start(follower, stages=[stage])
    record_property("slots", swarm.fly_until(swarm.all_tracking, HALF_A_SECOND))
    slots = range(first, swarm.slot)
    assert swarm.states(leader, 2, slots) == swarm.states(other, 0, slots) == [TRACKING]
    assert swarm.error(follower, 0, swarm.fly(50), BEARING) < 0.2


def test_the_leader_restarts(swarm, record_property):
    leader, follower, _ = swarm.uavs.values()
    swarm.kill(leader)
    assert swarm.states(follower, 0, swarm.fly(250)) == [TRACKING, COASTING, LOST]
    swarm.start(leader)
    record_property("slots", swarm.fly_until(swarm.all_tracking, HALF_A_SECOND))
    assert swarm.error(leader, 1, swarm.fly(50), BEARING) < 0.2


def test_clocks_40_ms_apart_are_aligned(swarm, record_property):
    leader, follower, _ = swarm.uavs.values()
    follower.clock_offset = 4
    assert swarm.states(leader, 1, swarm.fly(700)) == [TRACKING]
    error = swarm.error(leader, 1, swarm.fly(100), BEARING)
    record_property("degrees", error)
    assert error < 0.06


def test_clocks_5_s_apart_are_named_and_a_jump_back_is_a_clean_reset(swarm, record_property):
    leader, follower, _ = swarm.uavs.values()
    follower.clock_offset = 500
    slots = swarm.fly(250)
    assert swarm.states(leader, 1, slots) == [TRACKING, COASTING, LOST]
    assert swarm.states(leader, 2, slots) == [TRACKING]
    swarm.said(leader, "predictor", "clock of UAV 1 is", "ahead of ours")
    swarm.said(follower, "predictor", "clock of UAV 0 is", "behind ours")
    follower.clock_offset = 0
    record_property("slots", swarm.fly_until(swarm.all_tracking, HALF_A_SECOND))
    assert swarm.error(follower, 0, swarm.fly(50), BEARING) < 0.2


BAD_SAMPLES = {
    "position is NaN": ("/global", lambda fix: fix | {"latitude": math.nan}),
    "quaternion is zero": ("/data", lambda imu: imu | {"orientation": autopilots.xyz([0] * 4)}),
    "velocity is NaN": ("/data", lambda imu: imu | {"angular_velocity": {"x": math.nan}}),
    "position jumped": ("/global", lambda fix: fix | {"latitude": fix["latitude"] + 0.01}),
}


@pytest.mark.parametrize("words", BAD_SAMPLES)
def test_bad_samples_are_dropped_counted_and_named(swarm, words):
    leader, follower, _ = swarm.uavs.values()
    before = swarm.counts(follower, "msi_publisher")
    follower.source = altered(*BAD_SAMPLES[words])
    first = swarm.fly(10).start
    follower.source = autopilots.mavros
    slots = range(first, swarm.fly(40).stop)
    counted = swarm.counts(follower, "msi_publisher") - before
    assert counted.keys() - {"cpu_time_s", "memory_mb"}
    assert words in swarm.diagnostics["/uav1/msi_publisher"][0]
    for uav, peer in ((leader, 1), (follower, 0)):
        assert swarm.states(uav, peer, slots) == [TRACKING]
        assert swarm.error(uav, peer, slots, BEARING) < 0.5


def test_random_cut_replayed_and_forged_packets_are_counted_and_move_no_beam(swarm):
    leader = swarm.uavs[0]
    swarm.fly(100)
    real = [packet for packet in swarm.radio.carried if packet[1] == 1]
    now = swarm.slot / 100
    bad = {
        "packet_damaged": [random.Random(0).randbytes(37), real[-1][:20], b"", b"x" * 9000],
        "packet_stale": real[-3:-1],
        "packet_unsigned": [packet for _, packet in packets_of(hovering, Settings(), 1, 1, now)],
    }
    before = swarm.counts(leader, "predictor")
    for packets in bad.values():
        for packet in packets:
            swarm.radio.send(packet, 0)
    # Signed, but from a UAV that is not this one's peer.
    swarm.radio.send(real[-1], 2)
    slots = swarm.fly(50)
    counted = swarm.counts(leader, "predictor") - before
    assert {kind: counted[kind] for kind in bad} == {kind: len(bad[kind]) for kind in bad}
    assert swarm.said(swarm.uavs[2], "predictor", "UAV 1 sends, but is not a peer")
    assert swarm.states(leader, 1, slots) == [TRACKING]
    assert swarm.error(leader, 1, slots, BEARING) < 0.1


def test_a_flood_is_read_no_faster_than_the_limit(swarm):
    leader = swarm.uavs[0]
    predictor = leader.nodes["predictor"]
    before = swarm.counts(leader, "predictor")
    predictor.suspend()
    for _ in range(20_000):
        swarm.radio.send(b"x" * 37, 0)
    predictor.resume()
    swarm.said(leader, "predictor", "over onboard.max_packet_rate")
    assert 0 < (swarm.counts(leader, "predictor") - before)["packet_damaged"] < 20_000
    assert swarm.states(leader, 1, swarm.fly(100)) == [TRACKING]


def test_two_uavs_at_one_point_have_no_beam(swarm):
    leader, follower, other = swarm.uavs.values()
    leader.flight = follower.flight
    swarm.fly(400)
    assert swarm.states(leader, 1, swarm.fly(20)) in ([LOST], [ACQUIRING])
    swarm.said(leader, "codeword_selector", "UAV 1 is where we are")
    assert leader.link(2)["state"] == other.link(0)["state"] == TRACKING


def test_nodes_listen_only_where_told_and_never_show_the_key(swarm):
    for uav in swarm.uavs.values():
        for stage, node in uav.nodes.items():
            sockets = sockets_of(node)
            if node.environ().get("RMW_IMPLEMENTATION") == "rmw_fastrtps_cpp":
                assert {one.laddr.ip for one in sockets} == {"127.0.0.1"}
            listens = swarm.radio.ports[uav.id] in {one.laddr.port for one in sockets}
            assert listens == (stage == "predictor")
            assert KEY not in str((node.cmdline(), node.environ()))
    logs = [path.read_text() for path in swarm.folder.rglob("*") if path.is_file()]
    assert KEY not in str((logs, swarm.diagnostics))
