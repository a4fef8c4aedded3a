"""A leader and a follower in one DDS domain, with packets on topics, as under a played bag."""

import signal
import sys
from pathlib import Path

import pytest
from graph_runs import PATIENCE
from swarms import ACQUIRING, BEARING, HALF_A_SECOND, SLOT, START, TRACKING, Swarm, Uav, end

from cca_beam_tracking.ros.common.names import STAGES

pytestmark = pytest.mark.ros

DRIVER = Path(__file__).parents[2] / "examples" / "radio_driver.py"


@pytest.fixture(scope="module")
def airborne(tmp_path_factory):
    with Swarm(tmp_path_factory.mktemp("one_domain")) as swarm:
        swarm.add_computer(Uav(0, [1], (0, 0, 30)), Uav(1, [0], (100, 20, 40)))
        swarm.take_off()
        yield swarm


@pytest.fixture
def swarm(airborne):
    airborne.fly_until(airborne.all_tracking, 1000)
    return airborne


@pytest.mark.faults
def test_the_second_pass_of_a_looped_bag_gives_the_first_ones_beams(swarm):
    follower = swarm.uavs[1]
    passes = []
    for _ in range(2):
        swarm.jump_to(START - 1000)
        swarm.fly(HALF_A_SECOND)
        slots = swarm.fly(450)
        assert swarm.states(follower, 0, slots) == [TRACKING]
        assert swarm.error(follower, 0, slots, BEARING) < 0.1
        passes.append(swarm.links(follower, 0, slots))
    # Over DDS a packet may fall on either side of a tick, and tip a bearing over a codeword's edge.
    codewords = [
        {(slot, link["rows"], link["azimuth"], link["polar"]) for slot, link in links.items()}
        for links in passes
    ]
    assert len(codewords[0] & codewords[1]) > 0.9 * len(codewords[0])


@pytest.mark.faults
@pytest.mark.parametrize("rate", [40, 1000])
def test_beams_keep_coming_at_any_clock_rate(swarm, rate):
    follower, first = swarm.uavs[1], swarm.slot
    for tick in range(1, rate + 1):
        # Samples come at 50 Hz at most. With each, the beams for that very time must come.
        sampled = rate < 50 or tick % (rate // 50) == 0
        swarm.tick(swarm.now + 10**9 // rate, wait=sampled, only_clocks=not sampled)
    slots = range(first + 1, swarm.slot + 1)
    assert len(swarm.links(follower, 0, slots)) >= 40
    assert swarm.states(follower, 0, slots) == [TRACKING]
    assert swarm.error(follower, 0, slots, BEARING) < 0.2
    swarm.tick((swarm.slot + 1) * SLOT)


def test_the_check_before_flight_reads_the_running_nodes(swarm):
    # A node surveys its last 200 samples, and those of a test at another rate must have passed.
    swarm.fly(420)
    words = [sys.executable, "-m", "cca_beam_tracking.cli", "check", "--id", "1", "--listen", "1"]
    before = len(swarm.output)
    check = swarm.spawn(swarm.uavs[1], [*words, "--set=sim.duration=0.3", "--min-share=0"])
    swarm.fly_until(lambda: check.poll() is not None, 20_000)
    said = swarm.output[before:]
    assert check.returncode == 0, said
    # The rig's MAVROS has fixes at 10 Hz on the ellipsoid, and an attitude in each step.
    for expected in (
        "position at 10 Hz",
        "attitude at 50 Hz",
        "above the WGS 84 ellipsoid",
        "ms from that of UAV 0",
        "UAV 0 is tracked",
        "UAV 0 has ours",
        "UAV 1 is fit to fly",
    ):
        assert expected in said


def test_the_example_driver_gets_weights_and_switches_off_without_commands(swarm):
    follower = swarm.uavs[1]
    options = ["-r", "__ns:=/uav1", "-r", "/clock:=/clock1", "-p", "use_sim_time:=true"]
    driver = swarm.spawn(follower, [sys.executable, DRIVER, "--ros-args", *options])
    swarm.fly_until(lambda: "elements on" in swarm.output, 5000)
    link = follower.link(0)
    assert link["rows"] * link["columns"] > 0
    assert "RF chain 0: 0 elements" not in swarm.output
    swarm.kill(follower, "codeword_selector")
    swarm.fly_until(lambda: "all elements off" in swarm.output, 5000)
    driver.send_signal(signal.SIGINT)
    assert driver.wait(PATIENCE) == 0
    swarm.start(follower, stages=["codeword_selector"])


@pytest.mark.faults
def test_two_uavs_with_one_id_are_named_and_get_no_beam(swarm):
    leader, follower = swarm.uavs.values()
    publisher = Uav(1, [0], (0, 0, 0), source__namespace="/fc0").processes[0]
    twin = swarm.spawn_node(follower, publisher)
    swarm.fly_until(lambda: swarm.output.count("two UAVs have id 1") >= 2, 5000)
    swarm.fly_until(lambda: "two UAVs may have that id" in swarm.output, 5000)
    slots = swarm.fly(50)
    assert swarm.error(leader, 1, slots, BEARING) < 0.2
    assert swarm.states(follower, 0, slots) == [ACQUIRING]
    end(twin)
    swarm.fly_until(swarm.all_tracking, 500)


def test_a_signal_ends_each_node_without_a_traceback(swarm):
    for uav, number in zip(swarm.uavs.values(), (signal.SIGINT, signal.SIGTERM), strict=True):
        for stage in STAGES:
            swarm.fly(10)
            node = uav.nodes.pop(stage)
            node.send_signal(number)
            swarm.fly(10)
            assert node.wait(PATIENCE) == 0
    assert "Traceback" not in swarm.output
