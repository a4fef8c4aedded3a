from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from cca_beam_tracking.prediction.gaussian_process import GaussianProcess, Hyperparameters
from cca_beam_tracking.settings.tracking import PredictorSettings


def trained(count, background=None, kept=120):
    rng = np.random.default_rng(2)
    inputs = rng.normal(size=(count, 2))
    outputs = np.column_stack((np.sin(2 * inputs[:, 0]), 3 * inputs[:, 1]))
    outputs += rng.normal(0, 0.02, outputs.shape)
    process = GaussianProcess(PredictorSettings(training_examples=kept), background)
    for example in zip(inputs, outputs, strict=True):
        process.add(*example)
    return process, inputs[-kept:], outputs[-kept:]


def test_prediction_agrees_with_scikit_learn_on_the_newest_examples():
    process, inputs, outputs = trained(100, kept=50)
    query = np.array([0.4, -0.7])
    mean, variance = process.predict(0.0, query)
    smooth, length, linear, noise = process.hyperparameters
    kernel = smooth * kernels.RBF(length) + linear * kernels.DotProduct(0, "fixed")
    input_scale = np.sqrt(np.mean(np.sum(inputs**2, axis=1)))
    output_scale = np.sqrt(np.mean(outputs**2, axis=0))
    model = GaussianProcessRegressor(kernel, alpha=noise, optimizer=None)
    model.fit(inputs / input_scale, outputs / output_scale)
    expected, covariance = model.predict([query / input_scale], return_cov=True)
    np.testing.assert_allclose(mean, expected[0] * output_scale, rtol=1e-5)
    np.testing.assert_allclose(variance, (covariance.flat[0] + noise) * output_scale**2, rtol=1e-4)
    np.testing.assert_allclose(mean, (np.sin(0.8), -2.1), atol=0.05)


def test_a_fit_that_has_not_ended_holds_up_no_prediction():
    release, query = Event(), np.array([0.4, -0.7])
    with ThreadPoolExecutor(1) as background:
        background.submit(release.wait, 60)
        process, _, _ = trained(60, background)
        cold_mean, cold_variance = process.predict(0.0, query)
        assert process.hyperparameters == Hyperparameters()
        release.set()
    _, variance = process.predict(0.1, query)
    assert np.isfinite(cold_mean).all()
    assert (variance < cold_variance / 5).all()


def test_the_first_move_after_a_rest_gives_a_finite_and_modest_prediction():
    process = GaussianProcess(PredictorSettings(), None)
    for _ in range(20):
        process.add(np.zeros(50), np.zeros(3))
    with np.errstate(over="raise", invalid="raise"):
        mean, variance = process.predict(0.0, np.linspace(-3.0, 0.0, 50))
    assert not mean.any()
    assert (variance < 1).all()


def test_fits_come_close_together_at_first_and_then_once_a_period():
    process, fitted_at = trained(12)[0], []
    for time in range(25):
        before = process.hyperparameters
        process.predict(time, np.zeros(2))
        if process.hyperparameters is not before:
            fitted_at.append(time)
    assert fitted_at == [0, 1, 4, 13, 23]
