import numpy as np
from scipy.linalg import expm

from cca_beam_tracking.estimation import filter_bank
from cca_beam_tracking.estimation.filter_bank import ACCELERATION, RATE, FilterBank


def test_a_column_is_a_textbook_kalman_filter():
    rng = np.random.default_rng(1)
    which = 77
    columns = FilterBank(0.0, np.zeros(3))._columns
    start = columns[:18, which].reshape(3, 6)
    covariance, mean = start[:, :3].copy(), start[:, 3:].copy()
    dynamics, density = np.eye(3, k=1), np.diag(filter_bank._PROCESS_NOISE[:, which])
    for order in (0, 1, 0, 2, 0):
        step, measured = round(rng.uniform(0.01, 0.5), 6), rng.normal(size=3)
        # Van Loan's method gives the transition and its noise from one matrix exponential.
        both = expm(np.block([[-dynamics, density], [np.zeros((3, 3)), dynamics.T]]) * step)
        transition = both[3:, 3:].T
        mean = transition @ mean
        covariance = transition @ covariance @ transition.T + transition @ both[:3, 3:]
        noise = filter_bank._MEASUREMENT_NOISE[order, which]
        gain = covariance[:, order] / (covariance[order, order] + noise)
        mean = mean + np.outer(gain, measured - mean[order])
        covariance = covariance - np.outer(gain, covariance[order])
        columns = filter_bank._advance(columns, step)
        filter_bank._correct(columns, order, measured)
    np.testing.assert_allclose(
        columns[:18, which].reshape(3, 6), np.hstack((covariance, mean)), rtol=1e-6, atol=1e-10
    )


def test_a_late_value_gives_what_it_would_have_given_on_time():
    value, derivative = np.array([1.0, 2.0, 3.0]), np.array([0.5, -1.0, 2.0])
    prompt, late = FilterBank(0.0, np.zeros(3)), FilterBank(0.0, np.zeros(3))
    for bank in (prompt, late):
        bank.innovation(0.05, value / 4)
        bank.accept(value / 4, step=False)
        bank.add_derivative(0.1, ACCELERATION, derivative)
    prompt.innovation(0.2, value)
    prompt.accept(value, step=False)
    for bank in (prompt, late):
        bank.add_derivative(0.3, RATE, derivative)
    late.innovation(0.2, value)
    late.accept(value, step=False)
    assert late.time == prompt.time == 0.3
    np.testing.assert_allclose(late.estimate(), prompt.estimate())
