import numpy as np
import pymap3d
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cca_beam_tracking.motion import frames
from cca_beam_tracking.motion.state import WorldFrame

turns = st.tuples(*[st.floats(-1.8, 1.8)] * 3)


@given(turns, turns, st.sampled_from([1, -1]))
def test_rotations_agree_with_scipy(start, turn, sign):
    first = Rotation.from_rotvec(start)
    second = first * Rotation.from_rotvec(turn)
    np.testing.assert_allclose(
        frames.rotation_matrix(frames.turned(first.as_quat(), turn)), second.as_matrix(), atol=1e-12
    )
    between = frames.turn_between(first.as_quat(), sign * second.as_quat())
    np.testing.assert_allclose(between, turn, atol=1e-9)


@given(turns)
@example((0.3, np.pi / 2, -1.0))
@example((0.3, -np.pi / 2, -1.0))
def test_euler_angles_are_yaw_then_pitch_then_roll(angles):
    expected = Rotation.from_euler("ZYX", angles[::-1]).as_matrix()
    quaternion = frames.from_euler(*angles)
    np.testing.assert_allclose(frames.rotation_matrix(quaternion), expected, atol=1e-12)
    again = frames.from_euler(*frames.to_euler(quaternion))
    np.testing.assert_allclose(frames.rotation_matrix(again), expected, atol=1e-7)


@given(st.floats(-3.1, 3.1), st.floats(-1.5, 1.5), st.floats(-3.1, 3.1), st.floats(0.9, 1.1))
def test_euler_angles_come_back_from_either_sign_and_any_norm(roll, pitch, yaw, norm):
    quaternion = norm * Rotation.from_euler("ZYX", (yaw, pitch, roll)).as_quat()
    for sign in (1, -1):
        found = frames.to_euler(sign * quaternion)
        np.testing.assert_allclose(found, (roll, pitch, yaw), atol=1e-9)


@given(st.floats(-89.9, 89.9), st.floats(-180, 180), st.floats(-100, 5000))
def test_variances_lie_along_east_north_and_up(latitude, longitude, height):
    position = np.array(pymap3d.geodetic2ecef(latitude, longitude, height))
    expected = [pymap3d.enu2uvw(*axis, latitude, longitude) for axis in np.eye(3)]
    axes = frames.variance_axes(WorldFrame.EARTH, position)
    np.testing.assert_allclose(axes.T, expected, atol=1e-5)
    np.testing.assert_array_equal(frames.variance_axes(WorldFrame.LOCAL, position), np.eye(3))
