"""A forecast's stated variance, against the errors that it really makes."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from motions import LEVEL, hovering, packets_of
from scipy.signal import lfilter

from cca_beam_tracking.beams.command import Role
from cca_beam_tracking.motion.history import History
from cca_beam_tracking.motion.kinematics import KinematicState
from cca_beam_tracking.motion.state import Forecast, MotionSample
from cca_beam_tracking.prediction.bounds import PeerState
from cca_beam_tracking.prediction.forecasters import KinematicForecaster, ResidualForecaster
from cca_beam_tracking.prediction.window_forecaster import WindowForecaster
from cca_beam_tracking.settings import Settings, load_settings
from cca_beam_tracking.stages.predictor import Predictor

AT_REST = KinematicState(0.0, *np.zeros((4, 3)))


def gusty(seconds):
    """Return positions and velocities at 100 Hz, rougher on each axis than on the last."""
    gusts = np.random.default_rng(0).standard_normal((100 * seconds, 3)) * (0.3, 0.6, 1.2)
    velocity = lfilter([1], [1, -0.9], gusts, axis=0).cumsum(axis=0) / 100
    return velocity.cumsum(axis=0) / 100, velocity


def forecasts(flight, seconds, **changes):
    settings = load_settings("default", {"predictor.method": "kinematic", **changes})
    predictor = Predictor(settings, 0, Role.LEADER, [1])
    return [predictor.receive(data, time) for time, data in packets_of(flight, settings, seconds)]


@pytest.mark.parametrize(
    "forecaster",
    [
        KinematicForecaster(),
        ResidualForecaster(Settings().predictor, 0, None),
        WindowForecaster(Settings(), None),
    ],
    ids=type,
)
def test_before_any_learning_the_variance_is_that_of_the_stated_errors(forecaster):
    ahead = np.array([0.0, 0.1, 0.2, 0.6])
    errors = np.random.default_rng(0).normal(0, (0.02, 0.2, 2.0), (20000, 3))
    drawn = errors @ (np.ones(4), ahead, ahead**2 / 2)
    forecaster.update(AT_REST, None, stepped=True)
    assert (
        pytest.approx(np.tile(drawn.var(axis=0), (3, 1)), rel=0.03)
        == forecaster.predict(ahead).variance.T
    )


def test_a_calibrated_forecast_is_neither_loose_nor_tight_on_any_axis():
    position, velocity = gusty(61)

    def flight(time):
        return MotionSample(time, position[round(100 * time)], LEVEL, velocity[round(100 * time)])

    scores = []
    periodic = {"exchange.method": "periodic", "timing.frame_slots": 20}
    for forecast in forecasts(flight, 60, **periodic)[50:]:
        peer = PeerState.of(forecast, forecast.time + 0.2, with_attitude=False)
        error = peer.position - flight(forecast.time + 0.2).position
        scores.append(error / np.sqrt(peer.position_variance))
    assert np.std(scores, axis=0) == pytest.approx([1] * 3, abs=0.17)


@pytest.mark.parametrize("reported", [0.01, 0.3, 4.0])
def test_a_forecast_is_never_surer_than_its_senders_sensor(reported):
    def flight(time):
        return dataclasses.replace(hovering(time), position_variance=np.full(3, reported))

    stated = forecasts(flight, 2)[-1].position_variance[0]
    assert (reported <= stated).all() and (stated <= 2.01 * reported).all()


def test_a_calm_past_does_not_vouch_for_a_long_silence():
    forecast = forecasts(hovering, 3)[-1]
    soon, late = (
        PeerState.of(forecast, forecast.time + age, with_attitude=False) for age in (0.3, 1.4)
    )
    assert max(soon.position_variance) < 0.02**2
    # A swerve at 5 m/s², from when two heartbeats have been missed.
    assert np.sqrt(late.position_variance) == pytest.approx([2.5] * 3, rel=0.1)


def test_the_papers_gp_states_the_errors_that_it_makes():
    position, velocity = gusty(41)
    forecaster = WindowForecaster(load_settings("paper", {"timing.frame_slots": 20}), None)
    scores = []
    for slot in range(20, 4000, 20):
        state = dataclasses.replace(
            AT_REST, time=slot / 100, position=position[slot], velocity=velocity[slot]
        )
        history = History(state.time, 0.01, position[slot - 19 : slot + 1])
        forecaster.update(state, history, stepped=False)
        mean, variance = forecaster.predict(np.array([0.0, 0.2, 0.28, 0.56]))
        scores.append((mean[1] - position[slot + 20]) / np.sqrt(variance[1]))
    assert np.std(scores[50:]) == pytest.approx(1, abs=0.25)
    assert (variance[0] < variance[1]).all()
    # Beyond its last output, the error grows as an acceleration's does.
    assert np.sqrt(variance[3] / variance[2]) == pytest.approx([4] * 3)


@given(st.floats(-1, 3))
def test_a_forecast_is_interpolated_and_holds_its_ends(age):
    tables = np.random.default_rng(0).uniform(0, 1, (4, 5, 3))
    peer = PeerState.of(Forecast(1, 7.0, 0.5, *tables), 7 + age, with_attitude=True)
    expected = [[np.interp(age, np.arange(5) / 2, axis) for axis in table.T] for table in tables]
    np.testing.assert_allclose(peer, expected, atol=1e-12)
