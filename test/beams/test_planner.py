"""What holds for every method on every array: beams are finite, fit, and share no element."""

import math

import element_sums
import numpy as np
import pytest
from element_sums import configured
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.antenna.beam import Bearing
from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.beams.planner import BeamPlanner
from cca_beam_tracking.common.errors import InputError

SEAMS = [-math.pi, math.pi, 0.0, math.pi / 6, math.pi / 3, -1e-300]
bounds = st.sampled_from([0.0, 1e-3, 0.03, math.pi, 1e300]) | st.floats(0, 1)
bearings = st.builds(
    Bearing,
    st.sampled_from(SEAMS) | st.floats(-math.pi, math.pi),
    st.sampled_from([0.0, math.pi, math.pi / 2]) | st.floats(0, math.pi),
    bounds,
    bounds,
    st.sampled_from([0.0, 80.0, 1e300]) | st.floats(0.1, 5000),
)
slots = st.lists(st.dictionaries(st.integers(1, 9), bearings), min_size=1, max_size=3)
arrays = st.fixed_dictionaries(
    {
        "leader__rows": st.sampled_from([1, 2, 3, 7, 16]),
        "array__columns": st.sampled_from([4, 5, 6, 9, 17, 18, 64]),
        "array__shape": st.sampled_from(["cylinder"] * 3 + ["planar"]),
        "array__element": st.sampled_from(["sector", "tr38901"]),
        "array__max_active_columns": st.sampled_from([0, 0, 1, 5]),
        "leader__dead_elements": st.sampled_from(["", "", "c0-1", "60%"]),
        "codebook__grid": st.sampled_from(["dense", "paper"]),
    }
)
SIX = {"array__columns": 6, "leader__rows": 2}


def check(chosen, beams):
    array = build_array(chosen, "leader")
    users = np.zeros(array.live.shape, dtype=int)
    for beam in beams.values():
        assert np.isfinite(beam).all()
        assert all(type(index) is int for index in beam[:4] + beam[6:])
        assert beam.row >= 0
        assert 0 <= beam.column < array.columns
        assert 0 < beam.columns <= (chosen.array.max_active_columns or array.columns)
        assert abs(beam.azimuth) <= math.pi
        assert 0 <= beam.polar <= math.pi
        assert np.linalg.norm(array.weights(beam)) == pytest.approx(1)
        users += element_sums.subarray(chosen, "leader", beam)
    assert users.max() <= 1


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("partition", ["shared", "paper", "fixed"])
@given(
    st.sampled_from(["expected_rate"] * 3 + ["two_step", "exhaustive", "narrowest"]), arrays, slots
)
@example("expected_rate", SIX, [dict.fromkeys((1, 2), Bearing(math.pi / 6, 1.0, 0, 0, 50.0))])
@settings(max_examples=60)
def test_no_element_ever_serves_two_links(partition, beamwidth, array, flight):
    chosen = configured(partition__method=partition, beamwidth__method=beamwidth, **array)
    planner = BeamPlanner(chosen, Role.LEADER)
    for seen in flight:
        beams = planner.plan(seen)
        check(chosen, beams)
        if len(seen) <= chosen.leader.rows and not chosen.leader.dead_elements:
            assert beams.keys() == seen.keys()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(st.sampled_from([1, 5, 13, 64]), arrays, slots)
@settings(max_examples=20)
def test_nor_does_it_with_a_table(size, array, flight):
    chosen = configured(codebook__table_size=size, **array)
    planner = BeamPlanner(chosen, Role.LEADER)
    for seen in flight:
        check(chosen, planner.plan(seen))


@pytest.mark.parametrize("followers", [2, 3, 5, 12, 64])
def test_nor_while_a_swarm_wheels_round_the_leader_and_over_it(followers):
    rng = np.random.default_rng(followers)
    planner = BeamPlanner(configured(), Role.LEADER)
    start, speed = rng.uniform(-3, 3, (2, followers)), rng.normal(0, 0.04, (2, followers))
    for slot in range(600 // followers + 30):
        azimuths, turns = start + slot * speed
        seen = {
            peer: Bearing(
                math.remainder(azimuths[peer], math.tau),
                abs(math.remainder(turns[peer], math.tau)),
                *[0.002 * 3 ** (peer % 4) * (1.5 + math.sin(slot / 9))] * 2,
                30.0 + 20 * peer,
            )
            for peer in range(followers)
        }
        beams = planner.plan(seen)
        assert beams.keys() == seen.keys()
        users = np.zeros((112, 64), dtype=int)
        for row, rows, column, columns, *_ in beams.values():
            users[row : row + rows, np.arange(column, column + columns) % 64] += 1
        assert users.max() == 1
        assert users.sum() == sum(beam.rows * beam.columns for beam in beams.values())


def test_the_largest_array_is_planned_and_a_larger_one_refused():
    largest = configured(array__columns=512, leader__rows=1024, array__radius=0.4)
    seen = {peer: Bearing(0.3 * peer, 1.0, 1e-4, 1e-4, 500.0) for peer in range(4)}
    beams = BeamPlanner(largest, Role.LEADER).plan(seen)
    assert beams.keys() == seen.keys()
    check(largest, beams)
    for key in ("array__columns", "leader__rows", "follower__rows", "codebook__table_size"):
        with pytest.raises(InputError, match=key.replace("__", ".")):
            configured(**{key: 10**9})
