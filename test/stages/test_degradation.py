"""The stages under faults, judged in slots. Drills on real processes are in test/onboard."""

import dataclasses
import itertools
import math

import numpy as np
import pymap3d
import pytest
from motions import circling, hovering, packets_of
from scipy.spatial.transform import Rotation

from cca_beam_tracking.beams.command import Role, TrackingState
from cca_beam_tracking.motion.state import WorldFrame
from cca_beam_tracking.settings import Settings
from cca_beam_tracking.simulation.control_link import ControlLink
from cca_beam_tracking.stages.predictor import Predictor
from cca_beam_tracking.stages.publisher import MsiPublisher
from cca_beam_tracking.stages.selector import Selector

pytestmark = pytest.mark.faults
ACQUIRING, TRACKING, COASTING, LOST = TrackingState
LEADER_PLACE = (0.0, -30.0, 30.0)


def leading(time):
    return hovering(time, LEADER_PLACE)


class Uav:
    """One UAV's stages on a clock of its own. Its flight gives ``None`` while it is off."""

    def __init__(self, settings, uav, peers, flight, clock):
        role = Role.FOLLOWER if uav else Role.LEADER
        self.uav, self.peers, self.flight, self.clock = uav, peers, flight, clock
        self.link = ControlLink(settings.control, (uav,), 0.0)
        self.publisher = MsiPublisher(settings, uav, role)
        self.predictor = Predictor(settings, uav, role, peers)
        self.selector = Selector(settings, role, peers, np.random.default_rng(0))
        self.links, self.messages, self.failed = [], set(), []

    def step(self, time, swarm):
        own_time, sample = self.clock(time), self.flight(time)
        if sample:
            self.publisher.add_sample(dataclasses.replace(sample, time=own_time))
        own, packet = self.publisher.step(own_time)
        for peer in self.peers if packet and sample else ():
            swarm[peer].link.send(self.uav, packet, time)
        for arrival, received in self.link.deliver(time):
            if forecast := self.predictor.receive(received, own_time + arrival - time):
                self.selector.add_forecast(forecast)
                self.publisher.note_lag(forecast.peer, forecast.lag)
        self.links.append(self.selector.select(own_time, own).links)
        self.failed.append(self.selector.health.has_failed(own_time))
        for stage in (self.publisher, self.predictor, self.selector):
            self.messages.update(stage.health.current(own_time))

    def states(self, link=0):
        """Return each state in turn, with the slot in which it began."""
        runs = itertools.groupby(enumerate(self.links), lambda entry: entry[1][link].state)
        return [(state, next(run)[0]) for state, run in runs]

    def said(self, *words):
        return any(all(word in message for word in words) for message in self.messages)


def fly(seconds, flights=(leading, circling), changes=None, clocks=None):
    settings = Settings().updated(changes or {})
    swarm = [
        Uav(settings, uav, [0] if uav else range(1, len(flights)), flight, clock)
        for uav, (flight, clock) in enumerate(zip(flights, clocks or [float] * 9, strict=False))
    ]
    for slot in range(100 * seconds):
        for uav in swarm:
            uav.step(slot / 100, swarm)
    for uav in swarm:
        for link in itertools.chain.from_iterable(uav.links):
            assert (link.beam is not None) == (link.state in (TRACKING, COASTING))
            assert link.beam is None or math.isfinite(sum(link.beam))
    return swarm


def azimuth_errors(leader, slots):
    """Return how far the leader's bearing of the circling follower is out [degrees]."""
    apart = np.array([circling(slot / 100).position - LEADER_PLACE for slot in slots])
    believed = [leader.links[slot][0].bearing.azimuth for slot in slots]
    return np.degrees(np.abs(np.arctan2(apart[:, 1], apart[:, 0]) - believed))


def test_a_control_link_outage_coasts_then_loses_then_recovers():
    swarm = fly(9, changes={"control.outage_start": 3, "control.outage_duration": 5})
    for uav in swarm:
        states, slots = zip(*uav.states(), strict=True)
        assert states == (ACQUIRING, TRACKING, COASTING, LOST, TRACKING)
        assert 355 <= slots[2] <= 376
        assert 480 <= slots[3] <= 501
        assert 800 < slots[4] <= 850
        assert uav.said(f"UAV {1 - uav.uav}", "control link")
        assert uav.failed.index(True) == slots[3]
    tracking, coasting = (swarm[0].links[slot][0] for slot in (290, 479))
    assert coasting.bearing.polar_bound > 10 * tracking.bearing.polar_bound
    assert coasting.beam.rows < tracking.beam.rows
    assert azimuth_errors(swarm[0], [479])[0] < math.degrees(coasting.bearing.azimuth_bound)


@pytest.mark.parametrize(
    ("fields", "sensor", "coasts_at"),
    [(("position", "velocity"), "GPS", 420), (("attitude",), "IMU", 340)],
)
def test_own_sensor_out_coasts_then_loses_then_recovers(fields, sensor, coasts_at):
    def failing(time):
        missing = dict.fromkeys(fields) if 3 <= time < 8 else {}
        return dataclasses.replace(circling(time), **missing)

    leader, follower = fly(9, (leading, failing))
    states, slots = zip(*follower.states(), strict=True)
    assert states == (ACQUIRING, TRACKING, COASTING, LOST, TRACKING)
    assert slots[2:] == pytest.approx((coasts_at, 500, 800), abs=1)
    assert follower.said(sensor)
    assert follower.failed.index(True) == slots[3]
    # The leader needs the follower's position, but not its attitude.
    assert [state for state, _ in leader.states()] == list(states[: 5 if sensor == "GPS" else 2])
    assert azimuth_errors(leader, range(850, 900)).max() < 0.1


def test_followers_join_and_leave_and_a_lost_ones_elements_go_to_the_others():
    def visitor(time):
        return hovering(time, (60, -30, 60)) if 1 <= time < 2 else None

    leader, *_ = fly(5, (leading, lambda time: hovering(time, (60, -30, 30)), visitor))
    assert [state for state, _ in leader.states(0)] == [ACQUIRING, TRACKING]
    assert [state for state, _ in leader.states(1)] == [ACQUIRING, TRACKING, COASTING, LOST]
    alone, shared, alone_again = (leader.links[slot][0].beam for slot in (90, 190, 490))
    assert shared.rows * shared.columns < 0.7 * alone.rows * alone.columns
    assert alone_again == alone


@pytest.mark.parametrize("offset", [0.04, -0.04])
def test_clocks_40_ms_apart_are_aligned(offset):
    leader, _ = fly(4, clocks=(float, lambda time: time + offset))
    # Uncorrected, 40 ms at 20 m/s is up to 1.5 degrees at this range.
    assert azimuth_errors(leader, range(10, 50)).max() > 1
    assert azimuth_errors(leader, range(250, 400)).max() < 0.05


def wrongly_tracked(swarm, slots):
    """Return the slots in which either end tracks, further off than its bound and 0.1 degrees."""
    wrong = set()
    for slot in slots:
        follower = circling(slot / 100)
        apart = follower.position - LEADER_PLACE
        seen = (apart, Rotation.from_quat(follower.attitude).inv().apply(-apart))
        for uav, (x, y, _) in zip(swarm, seen, strict=True):
            link = uav.links[slot][0]
            if link.state is TRACKING:
                error = abs(math.remainder(math.atan2(y, x) - link.bearing.azimuth, math.tau))
                wrong |= {slot} if error > max(link.bearing.azimuth_bound, 0.002) else set()
    return wrong


@pytest.mark.parametrize("step", [-1.5, -0.4, -0.06, 0.06, 0.4])
def test_a_clock_that_steps_misleads_neither_end_for_long(step):
    swarm = fly(8, clocks=(float, lambda time: time + step * (time >= 3)))
    assert not wrongly_tracked(swarm, range(350, 800))
    assert all(uav.links[-1][0].state is TRACKING for uav in swarm)
    assert azimuth_errors(swarm[0], range(750, 800)).max() < 0.1


def test_a_step_before_a_slow_link_has_measured_the_clocks_is_not_taken_for_jitter():
    clocks = float, lambda time: time - 0.4 * (time >= 3)
    swarm = fly(6, changes={"exchange.budget": 600}, clocks=clocks)
    assert not wrongly_tracked(swarm, range(405, 600))
    assert azimuth_errors(swarm[0], range(570, 600)).max() < 0.3


@pytest.mark.parametrize("offset", [0.4, -3.0, 59.0])
def test_any_offset_that_is_allowed_is_corrected_and_never_trusted_before(offset):
    changes = {"exchange.max_clock_offset": 60}
    swarm = fly(3, changes=changes, clocks=(float, lambda time: time + offset))
    assert not wrongly_tracked(swarm, range(20, 300))
    assert all(uav.links[-1][0].state is TRACKING for uav in swarm)
    assert azimuth_errors(swarm[0], range(250, 300)).max() < 0.05


def test_a_link_that_turns_slow_is_not_taken_for_a_step():
    swarm = fly(3)
    for uav in swarm:
        uav.link = ControlLink(Settings().updated({"control.delay": 0.2}).control, (0,), 0.0)
    for slot in range(300, 700):
        for uav in swarm:
            uav.step(slot / 100, swarm)
    assert not wrongly_tracked(swarm, range(300, 700))
    assert swarm[0].links[-1][0].state is TRACKING
    assert azimuth_errors(swarm[0], range(650, 700)).max() < 0.2


@pytest.mark.parametrize(
    "changes",
    [
        {"exchange.budget": 300},
        {"exchange.heartbeat": 1, "exchange.budget": 600},
        {"exchange.method": "periodic", "timing.frame_slots": 200},
        {"control.delay": 0.9},
    ],
    ids=str,
)
def test_a_slow_but_healthy_link_never_coasts(changes):
    for uav in fly(5, changes=changes):
        assert [state for state, _ in uav.states()] == [ACQUIRING, TRACKING]


@pytest.mark.parametrize("method", ["linearised", "monte_carlo"])
def test_bounds_are_the_same_anywhere_on_earth(method):
    def bounds(place):
        def placed(flight):
            def sample(time):
                local = dataclasses.replace(
                    flight(time), position_variance=np.array([0.01, 0.04, 1])
                )
                if place is None:
                    return local
                turn = Rotation.from_matrix(np.array(pymap3d.enu2uvw(*np.eye(3), *place)))
                return dataclasses.replace(
                    local,
                    position=np.array(pymap3d.enu2ecef(*local.position, *place, 0)),
                    attitude=(turn * Rotation.from_quat(local.attitude)).as_quat(),
                    velocity=turn.apply(local.velocity),
                    frame=WorldFrame.EARTH,
                )

            return sample

        changes = {"bounds.method": method, "follower.mount_offset": "0.5,0,0"}
        swarm = fly(1, (placed(leading), placed(circling)), changes)
        return np.array([uav.links[-1][0].bearing[2:4] for uav in swarm])

    expected = bounds(None)
    for place in ((0, 0), (35, 45), (-62, -150)):
        assert bounds(place) == pytest.approx(expected, rel=0.02)


def test_jitter_is_not_taken_for_a_clock_offset():
    leader, _ = fly(10, changes={"control.jitter": 0.2})
    assert azimuth_errors(leader, range(100, 1000)).max() < 0.2


def test_clocks_5_s_apart_give_no_beam_and_a_warning_that_names_the_peer():
    leader, follower = fly(2, clocks=(float, lambda time: time + 5))
    assert leader.states() == follower.states() == [(ACQUIRING, 0)]
    assert leader.said("clock of UAV 1", "ahead")
    assert follower.said("clock of UAV 0", "behind")


def test_after_time_jumps_back_the_second_pass_gives_the_first_ones_beams():
    def looped(time):
        return round(time * 100) % 500 / 100

    flights = (leading, lambda time: circling(looped(time)))
    for uav in fly(10, flights, {"control.delay": 0}, (looped, looped)):
        beams = [links[0].beam for links in uav.links]
        assert beams[500:] == beams[:500]
        assert None not in beams[5:500]


def test_two_uavs_at_one_point_have_no_beam_until_they_part():
    leader, _ = fly(2, (leading, lambda t: hovering(t, (5 * max(t - 1, 0) ** 2, -30, 30))))
    assert [state for state, _ in leader.states()] == [ACQUIRING, LOST, TRACKING]
    assert leader.said("UAV 1 is where we are")


def test_of_two_uavs_with_one_id_the_first_is_followed_and_the_clash_is_named():
    first = packets_of(hovering, Settings(), 3)
    second = packets_of(lambda time: hovering(time, (-50, 0, 0)), Settings(), 2, start=1.02)
    predictor = Predictor(Settings(), 0, Role.LEADER, [1])
    forecasts = [predictor.receive(packet, time) for time, packet in sorted(first + second)]
    assert [forecast.position[0, 0] for forecast in forecasts if forecast] == [50] * len(first)
    assert predictor.health.counts == {"duplicate_id": len(second)}
    assert "UAV 1" in predictor.health.current(3)[0]
    twin = Predictor(Settings(), 1, Role.FOLLOWER, [0])
    assert twin.receive(first[0][1], 0.0) is None
    assert "our id" in twin.health.current(0)[0]


def test_a_twin_with_another_epoch_is_not_taken_for_a_run_of_resets():
    def twin(time):
        return dataclasses.replace(hovering(time, (-50, 0, 0)), position_reset=0.5 < time < 0.52)

    first = packets_of(hovering, Settings(), 4)
    second = [sent for sent in packets_of(twin, Settings(), 4, start=0.03) if sent[0] > 1]
    predictor = Predictor(Settings(), 0, Role.LEADER, [1])
    forecasts = [(time, predictor.receive(packet, time)) for time, packet in sorted(first + second)]
    assert {one.position[0, 0] for time, one in forecasts if one and time > 1.5} == {50}
    assert "two UAVs may have that id" in predictor.health.current(4)[0]


@pytest.mark.parametrize(
    ("resets", "apart", "lost"), [(2, 1, 0), (4, 1, 0), (2, 25, 1), (3, 25, 2)]
)
def test_several_resets_between_packets_are_resets(resets, apart, lost):
    slots = [101 + apart * reset for reset in range(resets)]

    def flight(time):
        slot = round(100 * time)
        place = (50 + 100 * sum(slot >= at for at in slots), 0, 0)
        return dataclasses.replace(hovering(time, place), position_reset=slot in slots)

    settings = Settings().updated({"exchange.method": "periodic", "timing.frame_slots": 20})
    sent = packets_of(flight, settings, 2)
    predictor = Predictor(settings, 0, Role.LEADER, [1])
    forecasts = [predictor.receive(packet, time) for time, packet in sent[:6] + sent[6 + lost :]]
    assert all(forecasts)
    assert forecasts[-1].position[0, 0] == 50 + 100 * resets


def test_a_restarted_sender_is_taken_up_at_its_first_packet():
    before, after = (packets_of(circling, Settings(), 1, start=start) for start in (0, 1.3))
    predictor = Predictor(Settings(), 0, Role.LEADER, [1])
    assert all(predictor.receive(packet, time) for time, packet in before + after)


def test_a_sea_level_height_is_not_mixed_with_an_ellipsoid_one():
    def flight(frame, place):
        return lambda time: dataclasses.replace(hovering(time, place), frame=frame)

    leader, follower = fly(
        1,
        (
            flight(WorldFrame.EARTH, (6378685, 0, 0)),
            flight(WorldFrame.EARTH_SEA_LEVEL, (6378637, 100, 0)),
        ),
    )
    assert [state for state, _ in leader.states()] == [ACQUIRING, LOST]
    assert leader.said("source.geoid_height on UAV 1")
    assert follower.said("source.geoid_height on this UAV")


def test_a_site_is_tracked_without_packets_but_not_from_stale_own_state():
    publisher = MsiPublisher(Settings(), 1, Role.FOLLOWER)
    publisher.add_sample(hovering(0.0, (0, 0, 100)))
    own, _ = publisher.step(0.0)
    selector = Selector(Settings(), Role.FOLLOWER, [0], np.random.default_rng(0))
    selector.add_site(0, np.array([0.0, 100.0, 0.0]), WorldFrame.LOCAL)
    links = [selector.select(time, own).links[0] for time in (0.0, 0.1, 2.1)]
    assert [link.state for link in links] == [TRACKING, COASTING, LOST]
    assert links[0].bearing[:2] == pytest.approx((math.pi / 2, 3 * math.pi / 4))


def test_a_selector_without_own_state_says_so():
    selector = Selector(Settings(), Role.FOLLOWER, [0], np.random.default_rng(0))
    assert selector.select(0.0, None).links[0].state is ACQUIRING
    assert "no own position or attitude" in selector.health.current(0.0)[0]


def test_a_fault_does_not_return_on_the_second_pass_of_a_looped_clock():
    selector = Selector(Settings(), Role.FOLLOWER, [0], np.random.default_rng(0))
    selector.select(10.0, None)
    assert [len(selector.health.current(time)) for time in (10.0, 0.0, 10.0)] == [1, 0, 0]
