import numpy as np
import pytest
from motions import LEVEL, circling, forecast_errors, hovering, weaving
from scipy.integrate import solve_ivp

from cca_beam_tracking.motion.history import History
from cca_beam_tracking.motion.kinematics import KinematicState
from cca_beam_tracking.motion.state import MotionSample, WorldFrame
from cca_beam_tracking.prediction.forecasters import ResidualForecaster
from cca_beam_tracking.prediction.window_forecaster import WindowForecaster
from cca_beam_tracking.settings import load_settings


def rms_error(flight, method, seconds, skip=0, exchange="periodic", ahead=0.5):
    settings = load_settings("default", {"predictor.method": method, "exchange.method": exchange})
    return np.sqrt(np.mean(forecast_errors(flight, settings, seconds, ahead)[skip:] ** 2))


def test_the_kinematic_path_solves_its_differential_equation():
    position, velocity, acceleration = np.random.default_rng(0).normal(0, 10, (3, 3))
    turn = np.cross(velocity, acceleration) / (velocity @ velocity + 4)

    def change(_, state):
        return [*state[3:], *(np.cross(turn, state[6:]) - state[6:] / 1.5)]

    times = np.linspace(0, 2, 9)
    start = [*position, *velocity, *acceleration]
    expected = solve_ivp(change, (0, 2), start, t_eval=times, rtol=1e-10, atol=1e-10).y[:3].T
    state = KinematicState(0.0, position, velocity, acceleration, np.zeros(3))
    np.testing.assert_allclose(state.path(times), expected, atol=1e-6)


def test_following_the_turn_beats_dead_reckoning():
    # In 0.5 s a turn at 10 m/s² leaves its tangent by 1.25 m.
    assert rms_error(circling, "dead_reckoning", 5, skip=1) == pytest.approx(1.25, abs=0.02)
    assert rms_error(circling, "kinematic", 5, skip=1) < 0.2


def test_the_gp_learns_what_the_kinematic_model_misses():
    learned = rms_error(weaving, "residual_gp", 30, skip=40)
    assert learned < 0.4 * rms_error(weaving, "kinematic", 30, skip=40)


@pytest.mark.parametrize("seconds", [2, 20], ids=["cold", "trained"])
@pytest.mark.parametrize("seed", range(3))
def test_the_gp_does_little_harm_where_there_is_nothing_to_learn(seconds, seed):
    rng = np.random.default_rng(seed)
    velocity = np.cumsum(rng.normal(0, 0.1, (2200, 3)), axis=0)
    position = np.cumsum(velocity, axis=0) / 100

    def wandering(time):
        return MotionSample(time, position[round(100 * time)], LEVEL)

    errors = [
        rms_error(wandering, method, seconds, exchange="triggered", ahead=0.2)
        for method in ("residual_gp", "kinematic")
    ]
    assert errors[0] < 1.1 * errors[1]


@pytest.mark.parametrize("exchange", ["triggered", "periodic", "history"])
@pytest.mark.parametrize("method", ["residual_gp", "kinematic", "dead_reckoning", "window_gp"])
def test_every_predictor_works_with_every_exchange_from_the_first_packet(exchange, method):
    assert rms_error(hovering, method, 5, exchange=exchange) < 0.01
    assert rms_error(circling, method, 5, exchange=exchange) < 1.6


def test_the_papers_gp_beats_dead_reckoning_once_trained_even_as_yaw_wraps():
    learned = rms_error(circling, "window_gp", 20, skip=20, exchange="history")
    assert learned < 0.3


def test_corrections_that_never_came_true_count_for_little():
    steps = np.random.default_rng(0).normal(0, 0.1, (60, 3))
    forecaster, moved = ResidualForecaster(load_settings().predictor, WorldFrame.LOCAL, None), []
    for index, position in enumerate(steps.cumsum(axis=0)):
        state = KinematicState(index / 5, position, *np.zeros((3, 3)))
        forecaster.update(state, None, stepped=False)
        moved.append(forecaster.predict(np.array([0.2])).mean[0] - position)
    assert np.std(moved[20:]) < 0.06 * steps.std()


def test_the_papers_forecast_goes_on_past_its_last_output_and_through_the_wrap():
    forecaster = WindowForecaster(load_settings("paper"), None)
    rates, start = np.array([10, 0, 1, 0, 0, 1.0]), np.array([0, 0, 0, 0, 0, 3.0])
    for time in (0.5, 1.0):
        poses = start + np.outer(time + np.arange(-49, 1) / 100, rates)
        poses[:, 5] -= 2 * np.pi * (poses[0, 5] > np.pi)
        state = KinematicState(time, poses[-1, :3], rates[:3], *np.zeros((2, 3)))
        forecaster.update(state, History(time, 0.01, poses), stepped=False)
    assert forecaster.predict(np.array([1.5])).mean[0] == pytest.approx(start + 2.5 * rates)
