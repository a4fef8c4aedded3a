"""Gaussian-process regression in bounded time and memory."""

from __future__ import annotations

from collections import deque
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from cca_beam_tracking.common.blas import single_threaded
from cca_beam_tracking.common.stepwise import end_step
from cca_beam_tracking.common.types import Floats
from cca_beam_tracking.settings.tracking import PredictorSettings

LEAST_EXAMPLES = 8
_LEAST_INPUT = 1e-3
"""Below a packet's resolution. It keeps the first move after a rest from scaling to infinity."""
_FIT_EXAMPLES, _FIT_OUTPUTS, _FIT_ITERATIONS = 60, 4, 15
"""Caps on what one fit of the hyperparameters looks at, which bound its time."""


class Hyperparameters(NamedTuple):
    """Of the kernel ``smooth exp(-|x - y|² / (2 length²)) + linear x·y + noise δ``.

    Inputs are scaled to a mean squared norm of 1, and each output to a mean square of 1.
    """

    smooth: float = 0.3
    length: float = 1.0
    linear: float = 1.0
    noise: float = 0.1

    def kernel(self, first: Floats, second: Floats) -> Floats:
        """Return the covariance between two sets of inputs, without the noise."""
        products = first @ second.T
        squared = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * products
        return self.smooth * np.exp(squared / (-2 * self.length**2)) + self.linear * products


@single_threaded()
def fit_hyperparameters(inputs: Floats, outputs: Floats, start: Hyperparameters) -> Hyperparameters:
    """Raise the marginal likelihood of a bounded part of the examples, from ``start``."""
    # Imported here: only the predictor pays scikit-learn's second of start-up and its memory.
    from scipy.optimize import minimize
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    kernel = (
        kernels.ConstantKernel(start.smooth, (1e-4, 1e2)) * kernels.RBF(start.length, (0.1, 30))
        + kernels.ConstantKernel(start.linear, (1e-4, 1e3)) * kernels.DotProduct(0, "fixed")
        + kernels.WhiteKernel(start.noise, (1e-2, 10))
    )
    rows = np.unique(np.linspace(0, len(inputs) - 1, _FIT_EXAMPLES).round().astype(int))
    columns = np.unique(np.linspace(outputs.shape[1] - 1, 0, _FIT_OUTPUTS, False).astype(int))
    end_step()
    model = GaussianProcessRegressor(kernel, optimizer=None)
    model.fit(inputs[rows], outputs[np.ix_(rows, columns)])
    end_step()

    def cost(theta: Floats) -> tuple[float, Floats]:
        end_step()
        likelihood, gradient = model.log_marginal_likelihood(theta, True, clone_kernel=False)
        return -likelihood, -gradient

    options = {"maxiter": _FIT_ITERATIONS, "maxfun": 2 * _FIT_ITERATIONS, "ftol": 1e-4}
    best = minimize(
        cost, kernel.theta, jac=True, bounds=kernel.bounds, method="L-BFGS-B", options=options
    )
    return Hyperparameters(*np.exp(best.x).tolist())


def warm_up() -> None:
    """Load all that a fit needs, which takes about a second, before anything waits for one."""
    examples = np.eye(LEAST_EXAMPLES)
    fit_hyperparameters(examples, examples, Hyperparameters())


class GaussianProcess:
    """A zero-mean GP on the newest examples, whose outputs share one kernel.

    It predicts with default hyperparameters until the first fit ends. With ``background``, fits
    run there and are picked up when done; without, they run inline, so that runs repeat exactly.
    """

    def __init__(self, settings: PredictorSettings, background: Executor | None) -> None:
        self._examples: deque[tuple[Floats, Floats]] = deque(maxlen=settings.training_examples)
        self._longest_period = settings.training_period
        self._background = background
        self._fit: Future[Hyperparameters] | None = None
        self._first_fit: float | None = None
        self._next_fit = -np.inf
        self.hyperparameters = Hyperparameters()

    @property
    def ready(self) -> bool:
        """Whether there are enough examples to predict from."""
        return len(self._examples) >= LEAST_EXAMPLES

    def add(self, features: Floats, outputs: Floats) -> None:
        """Keep one example, and forget the oldest if need be."""
        self._examples.append((features, outputs))

    @single_threaded()
    def predict(self, time: float, features: Floats) -> tuple[Floats, Floats]:
        """Return each output's mean and variance. ``time`` [s] paces the fits."""
        inputs, outputs = (np.array(part) for part in zip(*self._examples, strict=True))
        input_scale = max(np.sqrt(np.mean(inputs**2) * inputs.shape[1]), _LEAST_INPUT)
        output_scale = np.sqrt(np.mean(outputs**2, axis=0)) + 1e-9
        inputs /= input_scale
        outputs /= output_scale
        self._refit(time, inputs, outputs)
        kernel, noise = self.hyperparameters.kernel, self.hyperparameters.noise
        everything = np.vstack((inputs, features / input_scale))
        covariance = kernel(everything, everything) + noise * np.eye(len(everything))
        weights = np.linalg.solve(covariance[:-1, :-1], covariance[-1, :-1])
        variance = max(covariance[-1, -1] - weights @ covariance[-1, :-1], noise)
        return weights @ outputs * output_scale, variance * output_scale**2

    def _refit(self, time: float, inputs: Floats, outputs: Floats) -> None:
        if self._fit is not None and self._fit.done():
            self.hyperparameters, self._fit = self._fit.result(), None
        if self._fit is not None or time < self._next_fit:
            return
        if self._first_fit is None:
            self._first_fit = time
        # Early fits come close together, while each still has much more to go on than the last.
        self._next_fit = time + min(1.0 + 2 * (time - self._first_fit), self._longest_period)
        if self._background is None:
            self.hyperparameters = fit_hyperparameters(inputs, outputs, self.hyperparameters)
        else:
            self._fit = self._background.submit(
                fit_hyperparameters, inputs, outputs, self.hyperparameters
            )
