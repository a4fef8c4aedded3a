"""The public tracker, and trackers of one's own in its place."""

from types import SimpleNamespace

import numpy as np
import pytest
import threadpoolctl
from hypothesis import given
from hypothesis import strategies as st

import cca_beam_tracking as cca
from cca_beam_tracking.antenna.array import build_array
from cca_beam_tracking.evaluation.commands import checked_command

SETTINGS = cca.load_settings(overrides={"sim.duration": 1})
LEVEL = (0, 0, 0, 1)


def fly_pair(seconds=1.0, number=float, vector=tuple, clock_offset=0.0):
    """Return the leader's commands, as a follower passes it at 10 m/s, 100 m to the north."""
    pair = cca.Tracker(SETTINGS, 3, "leader", [9]), cca.Tracker(SETTINGS, 9, "follower", [3])
    commands = []
    for time in np.arange(0, seconds, 0.01).tolist():
        clocks = number(time), number(time + clock_offset)
        for own, position in enumerate(((0, 0, 0), (10 * time, 100, 0))):
            pair[own].add_sample(cca.MotionSample(clocks[own], vector(position), vector(LEVEL)))
            command, packet = pair[own].step(clocks[own])
            commands += [command] * (own == 0)
            if packet:
                pair[1 - own].receive(packet, clocks[1 - own])
    return commands


def test_numpy_scalars_and_reused_buffers_give_the_same_beams():
    buffers = {3: np.zeros(3), 4: np.zeros(4)}

    def reused(values):
        buffers[len(values)][:] = values
        return buffers[len(values)]

    assert fly_pair(number=np.float64, vector=reused) == fly_pair()


@pytest.mark.parametrize("clock_offset", [0.0, 0.4, -0.4])
def test_the_bearing_is_right_whatever_the_peers_clock(clock_offset):
    command = fly_pair(4, clock_offset=clock_offset)[-1]
    (link,) = command.links
    assert (link.peer, link.rf_chain, link.state) == (9, 0, cca.TrackingState.TRACKING)
    assert link.bearing.azimuth == pytest.approx(np.arctan2(100, 10 * command.time), abs=1e-3)


@pytest.mark.parametrize("number", [np.float64, np.float32, np.int64, np.array])
def test_a_late_sample_with_a_numpy_time_is_dropped_and_counted(number):
    tracker = cca.Tracker(SETTINGS, 0, "leader", np.array([1]))
    for time in (1.25, 1):
        tracker.add_sample(cca.MotionSample(1.25 if time > 1 else number(time), (0, 0, 0), LEVEL))
    tracker.step(1.25)
    assert tracker.counts()["sample_late"] == 1
    assert any("older than the last" in fault for fault in tracker.faults())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, "boss", [1]), "neither 'leader' nor 'follower'"),
        ((0, "leader", []), "name each once"),
        ((0, "leader", [0, 1]), "not this UAV's own id"),
        ((0, "leader", [1, 1]), "name each once"),
        ((0, "leader", 1), "not a list of ids"),
        ((0, "leader", [1.5]), "1.5 is not a UAV's id"),
        ((256, "leader", [1]), "256 is not a UAV's id"),
        ((1, "follower", [0, 2]), "a follower has one"),
    ],
)
def test_a_wrong_identity_is_named(arguments, message):
    with pytest.raises(cca.InputError, match=message):
        cca.Tracker(SETTINGS, *arguments)


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("add_sample", [cca.MotionSample(0, position=(1, 2))], "position takes 3 numbers"),
        ("add_sample", [cca.MotionSample(0, attitude=np.eye(3))], "attitude takes 4 numbers"),
        ("add_sample", [cca.MotionSample(0, velocity="fast")], "velocity takes 3 numbers"),
        ("add_sample", [cca.MotionSample(None)], "time is None"),
        ("add_sample", [{"time": 0}], "must be a MotionSample"),
        ("receive", [None, 0], "must be bytes"),
        ("step", [float("nan")], "not finite"),
    ],
)
def test_a_wrong_argument_is_named(method, arguments, message):
    with pytest.raises(cca.InputError, match=message):
        getattr(cca.Tracker(SETTINGS, 0, "leader", [1]), method)(*arguments)


def wrapped(alter):
    """Return a factory of our tracker, as any object, with its links altered."""

    def factory(*arguments):
        inner = cca.Tracker(*arguments)

        def step(time):
            command, packet = inner.step(time)
            links = [alter(link) if link.beam else link for link in command.links]
            return SimpleNamespace(**command._asdict() | {"links": links}), packet

        methods = {name: getattr(inner, name) for name in ("add_sample", "receive", "add_signal")}
        return SimpleNamespace(step=step, **methods)

    return factory


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_our_tracker_scores_the_same_through_a_factory(preset):
    settings = cca.load_settings(preset, {"sim.duration": 2})
    theirs = wrapped(lambda link: link._replace(beam=SimpleNamespace(**link.beam._asdict())))
    summary = cca.run(cca.synthetic_scene(settings), settings, tracker=theirs)
    assert summary == cca.run(cca.synthetic_scene(settings), settings)


@pytest.mark.parametrize(
    ("alter", "message"),
    [
        (lambda link: link._replace(beam=link.beam._replace(rows=500)), "does not fit"),
        (lambda link: link._replace(beam=link.beam._replace(column=0, row=0)), "share elements"),
        (lambda link: link._replace(peer=7), "its peers are"),
        (lambda link: link.beam, "not like a BeamCommand"),
    ],
)
def test_a_command_that_no_array_could_apply_is_not_scored(alter, message):
    with pytest.raises(cca.InputError, match=f"the tracker of UAV 0, at .*{message}"):
        cca.run(cca.synthetic_scene(SETTINGS), SETTINGS, tracker=wrapped(alter))


SUBARRAYS = st.tuples(st.integers(0, 8), st.integers(1, 8), st.integers(0, 63), st.integers(1, 64))


@given(SUBARRAYS, SUBARRAYS)
def test_two_beams_are_refused_exactly_when_their_weights_meet(one, other):
    beams = [cca.Beam(*subarray, 0.0, 1.0) for subarray in (one, other)]
    links = [cca.LinkCommand(peer, peer, 1, beam) for peer, beam in enumerate(beams)]
    meet = np.prod([cca.element_weights(beam, SETTINGS, "follower") for beam in beams], 0).any()
    try:
        checked_command(cca.BeamCommand(0, 1, links), build_array(SETTINGS, "follower"), [0, 1], 2)
    except cca.InputError:
        assert meet
    else:
        assert not meet


def test_blas_has_one_thread_in_the_gp_and_the_hosts_own_afterwards(monkeypatch):
    def threads():
        pools = threadpoolctl.threadpool_info()
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    seen, solve = [], np.linalg.solve

    def watched(matrix, vector):
        if matrix.ndim == 2:
            seen.append(threads())
        return solve(matrix, vector)

    monkeypatch.setattr(np.linalg, "solve", watched)
    with threadpoolctl.threadpool_limits(2, "blas"):
        fly_pair(3)
        assert threads() == {2}
    assert seen
    assert all(counts == {1} for counts in seen)
