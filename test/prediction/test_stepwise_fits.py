"""A GP fit that is taken a step at a time, as between the slots of a composed UAV."""

import time
from concurrent.futures import CancelledError

import numpy as np
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor

from cca_beam_tracking.common.stepwise import StepwiseExecutor
from cca_beam_tracking.prediction.gaussian_process import Hyperparameters, fit_hyperparameters

INPUTS = np.random.default_rng(0).normal(size=(40, 3))
FIT = (fit_hyperparameters, INPUTS, np.sin(INPUTS), Hyperparameters())


def test_a_fit_runs_one_likelihood_a_step_and_gives_the_inline_result(monkeypatch):
    inline = fit_hyperparameters(*FIT[1:])
    likelihood, calls = GaussianProcessRegressor.log_marginal_likelihood, []

    def counted(*arguments, **options):
        calls.append(None)
        return likelihood(*arguments, **options)

    monkeypatch.setattr(GaussianProcessRegressor, "log_marginal_likelihood", counted)
    with StepwiseExecutor() as fits:
        first, second = fits.submit(*FIT), fits.submit(*FIT)
        counts = [0]
        while time.sleep(0.002) or (len(calls) == counts[-1] and fits.step()):
            counts.append(len(calls))
        assert first.result(0) == second.result(0) == inline
    assert len(calls) > 10
    assert np.diff(counts).max() == 1


def test_an_error_reaches_the_owner_and_later_work_goes_on():
    with StepwiseExecutor() as fits:
        failing, later = fits.submit(int, "x"), fits.submit(int, "7")
        assert [fits.step() for _ in range(3)] == [True, True, False]
        assert isinstance(failing.exception(0), ValueError)
        assert later.result(0) == 7


@pytest.mark.parametrize("cancel", [False, True])
def test_closing_abandons_a_fit_that_is_under_way(cancel):
    fits = StepwiseExecutor()
    futures = [fits.submit(*FIT) for _ in range(3)]
    assert fits.step()
    fits.shutdown(cancel_futures=cancel)
    for future in futures:
        with pytest.raises(CancelledError):
            future.result(0)
