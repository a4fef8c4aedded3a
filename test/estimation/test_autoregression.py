import numpy as np
from scipy.signal import lfilter

from cca_beam_tracking.estimation.autoregression import InnovationRegression


def errors_left(rates, innovations):
    regression, left = InnovationRegression(), []
    for rate, innovation in zip(rates, innovations, strict=True):
        left.append(innovation - regression.drift)
        regression.add(rate, innovation)
    return np.array(left)


def test_a_ringing_rate_is_predicted_down_to_the_noise_that_drives_it():
    drive = np.random.default_rng(0).standard_normal((2000, 3))
    rates = lfilter([1], [1, -1.2, 0.6], drive, axis=0)
    # A filter that expects each rate to last.
    innovations = np.diff(rates, axis=0, prepend=0)
    assert innovations.std() > 1.3
    assert errors_left(rates, innovations)[200:].std() < 1.02 * drive.std()


def test_white_innovations_are_hardly_made_worse():
    rates, innovations = np.random.default_rng(1).standard_normal((2, 500, 3))
    assert errors_left(rates, innovations).std() < 1.03 * innovations.std()


def test_an_echo_three_samples_late_is_learnt_again_when_it_changes():
    rates = np.random.default_rng(2).standard_normal((2000, 3))
    innovations = np.roll(rates, 3, axis=0) * np.repeat([1, -1], 1000)[:, None]
    assert errors_left(rates, innovations)[-200:].std() < 0.15


def test_rest_predicts_no_drift():
    assert not errors_left(*np.zeros((2, 50, 3))).any()
