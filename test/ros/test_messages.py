"""The stages' types through real CDR, the markers, and the real-time figures."""

import dataclasses
import math
from pathlib import Path

import numpy as np
import pymap3d
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cca_beam_tracking.antenna.beam import Beam, Bearing
from cca_beam_tracking.beams.command import BeamCommand, LinkCommand, TrackingState
from cca_beam_tracking.motion.state import Forecast, OwnState, WorldFrame

pytest.importorskip("cca_beam_tracking.msg")
from rclpy.serialization import deserialize_message, serialize_message

from cca_beam_tracking.ros.common import messages, standard
from cca_beam_tracking.ros.common.view import about_leader, markers
from cca_beam_tracking.ros.sim.measures import Deadlines

UNIX_SLOT = 170_000_000_123
RNG = np.random.default_rng(0)
OWN = OwnState(
    UNIX_SLOT * 0.01, *(RNG.random(size) for size in (3, 4, 3, 3)), 0.1, 0.2, WorldFrame.EARTH
)
BEAM = Beam(1, 2, 3, 4, math.pi / 2, math.pi / 2, 5, 6, 7, 8, 9)
COMMAND = BeamCommand(
    -1.25,
    -1.23,
    (
        LinkCommand(1, 0, TrackingState.COASTING, BEAM, Bearing(0.0, math.pi / 2, 0.1, 0.2, 50.0)),
        LinkCommand(2, 1, TrackingState.LOST),
    ),
)


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def test_own_state_arrives_unchanged():
    message = messages.own_state_message(messages.SlotState(UNIX_SLOT, 5, OWN))
    slot, sampled, own = messages.slot_state_from(sent(message), 0.01)
    assert (slot, sampled) == (UNIX_SLOT, 5)
    np.testing.assert_equal(dataclasses.asdict(own), dataclasses.asdict(OWN))
    unknown = messages.SlotState(0, 0, None)
    assert messages.slot_state_from(sent(messages.own_detail_message(unknown)), 0.01) == unknown


@pytest.mark.parametrize("attitudes", [0, 5])
def test_a_forecast_arrives_unchanged(attitudes):
    wide = RNG.random((5, 12))
    knots = wide[:, :3], wide[:, 3:6], wide[:attitudes, 6:9], wide[:attitudes, 9:]
    forecast = Forecast(3, 1.7e9, 0.025, *knots, WorldFrame.EARTH_SEA_LEVEL, True, 0.02)
    _, arrived = messages.forecast_from(sent(messages.forecast_message((1, forecast))))
    np.testing.assert_equal(dataclasses.asdict(arrived), dataclasses.asdict(forecast))


def test_a_command_arrives_unchanged_also_before_time_zero():
    writer = messages.CommandWriter("array", 2)
    writer.write(COMMAND._replace(links=COMMAND.links[::-1]), 7, 7)
    message = sent(writer.write(COMMAND, -125, 0))
    assert message.links[1] == type(message.links[1])(peer=2, rf_chain=1, state=3, table_index=-1)
    assert messages.command_from(message) == COMMAND
    assert [link.state for link in message.links] == [
        message.links[0].COASTING,
        message.links[0].LOST,
    ]


def test_the_arrays_frame_is_own_pose_at_the_time_of_the_command():
    message = sent(standard.transform(OWN, "uav1/array"))
    assert (message.header.frame_id, message.child_frame_id) == ("earth", "uav1/array")
    assert messages.nanoseconds(message.header.stamp) == pytest.approx(UNIX_SLOT * 10**7, abs=1000)
    shift, turn = message.transform.translation, message.transform.rotation
    assert [shift.x, shift.y, shift.z] == OWN.position.tolist()
    assert [turn.x, turn.y, turn.z, turn.w] == OWN.attitude.tolist()


def test_each_pose_of_a_path_is_where_the_peer_will_be_at_its_stamp():
    times = 7 + 0.025 * np.arange(81)
    flight = np.column_stack((3 * times, times**2, -times))
    message = sent(standard.path(Forecast(3, 7.0, 0.025, flight, np.ones((81, 3)))))
    assert {one.header.frame_id for one in (message, *message.poses)} == {"map"}
    stamps = [messages.nanoseconds(one.header.stamp) / 1e9 for one in message.poses]
    assert stamps == pytest.approx(np.linspace(7, 9, 21))
    for time, one in zip(stamps, message.poses, strict=True):
        at = one.pose.position
        assert (at.x, at.y, at.z, one.pose.orientation.w) == pytest.approx(
            (3 * time, time**2, -time, 1)
        )


def test_markers_show_the_codeword_and_the_bounds():
    drawn = {(marker.ns, marker.id): marker for marker in markers("uav0", OWN, COMMAND).markers}
    assert set(drawn) == {("uav0/array", 0), ("uav0/name", 0), ("uav0/beams", 1), ("uav0/cones", 1)}
    assert {marker.header.frame_id for marker in drawn.values()} == {"earth"}
    tip = drawn["uav0/beams", 1].points[1]
    assert (tip.x, tip.y, tip.z) == pytest.approx((0, 50, 0), abs=1e-9)
    rim = drawn["uav0/cones", 1].points
    assert max(point.y for point in rim) == pytest.approx(50 * math.sin(0.1))
    assert max(point.z for point in rim) == pytest.approx(50 * math.sin(0.2))


@given(st.lists(st.floats(1e-5, 10), min_size=1, max_size=300))
def test_delay_quantiles_are_those_of_all_the_delays(delays):
    deadlines = Deadlines()
    for delay in delays:
        deadlines.add_delay(delay)
    figures = deadlines.summary()
    for key, fraction in (("delay_median_ms", 0.5), ("delay_p99_ms", 0.99)):
        expected = sorted(delays)[math.ceil(fraction * len(delays)) - 1]
        assert figures[key] == pytest.approx(1e3 * expected, rel=0.006)


def test_in_flight_the_markers_lie_where_the_rviz_config_looks():
    config = yaml.safe_load((Path(__file__).parents[2] / "config/swarm.rviz").read_text())
    manager, place = config["Visualization Manager"], (47.4, 8.5, 500)
    position = np.array(pymap3d.enu2ecef(30, -40, 5, *place))
    level = Rotation.from_matrix(np.array(pymap3d.enu2uvw(*np.eye(3), *place[:2]))).as_quat()
    own = dataclasses.replace(OWN, position=position, attitude=level, frame=WorldFrame.EARTH)
    seen = about_leader(own, np.array(pymap3d.geodetic2ecef(*place)))
    array = markers("uav1", seen, COMMAND).markers[0]
    assert array.header.frame_id == manager["Global Options"]["Fixed Frame"]
    focus, drawn = manager["Views"]["Current"]["Focal Point"], array.pose.position
    apart = drawn.x - focus["X"], drawn.y - focus["Y"], drawn.z - focus["Z"]
    assert apart == pytest.approx((30, -40, 5), abs=1e-3)
    assert abs(array.pose.orientation.w) == pytest.approx(1)
