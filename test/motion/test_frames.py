import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cca_beam_tracking.motion import frames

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
def test_euler_angles_are_yaw_then_pitch_then_roll(angles):
    expected = Rotation.from_euler("ZYX", angles[::-1]).as_matrix()
    quaternion = frames.from_euler(*angles)
    np.testing.assert_allclose(frames.rotation_matrix(quaternion), expected, atol=1e-12)
    again = frames.from_euler(*frames.to_euler(quaternion))
    np.testing.assert_allclose(frames.rotation_matrix(again), expected, atol=1e-7)
